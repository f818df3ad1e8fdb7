"""Scores the joint method's verdicts on random networks that nobody chose."""

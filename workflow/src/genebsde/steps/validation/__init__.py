"""Scores the methods against simulated populations whose past is known."""

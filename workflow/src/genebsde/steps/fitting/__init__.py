"""Scores the fitting of rates to time courses whose truth is known."""

"""Paths of the fitted model that pass through the measured cells."""

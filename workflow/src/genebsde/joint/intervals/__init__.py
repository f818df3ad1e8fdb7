"""Intervals for the rows and the fitted values, from the draws."""

STAGE = "Measuring the uncertainty"

"""Measurements of many cells at one time, read from the files that people have."""

"""Bytes → table: one reader for each file format."""

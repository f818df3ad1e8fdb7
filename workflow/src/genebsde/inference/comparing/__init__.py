"""Ranks fits to the same cells, from their diagnostics alone."""

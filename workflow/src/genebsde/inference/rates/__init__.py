"""Uncertain rates, carried into either method's intervals."""

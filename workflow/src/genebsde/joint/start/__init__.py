"""The start: which species are free, the shape of their law, and its stored form."""

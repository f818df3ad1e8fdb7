"""Step 2: make paths from the fitted start end in the measured cells."""

from genebsde.former_homes import former_names

__getattr__ = former_names(__name__)

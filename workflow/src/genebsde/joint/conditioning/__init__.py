"""Step 2: make paths from the fitted start end in the measured cells."""

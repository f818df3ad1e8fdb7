"""Step 3: say how far to trust the answer."""

STAGE = "Measuring the uncertainty"

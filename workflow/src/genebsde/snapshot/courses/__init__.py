"""When each cell was measured, and what was done to it."""

"""Step 1: find the start whose future explains the snapshot."""

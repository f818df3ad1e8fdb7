"""What is said of a fit: its warnings, its scores, and changes that would help."""

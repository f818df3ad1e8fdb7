"""Table → histograms."""

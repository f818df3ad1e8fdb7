"""The parts of `scan`: which genes, the fit of one, and the fits of all."""

"""Flow cytometry files, FCS 2.0 to 3.2, in list mode."""

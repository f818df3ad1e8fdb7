"""The bridge to GillesPy2."""

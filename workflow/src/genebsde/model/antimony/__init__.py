"""Antimony text, read by way of the SBML that the antimony package makes of it."""

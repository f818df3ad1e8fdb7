"""Random time courses, of right and of wrong models, and calibrations that lie on ridges."""

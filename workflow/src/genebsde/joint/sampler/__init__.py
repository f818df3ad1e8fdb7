"""Draws from the posterior: sequential Monte Carlo on a surrogate of the simulator."""

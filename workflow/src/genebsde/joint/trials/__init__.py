"""Simulating the experiment for trial values, and seeing it as the snapshots did."""

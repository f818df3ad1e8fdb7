"""Exact forward simulation of a model."""

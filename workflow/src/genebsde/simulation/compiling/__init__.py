"""Translates a model into the instructions and tables that the kernel runs."""

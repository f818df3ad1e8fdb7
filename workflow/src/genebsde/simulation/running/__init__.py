"""Drives the kernel: a thread's share of the cells, its pace, and why it stopped."""

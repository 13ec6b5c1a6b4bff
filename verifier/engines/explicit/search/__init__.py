"""Runs the kernel: which searches a set of properties needs, and how each is driven."""

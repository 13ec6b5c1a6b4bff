"""Turns what a reduced search has found into runs of real robots on a whole graph."""

"""Runs the decoupled search, kernel/decoupled.c, and turns what it finds into runs."""

"""Turns C into loaded libraries: the compilers, and the cache of what they built."""

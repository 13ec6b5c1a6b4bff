"""Writes the C that is particular to one model, on top of the headers in runtime/."""

"""Graphs written as rows of names or numbers, whose layout the file does not state."""

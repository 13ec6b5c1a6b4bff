"""The Z3 engine: runs of a model as a formula, unrolled one step at a time."""

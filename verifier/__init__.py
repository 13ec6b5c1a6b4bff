"""A model checker for mobile robots on anonymous graphs."""

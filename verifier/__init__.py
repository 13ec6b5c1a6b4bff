"""A model checker for mobile robots on anonymous graphs."""

__version__ = "0.1.0"

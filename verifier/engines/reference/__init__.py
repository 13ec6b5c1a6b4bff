"""The reference interpreter: the plain definition of what a model does."""

"""What can be shown about a model and its spec before a search, to justify reductions."""

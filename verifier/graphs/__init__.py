"""Port-labelled graphs: built in, in families, and read from files."""

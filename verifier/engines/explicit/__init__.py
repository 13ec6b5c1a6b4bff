"""The default engine: C generated from the IR, linked with a search kernel."""

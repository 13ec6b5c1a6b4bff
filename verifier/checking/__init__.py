"""From what a user asks to confirmed results, whichever engine does the search."""

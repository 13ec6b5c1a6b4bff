"""The three engines, and what they share: the question, the answer and the search for a loop."""

"""What the engines share: the question, the answer, and the limits in between."""

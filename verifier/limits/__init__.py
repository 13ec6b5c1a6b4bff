"""The time, memory and threads that a check may use, in every phase of it."""

"""The greedy of Section 5.1: Algorithms 2 to 6."""

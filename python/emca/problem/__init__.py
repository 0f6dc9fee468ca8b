"""The problem itself: instances, plans, solutions and the checker."""

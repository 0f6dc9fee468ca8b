"""Maps, studies and their reports."""

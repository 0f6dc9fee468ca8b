"""Models and plans for other programs, and their solvers' answers back."""

"""`solve`: the current problem as a matrix, a solver for it, and what can be asked after."""

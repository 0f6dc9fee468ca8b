"""Logic and piecewise-linear terms, and the linear rows that stand for them."""

"""The answerer that gives the thesis's models to a MILP solver. Begin at answerer.py."""

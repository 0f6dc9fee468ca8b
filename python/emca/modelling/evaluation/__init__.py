"""The one evaluator: expressions become Python functions.

Commands, definitions, bounds and the coefficients of constraints all pass through it, so they
cannot disagree. No text of a script enters the generated code: names are numbered, and strings
are bound as objects.
"""

"""The embedded engine: GLPK's MathProg translator and open solvers. It runs inside a worker."""

"""The embedded engine: our own translator and a solver package. It runs inside a worker."""

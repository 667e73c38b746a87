"""Methods and solvers over many problems."""

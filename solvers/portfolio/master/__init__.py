"""The restricted master as a named Pyomo model, and all that is done on it."""

from solvers.backends.pyomo_start import start_pyomo

start_pyomo()

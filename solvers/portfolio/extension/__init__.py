"""A user's `extend` function: what it adds to the master, as rows, variables and pricers."""

from solvers.backends.pyomo_start import start_pyomo

start_pyomo()

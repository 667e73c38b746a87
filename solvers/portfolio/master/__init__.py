"""The restricted master in Pyomo: as the solver gets it, and as a modeller extends and reads it."""

from solvers.backends.pyomo_start import start_pyomo

start_pyomo()

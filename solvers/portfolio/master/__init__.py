"""The restricted master as a named Pyomo model, and all that is done on it."""

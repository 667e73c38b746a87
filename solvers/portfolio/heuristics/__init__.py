"""Primal heuristics: from the duals of the LP relaxation to ever cheaper whole plans."""

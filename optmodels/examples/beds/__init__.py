"""Test beds: problems that are drawn from a seed, one for each combination of some factors."""

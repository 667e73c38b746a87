"""All that touches Numba."""

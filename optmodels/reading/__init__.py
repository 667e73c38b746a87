"""Strict reading: from bytes to cells, and from mapped cells to tables and a history.

Nothing here guesses. Each function is told which column is which and how to take it, and reports
a fault where a cell does not fit. `optmodels.importing` works out what to tell it.
"""

"""Searches over a vector of whole stock levels whose objective does not separate by position.

`problem.py` states the program. The other modules are algorithms that any model can use.
"""

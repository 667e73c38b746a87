"""The search of the `fleet` model: the stock and the expediting thresholds of each part.

`problem.py` states the program, `formulation.py` hands it to the portfolio methods, and `pricer.py`
solves its pricing problem, which `subproblems.py` states.
"""

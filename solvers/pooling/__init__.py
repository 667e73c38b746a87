"""The searches of the `pooling` model: how many spares to keep at each of the sites that lend.

`pool.py` states the program, and `subproblem.py` the pricing problem of one part.
"""

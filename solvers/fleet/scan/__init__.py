"""Pricing by enumeration with bounds, where `stock_search.py` is not valid.

That is the case under negative duals, under a dual on the fill rate, and for a part that can be
expedited and has a fill rate of its own.
"""

"""The searches for the stock of a tree of sites under one depot."""

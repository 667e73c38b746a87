"""A part's policies at any prices: also negative ones, and one on the demand that waits."""

"""A tree of sites under one depot: long-run backorders, and availability over an interval."""

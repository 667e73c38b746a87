"""One pricer per model: the cheapest policy of each part at given prices on the limits."""

"""From raw cells to numbers, units and dates."""

"""A finite set of machines at several bases, with repair shops that queue."""

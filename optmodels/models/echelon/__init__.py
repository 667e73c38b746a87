"""A depot and its bases, stocked for long-run or for interval availability."""

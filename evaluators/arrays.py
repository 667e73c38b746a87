"""The array types that every layer passes around, and runs that lie end to end."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def starts_of(sizes: Ints) -> Ints:
    """Where each run begins, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def positions_in(starts: Ints, sizes: Ints) -> Ints:
    """The positions of several runs, end to end."""
    return np.repeat(starts - starts_of(sizes)[:-1], sizes) + np.arange(sizes.sum())

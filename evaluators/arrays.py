"""The array types that every layer passes around, and runs that lie end to end."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
Records = NDArray[np.void]

# What Python hands to a kernel says how many axes it has, if more than one.
Floats2 = Annotated[Floats, 2]
Floats3 = Annotated[Floats, 3]
Ints2 = Annotated[Ints, 2]
Ints3 = Annotated[Ints, 3]


def starts_of(sizes: Ints) -> Ints:
    """Where each run begins, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def positions_in(starts: Ints, sizes: Ints) -> Ints:
    """The positions of several runs, end to end."""
    return np.repeat(starts - starts_of(sizes)[:-1], sizes) + np.arange(sizes.sum())

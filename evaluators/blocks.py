"""Work in independent blocks, which the caller may spread over threads or machines."""

from collections.abc import Callable, Iterable
from typing import Any

Spread = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""A function like `map`, which is the default. It returns the results in order.

The function and the items may be pickled, and an item may be worked on twice.
"""


def blocks_of(count: int, size: int) -> list[slice]:
    """Split `count` items into slices. These do not depend on the number of workers."""
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]

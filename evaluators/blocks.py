"""Work in independent blocks, which the caller may spread over threads or machines."""

from collections.abc import Callable, Iterable
from typing import Any

Spread = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Like `map`, which is the default: the function's value for each item, in order.

The function and the items may be pickled, and an item may be worked on twice.
"""


def blocks_of(count: int, size: int) -> list[slice]:
    """They do not depend on who works on them, so no value does."""
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]

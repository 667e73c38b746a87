"""Tables of demand that are kept while one problem is solved and evaluated many times."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import blake2b
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Arrays = TypeVar("Arrays", bound=Sequence[NDArray[Any]])

MOST_BYTES = 400_000_000
_holders: list[object] = []
_kept: dict[bytes, Any] = {}


@contextmanager
def tables_kept() -> Iterator[None]:
    """For all threads, until the last such block ends. It changes no value, only the time."""
    _holders.append(holder := object())
    try:
        yield
    finally:
        _holders.remove(holder)
        if not _holders:
            _kept.clear()


def kept(terms: Sequence[Any], make: Callable[[], Arrays]) -> Arrays:
    """What `make` gives, which must rest on these arrays and flags alone, and is never changed."""
    if not _holders:
        return make()
    digest = blake2b()
    for term in map(np.asarray, terms):
        digest.update(repr((term.shape, term.dtype.str)).encode() + term.tobytes())
    found: Arrays | None = _kept.get(key := digest.digest())
    if found is None:
        found = make()
        if sum(a.nbytes for table in [found, *_kept.values()] for a in table) <= MOST_BYTES:
            _kept[key] = found
    return found

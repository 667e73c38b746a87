"""A cache of lead-time demand tables, for a study that solves one problem many times."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import blake2b
from threading import Lock
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Arrays = TypeVar("Arrays", bound=Sequence[NDArray[Any]])

MOST_BYTES = 300_000_000
_holders: list[object] = []
_kept: dict[bytes, Any] = {}
_reused: set[bytes] = set()
"""The keys that had a hit. The oldest table without one is evicted first."""
_lock = Lock()


@contextmanager
def tables_kept() -> Iterator[None]:
    """Turn the cache on for all threads, until the last such block ends."""
    _holders.append(holder := object())
    try:
        yield
    finally:
        with _lock:
            _holders.remove(holder)
            if not _holders:
                _kept.clear()
                _reused.clear()


def kept(terms: Sequence[Any], make: Callable[[], Arrays]) -> Arrays:
    """Return `make()`, cached by `terms`. It must depend on those alone, and is never changed."""
    if not _holders:
        return make()
    digest = blake2b()
    for term in map(np.asarray, terms):
        digest.update(repr((term.shape, term.dtype.str)).encode() + term.tobytes())
    with _lock:
        found: Arrays | None = _kept.get(key := digest.digest())
        if found is not None:
            _reused.add(key)
            return found
    found = make()
    with _lock:
        _kept[key] = found
        size = sum(array.nbytes for table in _kept.values() for array in table)
        while _kept and (size > MOST_BYTES or not _holders):
            size -= sum(array.nbytes for array in _kept.pop(min(_kept, key=_reused.__contains__)))
    return found

"""Tables of demand that are kept while one problem is solved and evaluated many times."""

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
"""To make room, the oldest table goes that is not among these."""
_lock = Lock()


@contextmanager
def tables_kept() -> Iterator[None]:
    """For all threads, until the last such block ends. It changes no value, only the time."""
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
    """What `make` gives, which must rest on these arrays and flags alone, and is never changed."""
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

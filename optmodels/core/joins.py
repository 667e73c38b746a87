"""Finding many names among many."""

from collections.abc import Iterable, Sequence
from itertools import count, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Ints


def positions(names: NDArray[Any], wanted: NDArray[Any]) -> Ints:
    """Where each wanted name last stands among the names, or -1.

    Sorted hashes are matched, since a dict of a million names does not fit the processor's cache.
    """
    if not (len(names) and len(wanted)):
        return np.full(len(wanted), -1)
    known, asked = _hashes(names.tolist()), _hashes(wanted.tolist())
    by_known, by_asked = np.argsort(known), np.argsort(asked)
    runs = np.flatnonzero(np.r_[True, np.diff(known[by_known]) != 0])
    last = np.maximum.reduceat(by_known, runs)
    found = np.empty(len(wanted), np.int64)
    found[by_asked] = last.take(np.searchsorted(known[last], asked[by_asked]), mode="clip")
    is_alike = known[found] == asked
    if (is_alike & (names[found] != wanted)).any():  # Two names have one hash.
        place = dict(zip(names.tolist(), count()))
        return np.fromiter(map(place.get, wanted.tolist(), repeat(-1)), np.int64, len(wanted))
    return np.where(is_alike, found, -1)


def key_positions(keys: Iterable[Iterable[Any]], wanted: Iterable[Iterable[Any]]) -> Ints:
    """The same for keys of one or more columns."""
    row_of = dict(zip(zip(*keys, strict=True), count()))
    return np.fromiter(map(row_of.get, zip(*wanted, strict=True), repeat(-1)), np.int64)


def _hashes(names: Sequence[object]) -> Ints:
    return np.fromiter(map(hash, names), np.int64, len(names))

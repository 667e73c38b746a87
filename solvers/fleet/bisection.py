"""Bisections on the stock or a threshold, for many parts at once."""

from collections.abc import Callable

import numpy as np

from evaluators.arrays import Flags, Ints


def first_that(holds: Callable[[Ints, Ints], Flags], first: Ints, last: Ints) -> Ints:
    """For each part, the least number from `first` on at which a monotone test holds, or `last`.

    The test is given the indices of some parts, and a number for each.
    """
    first, last = first.copy(), last.copy()
    unsettled = np.flatnonzero(first < last)
    while len(unsettled):
        middle = (first[unsettled] + last[unsettled]) // 2
        passed = holds(unsettled, middle)
        last[unsettled[passed]] = middle[passed]
        first[unsettled[~passed]] = middle[~passed] + 1
        unsettled = unsettled[first[unsettled] < last[unsettled]]
    return first


def first_stock(holds: Callable[[Ints, Ints], Flags], first: Ints, last: Ints, pack: Ints) -> Ints:
    """Like `first_that`, among the stocks that lie whole packs above `first`."""

    def with_packs(parts: Ints, packs: Ints) -> Flags:
        return holds(parts, first[parts] + packs * pack[parts])

    return first + pack * first_that(with_packs, np.zeros_like(first), (last - first) // pack)

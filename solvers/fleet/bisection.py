"""Bisections on the stock or a threshold, for many parts at once."""

from collections.abc import Callable

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.dual_index.parts import RepairableParts
from evaluators.dual_index.performance import evaluate


def first_that(holds: Callable[[Ints, Ints], Flags], first: Ints, last: Ints) -> Ints:
    """Per part, the least number from `first` on for which a rising test holds; `last` at most.

    The test is given some parts and a number for each.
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


def least_stock(parts: RepairableParts, policies: Ints, least: Ints, allowed: Floats) -> Ints:
    """Per part, the least stock from `least` up to the policy's that keeps the allowed backorders.

    Thresholds stay as they are, so backorders fall with stock, and bisection finds it. The first
    probe is one unit down, which settles most parts.
    """

    def is_enough(which: Ints, stock: Ints) -> Flags:
        trial = np.column_stack([stock, policies[which, 1:]])
        return evaluate(parts.take(which), trial).backorders <= allowed[which]

    stock = policies[:, 0]
    probed = first_that(is_enough, np.clip(least, stock - 1, stock), stock)
    return first_that(is_enough, np.where(probed < stock, least, stock), probed)

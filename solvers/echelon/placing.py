"""Which branches of a listing can still give each owned spare of one part a place.

A search prices the sites apart (`moves.py`), so most stocks within its reach hold too few of the
part's spares in all, or too many. The first visit to a step therefore tables the least regret that
it and all later steps add, by the spares that they hold. That visit has the most regret to spend,
as each step begins at its best level. The table holds until a step that they depend on changes.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from evaluators.arrays import Floats2, Records
from evaluators.jit.decorators import subkernel
from solvers.echelon.part_rules import TotalRule, allows_total

TAIL = np.dtype(
    [
        # The spares held before a step; the totals between which its table lies; and if it is done.
        ("before", np.int64), ("first", np.int64), ("last", np.int64), ("is_tabled", bool),
    ],
    align=True,
)  # fmt: skip


class Tails(NamedTuple):
    """By step, and one more."""

    steps: Annotated[Records, TAIL]
    least: Floats2
    """By the total, of which the last stands for all above it."""

    @classmethod
    def of(cls, steps: int, most: int) -> "Tails":
        return cls(np.zeros(steps + 1, TAIL), np.full((steps + 1, most + 1), math.inf))


@subkernel
def forget(tails: Tails, first: int, stop: int) -> None:
    for index in range(first, stop):
        tail = tails.steps[index]
        for total in range(tail.first, tail.last + 1):
            tails.least[index, total] = math.inf
        tail.first, tail.last, tail.is_tabled = tails.least.shape[1], -1, False


@subkernel
def begin_tails(tails: Tails, count: int) -> None:
    forget(tails, 0, count + 1)
    end = tails.steps[count]
    end.first, end.last, end.is_tabled, tails.least[count, 0] = 0, 0, True, 0.0


@subkernel
def table_level(tails: Tails, index: int, regret: float) -> None:
    """Enter the step's present level, which adds this regret, with all that may follow it."""
    tail, later = tails.steps[index], tails.steps[index + 1]
    for rest in range(later.first, later.first if tail.is_tabled else later.last + 1):
        total = min(later.before - tail.before + rest, tails.least.shape[1] - 1)
        least = min(tails.least[index, total], regret + tails.least[index + 1, rest])
        tails.least[index, total] = least
        tail.first, tail.last = min(tail.first, total), max(tail.last, total)


@subkernel
def can_place(tails: Tails, index: int, rule: TotalRule, relief: float, allowed: float) -> bool:
    """Whether the steps from this one on may reach an allowed total, for so much regret.

    Each spare beyond those that are owned adds the relief.
    """
    tail, top = tails.steps[index], tails.least.shape[1] - 1
    last = min(tail.last, rule.max_total - tail.before)
    for rest in range(max(tail.first, rule.owned - tail.before), last + 1):
        total = tail.before + rest
        is_near = tails.least[index, rest] + relief * (total - rule.owned) <= allowed
        if is_near and (rest == top or allows_total(rule, total)):
            return True
    return not tail.is_tabled

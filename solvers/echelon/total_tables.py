"""A dynamic program over one part's total stock, which prunes the enumeration.

The nested search ignores that only some totals are allowed, so most stocks of low regret have a
wrong one. The first visit to a step i therefore fills in the table

    least[i, t] = the least over its levels s of  regret(s) + least[i + 1, t - s],

which is the least regret that steps i and later add while they hold t spares. That visit has the
most regret to spend, as each step begins at its best level, so the table serves all later visits.
It is cleared when a step that it depends on changes.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from evaluators.arrays import Floats2, Records
from evaluators.jit.decorators import subkernel
from solvers.echelon.part_rules import TotalRule, allows_total

TABLE = np.dtype(
    [
        # The spares that earlier steps hold, the range of the table, and whether it is complete.
        ("before", np.int64), ("first", np.int64), ("last", np.int64), ("is_tabled", bool),
    ],
    align=True,
)  # fmt: skip


class TotalTables(NamedTuple):
    """A table for each step, and one for the end."""

    steps: Annotated[Records, TABLE]
    least: Floats2
    """By step and total. The last column stands for all totals from there on."""

    @classmethod
    def of(cls, steps: int, most: int) -> "TotalTables":
        return cls(np.zeros(steps + 1, TABLE), np.full((steps + 1, most + 1), math.inf))


@subkernel
def clear_tables(tables: TotalTables, first: int, stop: int) -> None:
    for index in range(first, stop):
        table = tables.steps[index]
        for total in range(table.first, table.last + 1):
            tables.least[index, total] = math.inf
        table.first, table.last, table.is_tabled = tables.least.shape[1], -1, False


@subkernel
def reset_tables(tables: TotalTables, count: int) -> None:
    clear_tables(tables, 0, count + 1)
    end = tables.steps[count]
    end.first, end.last, end.is_tabled, tables.least[count, 0] = 0, 0, True, 0.0


@subkernel
def enter_level(tables: TotalTables, index: int, regret: float) -> None:
    """Enter the step's present level, which adds this regret, into its table."""
    table, later = tables.steps[index], tables.steps[index + 1]
    for rest in range(later.first, later.first if table.is_tabled else later.last + 1):
        total = min(later.before - table.before + rest, tables.least.shape[1] - 1)
        least = min(tables.least[index, total], regret + tables.least[index + 1, rest])
        tables.least[index, total] = least
        table.first, table.last = min(table.first, total), max(table.last, total)


@subkernel
def can_reach_total(
    tables: TotalTables, index: int, rule: TotalRule, rebate: float, allowed: float
) -> bool:
    """Whether the steps from this one on may reach an allowed total within so much regret.

    Each spare beyond those that are owned adds the rebate. An incomplete table rules out nothing.
    """
    table, top = tables.steps[index], tables.least.shape[1] - 1
    last = min(table.last, rule.max_total - table.before)
    for rest in range(max(table.first, rule.owned - table.before), last + 1):
        total = table.before + rest
        is_near = tables.least[index, rest] + rebate * (total - rule.owned) <= allowed
        if is_near and (rest == top or allows_total(rule, total)):
            return True
    return not table.is_tabled

"""The pricing problem of a `fleet` part, and the form of its answers.

Over the stock S and a threshold T[y] on the waiting repairs in each demand state y:

    minimise    stock_dual (S - min_stock) + backorder_dual backorders(S, T)
                + expediting_dual expedited_rate(T) + unfilled_dual unfilled(S, T)
    subject to  min_stock <= S <= max_stock, in whole packs above min_stock
                unfilled(S, T) <= max_unfilled
                T[y] <= S, if `up_to_stock`

That objective is a policy's *value*. A *rule* is a vector of thresholds. `unfilled` is the share
of demands that wait, which is 1 - the fill rate.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.tables import Tables


class Subproblems(NamedTuple):
    """The arrays have one value for each part."""

    stock_dual: Floats
    """The value of one unit of stock: its weighted price, plus the duals of limits on stock."""
    backorder_dual: Floats
    expediting_dual: Floats
    unfilled_dual: Floats
    max_unfilled: Floats
    """This and `unfilled_dual` are read only by `scan/` and `overlapping.py`."""
    min_stock: Ints
    max_stock: Ints
    pack_size: Ints
    never_expedited: Flags
    wants_stock: Flags
    """A larger stock must be offered even if it improves no service."""
    up_to_stock: bool
    plain: bool
    """Use value iteration in place of policy iteration."""


class FoundPolicies(NamedTuple):
    part: Ints
    policies: Ints
    measures: Floats
    """By policy: its backorders, its expedited rate and, where it is priced, its unfilled share."""
    gaps: Floats | float = 0.0
    """By how much each policy's value may exceed the optimum of its part."""


def value_terms(problems: Subproblems, found: FoundPolicies) -> Floats:
    """By policy, the four terms of its value."""
    part = found.part
    stock = problems.stock_dual[part] * (found.policies[:, 0] - problems.min_stock[part])
    duals = [problems.backorder_dual, problems.expediting_dual, problems.unfilled_dual]
    return np.column_stack([stock, np.column_stack(duals)[part] * found.measures])


def with_canonical_thresholds(
    tables: Tables, problems: Subproblems, found: FoundPolicies
) -> FoundPolicies:
    """Replace, in place, each threshold that is never reached by the highest allowed one."""
    stock, thresholds = found.policies[:, :1], found.policies[:, 1:]
    capped = problems.up_to_stock & ~problems.never_expedited[found.part, None]
    unreached = thresholds >= tables.reach[found.part, None]
    thresholds[:] = np.where(unreached, np.where(capped, stock, NEVER), thresholds)
    return found

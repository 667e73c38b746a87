"""List a part's policies whose value is below a cutoff, the cheapest first.

This is Lawler's method for the k best solutions. Each row holds the cheapest policy of a box. The
rest of that box is partitioned into smaller boxes, one coordinate after the other, and
`stock_search.py` finds the cheapest policy of each, which gives a new row.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Floats2, Ints, Ints2, Ints3
from evaluators.dual_index.chain import UNREACHED, find_law, open_chain, set_thresholds
from evaluators.dual_index.tables import Chain, Tables, Workspace
from evaluators.jit.decorators import kernel, subkernel
from solvers.fleet.stock_search import (
    OpenRanges,
    Subproblem,
    open_subproblem,
    search,
)
from solvers.fleet.subproblems import Subproblems


class Ranking(NamedTuple):
    """The policies found so far for one part."""

    boxes: Ints3
    policies: Ints2
    measures: Floats2
    bounds: Floats
    """The least value in the row's box; infinite once the box is partitioned."""
    kept: Flags


class Listing(NamedTuple):
    """The input and output of `list_policies`. The last three arrays are by listed policy."""

    cheapest: Ints2
    cheapest_measures: Floats2
    gaps: Floats
    """By part, how far its cheapest policy may be from the optimum. That is nearly always 0."""
    most: Ints
    cutoffs: Floats
    """By part. The kernel lowers each to the value up to which the part's list is complete."""
    part: Ints
    policies: Ints2
    measures: Floats2


def rows_for(most: int, states: int) -> int:
    """The rows that one part may need: the last partition may add two for each coordinate."""
    return most + 2 * (1 + states)


def build_ranking(most: int, states: int) -> Ranking:
    rows = rows_for(most, states)
    return Ranking(
        np.empty((rows, 2, 1 + states), np.int64),
        np.empty((rows, 1 + states), np.int64),
        np.empty((rows, 2)),
        np.empty(rows),
        np.empty(rows, bool),
    )


@kernel
def list_policies(
    tables: Tables,
    problems: Subproblems,
    work: Workspace,
    open_ranges: OpenRanges,
    ranking: Ranking,
    listing: Listing,
    only_cheapest: bool,
    first_part: int,
) -> tuple[int, int]:
    """List parts until the listing is full. Returns the next part, and the number of rows written.

    With `only_cheapest`, start from the listing's `cheapest` and overwrite it with the optimal
    policies, their measures and their `gaps`. One kernel does both, so that `search` is compiled
    once.
    """
    written = 0
    for part in range(first_part, len(listing.cutoffs)):
        if not only_cheapest and written + len(ranking.bounds) > len(listing.part):
            return part, written
        cutoff = listing.cutoffs[part]
        if cutoff == -math.inf:
            continue
        chain = open_chain(tables, part, work)
        problem = open_subproblem(chain, problems, part, open_ranges, ranking.boxes[0])
        policy, measured = listing.cheapest[part], listing.cheapest_measures[part]
        if only_cheapest:
            best = search(chain, problem, open_ranges, ranking.boxes[0], cutoff, policy, measured)
            listing.gaps[part] = max(best - open_ranges.unsearched[0], 0.0)
            continue
        _copy(policy, ranking.policies[0])
        ranking.measures[0, 0], ranking.measures[0, 1] = measured[0], measured[1]
        rows, row = 1, 0
        while True:
            rows = _partition(chain, problem, open_ranges, ranking, row, rows, cutoff)
            ranking.bounds[row] = math.inf
            for other in range(rows):
                if ranking.bounds[other] < ranking.bounds[row]:
                    row = other
            if ranking.bounds[row] == math.inf or rows >= listing.most[part]:
                break
        listing.cutoffs[part] = min(cutoff, ranking.bounds[row], open_ranges.unsearched[0])

        _mark_undominated(ranking, rows, problems.wants_stock[part])
        for row in range(rows):
            if ranking.kept[row]:
                listing.part[written] = part
                _copy(ranking.policies[row], listing.policies[written])
                listing.measures[written, 0] = ranking.measures[row, 0]
                listing.measures[written, 1] = ranking.measures[row, 1]
                written += 1
    return len(listing.cutoffs), written


@subkernel
def _partition(
    chain: Chain,
    problem: Subproblem,
    open_ranges: OpenRanges,
    ranking: Ranking,
    row: int,
    rows: int,
    cutoff: float,
) -> int:
    """Partition the rest of this row's box, and add a row for each piece below the cutoff."""
    low, high, policy = ranking.boxes[row, 0], ranking.boxes[row, 1], ranking.policies[row]
    while True:
        axis = _next_axis(chain, problem, low, high)
        if axis < 0:
            return rows
        at = min(max(policy[axis], low[axis]), high[axis])
        for first, last in ((low[axis], at - 1), (at + 1, high[axis])):
            if first <= last:
                box = ranking.boxes[rows]
                _copy(low, box[0])
                _copy(high, box[1])
                box[0, axis], box[1, axis] = first, last
                found, measured = ranking.policies[rows], ranking.measures[rows]
                _copy(policy, found)
                ranking.bounds[rows] = search(
                    chain, problem, open_ranges, box, cutoff, found, measured
                )
                rows += ranking.bounds[rows] < cutoff
        low[axis] = high[axis] = at


@subkernel
def _next_axis(chain: Chain, problem: Subproblem, low: Ints, high: Ints) -> int:
    """The coordinate to cut next: the stock, else the busiest state's open threshold, else -1.

    Thresholds that not even the box's highest rule reaches are equivalent, so only one is kept.
    """
    if low[0] < high[0]:
        return 0
    state = -1
    for y in range(len(chain.rates)):
        if problem.up_to_stock:
            high[1 + y] = min(high[1 + y], high[0])
        if low[1 + y] < high[1 + y] and (state < 0 or chain.rates[y] > chain.rates[state]):
            state = y
    if state < 0:
        return -1
    set_thresholds(chain, high[1:])
    find_law(chain)
    negligible, axis = UNREACHED * chain.shares[state], 1 + state
    while high[axis] > max(low[axis], 1) and chain.work.above[high[axis] - 2, state] <= negligible:
        high[axis] -= 1
    return axis


@subkernel
def _mark_undominated(ranking: Ranking, rows: int, wants_stock: bool) -> None:
    """Keep the rows that no other row dominates in cost and both measures, up to rounding."""
    policies, measures, kept = ranking.policies, ranking.measures, ranking.kept
    for row in range(rows):
        kept[row] = True
    for row in range(rows - 1, 0, -1):
        shortage, expedited = measures[row, 0] * (1 + UNREACHED), measures[row, 1] * (1 + UNREACHED)
        for other in range(rows):
            matches = measures[other, 0] <= shortage and measures[other, 1] <= expedited
            fewer = policies[other, 0] < policies[row, 0] and not wants_stock
            cheap = fewer or policies[other, 0] == policies[row, 0]
            same = other != row
            for axis in range(policies.shape[1]):
                same = same and policies[other, axis] == policies[row, axis]
            if kept[other] and other != row and (same or (matches and cheap)):
                kept[row] = False
                break


@subkernel
def _copy(source: Ints, target: Ints) -> None:
    for axis in range(len(source)):
        target[axis] = source[axis]

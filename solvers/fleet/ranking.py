"""Every policy of a part whose priced value is below a ceiling, the cheapest first.

This is Lawler's ranking of solutions. Each row holds the cheapest policy of a box. The rest of that
box is cut into smaller boxes, one coordinate after the other, and each of those gives a new row.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Floats2, Ints, Ints2, Ints3
from evaluators.dual_index.chain import UNREACHED, find_law, open_chain, set_thresholds
from evaluators.dual_index.tables import Chain, Tables, Workspace
from evaluators.jit.decorators import kernel, subkernel
from solvers.fleet.cheapest_policy import (
    OpenRanges,
    Subproblem,
    Subproblems,
    open_subproblem,
    search,
)


class Ranking(NamedTuple):
    """The policies found so far for one part."""

    boxes: Ints3
    policies: Ints2
    measures: Floats2
    bounds: Floats
    """The least value in the row's box; infinite once the box is cut up."""
    kept: Flags


class Listing(NamedTuple):
    """What is asked for each part, and where the answers go."""

    cheapest: Ints2
    cheapest_measures: Floats2
    most: Ints
    floors: Floats
    """Ceilings going in; lowered for a part that has more than `most` policies."""
    part: Ints
    policies: Ints2
    measures: Floats2


def rows_for(most: int, states: int) -> int:
    """A part's rows: the last cut may add two for each coordinate."""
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
    """List parts until the listing is full. Returns the next part, and the rows written.

    With `only_cheapest`, replace the listing's `cheapest` by the true ones, with their measures.
    Its `floors` then say by how much a cheaper policy may have been missed, which is nearly always
    0. One kernel does both, so that `search` is compiled once.
    """
    written = 0
    for part in range(first_part, len(listing.floors)):
        if not only_cheapest and written + len(ranking.bounds) > len(listing.part):
            return part, written
        ceiling = listing.floors[part]
        if ceiling == -math.inf:
            continue
        chain = open_chain(tables, part, work)
        problem = open_subproblem(chain, problems, part, open_ranges, ranking.boxes[0])
        policy, measured = listing.cheapest[part], listing.cheapest_measures[part]
        if only_cheapest:
            best = search(chain, problem, open_ranges, ranking.boxes[0], ceiling, policy, measured)
            listing.floors[part] = max(best - open_ranges.unsearched[0], 0.0)
            continue
        _copy(policy, ranking.policies[0])
        ranking.measures[0, 0], ranking.measures[0, 1] = measured[0], measured[1]
        rows, row = 1, 0
        while True:
            rows = _cut(chain, problem, open_ranges, ranking, row, rows, ceiling)
            ranking.bounds[row] = math.inf
            for other in range(rows):
                if ranking.bounds[other] < ranking.bounds[row]:
                    row = other
            if ranking.bounds[row] == math.inf or rows >= listing.most[part]:
                break
        listing.floors[part] = min(ceiling, ranking.bounds[row], open_ranges.unsearched[0])

        _mark_undominated(ranking, rows, problems.more_is_wanted[part])
        for row in range(rows):
            if ranking.kept[row]:
                listing.part[written] = part
                _copy(ranking.policies[row], listing.policies[written])
                listing.measures[written, 0] = ranking.measures[row, 0]
                listing.measures[written, 1] = ranking.measures[row, 1]
                written += 1
    return len(listing.floors), written


@subkernel
def _cut(
    chain: Chain,
    problem: Subproblem,
    open_ranges: OpenRanges,
    ranking: Ranking,
    row: int,
    rows: int,
    ceiling: float,
) -> int:
    """Add a row for each piece of this row's box that has a policy below the ceiling."""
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
                    chain, problem, open_ranges, box, ceiling, found, measured
                )
                rows += ranking.bounds[rows] < ceiling
        low[axis] = high[axis] = at


@subkernel
def _next_axis(chain: Chain, problem: Subproblem, low: Ints, high: Ints) -> int:
    """The stock, else the open threshold of the busiest state, else -1.

    Thresholds that not even the box's highest rule reaches are all the same, so only one is kept.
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
def _mark_undominated(ranking: Ranking, rows: int, more_is_wanted: bool) -> None:
    """Keep the rows that no other matches in cost and in both measures, up to rounding."""
    policies, measures, kept = ranking.policies, ranking.measures, ranking.kept
    for row in range(rows):
        kept[row] = True
    for row in range(rows - 1, 0, -1):
        short, expedited = measures[row, 0] * (1 + UNREACHED), measures[row, 1] * (1 + UNREACHED)
        for other in range(rows):
            matches = measures[other, 0] <= short and measures[other, 1] <= expedited
            fewer = policies[other, 0] < policies[row, 0] and not more_is_wanted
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

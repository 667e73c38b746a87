"""The stock and thresholds of least priced value for one part that can be expedited.

Write f(S) for the least priced backorders and expedited repairs at stock S, and B_s(S) for the
backorders at stock S under the rule that is best at stock s. f is not convex, but each B_s is.
Thresholds rise with the stock, and a higher threshold makes each unit of stock save more. So, with
p the price of a backorder, for a < S < s < S' < b,

    f(S)  >= p B_s(S)  + f(a) - p B_s(a),
    f(S') >= p B_s(S') + f(b) - p B_s(b).

One solved stock thus bounds whole ranges on both sides to second order, and branch and bound over
the ranges solves a number of stocks that grows only with the logarithm of the pipeline.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Floats2, Ints, Ints2
from evaluators.dual_index.chain import (
    backorders,
    expedited_in,
    find_law,
    set_thresholds,
)
from evaluators.dual_index.tables import Chain
from evaluators.dual_index.value_iteration import accelerated_iteration, plain_iteration
from evaluators.jit.decorators import subkernel

MOST_RANGES = 256
"""Each split leaves one range waiting and shortens the other by a quarter at least."""
UNKNOWN = -1
SURE_SOLVES, SURE_LEVELS = 24, 2e6
"""So many stocks are solved, and more on a short chain, before a search settles for less than the
best. The value of a very busy part can be all but flat over many thousands of stocks."""


class Subproblems(NamedTuple):
    """The pricing problem of each part."""

    stock_price: Floats
    backorder_price: Floats
    expediting_price: Floats
    unfilled_price: Floats
    most_unfilled: Floats
    """Only `scan` takes these two."""
    lowest: Ints
    highest: Ints
    pack_size: Ints
    """Every stock lies whole packs above the lowest."""
    never: Flags
    """Expediting is forbidden."""
    more_is_wanted: Flags
    """No stock is left out for saving nothing."""
    up_to_stock: bool
    plain: bool


class Subproblem(NamedTuple):
    """One of them. A policy's value counts the stock above `lowest`."""

    stock_price: float
    backorder_price: float
    expediting_price: float
    lowest: int
    pack_size: int
    up_to_stock: bool
    plain: bool


class OpenRanges(NamedTuple):
    """The space that a search needs."""

    ranges: Ints2
    """Stocks yet to rule out: the first, the last, and the solved stocks below and above."""
    anchors: Floats2
    """f at those two solved stocks."""
    ceiling: Ints
    trial: Ints
    unsearched: Floats
    """One number, which searches lower: what they passed over is worth no less."""


def build_ranges(states: int) -> OpenRanges:
    return OpenRanges(
        np.empty((MOST_RANGES, 4), np.int64),
        np.empty((MOST_RANGES, 2)),
        np.empty(states, np.int64),
        np.empty(states, np.int64),
        np.empty(1),
    )


@subkernel
def open_subproblem(
    chain: Chain, problems: Subproblems, part: int, open_ranges: OpenRanges, box: Ints
) -> Subproblem:
    """Also write the lowest and the highest policy worth a look to the two rows of `box`."""
    lowest, never = problems.lowest[part], problems.never[part]
    open_ranges.unsearched[0] = math.inf
    box[0, 0] = lowest
    box[1, 0] = problems.highest[part]
    if not problems.more_is_wanted[part]:
        ample = chain.reach + len(chain.tails) + problems.pack_size[part] - 1
        box[1, 0] = max(min(box[1, 0], ample), lowest)
    for y in range(len(chain.rates)):
        box[1, 1 + y] = chain.reach if chain.rates[y] > 0 else 0
        box[0, 1 + y] = box[1, 1 + y] if never else 0
    return Subproblem(
        problems.stock_price[part],
        problems.backorder_price[part],
        problems.expediting_price[part],
        lowest,
        problems.pack_size[part],
        problems.up_to_stock and not never,
        problems.plain,
    )


@subkernel
def search(
    chain: Chain,
    problem: Subproblem,
    open_ranges: OpenRanges,
    box: Ints,
    cutoff: float,
    policy: Ints,
    measured: Floats,
) -> float:
    """A lower bound on the values in a box of policies, or `cutoff` if none is below that.

    Starts from `policy`, and leaves there the cheapest of the box, and its measures in `measured`.
    Only in a box with one stock and raised thresholds can its value be above the bound.
    """
    ranges, anchors, trial = open_ranges.ranges, open_ranges.anchors, open_ranges.trial
    price, states = problem.backorder_price, len(chain.rates)
    best, best_stock, stock = cutoff, policy[0], policy[0]
    for y in range(states):
        trial[y] = policy[1 + y] if policy[1 + y] < chain.reach else stock
    waiting = _push(ranges, anchors, 0, box[0, 0], box[1, 0], UNKNOWN, 0.0, UNKNOWN, 0.0)
    started, solves_left, slack = False, SURE_SOLVES + SURE_LEVELS / chain.reach, 0.0
    while waiting:
        waiting -= 1
        first, last = ranges[waiting, 0], ranges[waiting, 1]
        below, above = ranges[waiting, 2], ranges[waiting, 3]
        at_below, at_above = anchors[waiting, 0], anchors[waiting, 1]
        # Expediting everything is the rule of a stock below all others.
        rest = max(at_above - price * backorders(chain, above, 0), 0.0) if above >= 0 else 0.0
        first, last = _trim(chain, problem, 0, best - slack - rest, first, last)
        if first > last:
            continue
        probe = _probe(first, last, best_stock) if started else min(max(stock, first), last)
        probe -= (probe - first) % problem.pack_size
        for y in range(states):
            trial[y] += probe - stock
        stock, started = probe, True

        bound = _best_rule(chain, problem, open_ranges, box, stock)
        levels = find_law(chain)
        short, expedited = backorders(chain, stock, levels), 0.0
        for y in range(states):
            trial[y] = chain.work.thresholds[y]
            expedited += expedited_in(chain, y)
        here = min(price * short + problem.expediting_price * expedited, bound)
        if problem.stock_price * (stock - problem.lowest) + here < best:
            best, best_stock = problem.stock_price * (stock - problem.lowest) + here, stock
            policy[0], measured[0], measured[1] = stock, short, expedited
            for y in range(states):
                policy[1 + y] = trial[y] if expedited_in(chain, y) > 0 else chain.reach

        solves_left -= 1
        if solves_left < 0:
            slack = max(2 * slack, 1e-7 * best)
        lower, upper = (first, stock - 1), (stock + 1, last)
        if first < stock and below >= 0 and (levels <= below or not problem.up_to_stock):
            rest = at_below - price * backorders(chain, below, levels)
            lower = _trim(chain, problem, levels, best - slack - rest, first, stock - 1)
        if stock < last:
            rest = at_above - price * backorders(chain, above, levels) if above >= 0 else 0.0
            upper = _trim(chain, problem, levels, best - slack - max(rest, 0.0), stock + 1, last)
        # The side on which this rule gets cheaper is searched first, so it is pushed last.
        rising = upper[0] > upper[1] or lower[0] > lower[1]
        rising = (
            rising or price * (short - backorders(chain, stock + 1, levels)) < problem.stock_price
        )
        if rising:
            waiting = _push(ranges, anchors, waiting, *upper, stock, here, above, at_above)
        waiting = _push(ranges, anchors, waiting, *lower, below, at_below, stock, here)
        if not rising:
            waiting = _push(ranges, anchors, waiting, *upper, stock, here, above, at_above)
    if slack > 0:
        open_ranges.unsearched[0] = min(open_ranges.unsearched[0], best - slack)
    return best


@subkernel
def _push(
    ranges: Ints,
    anchors: Floats,
    waiting: int,
    first: int,
    last: int,
    below: int,
    at_below: float,
    above: int,
    at_above: float,
) -> int:
    if first > last:
        return waiting
    ranges[waiting, 0], ranges[waiting, 1] = first, last
    ranges[waiting, 2], ranges[waiting, 3] = below, above
    anchors[waiting, 0], anchors[waiting, 1] = at_below, at_above
    return waiting + 1


@subkernel
def _probe(first: int, last: int, best_stock: int) -> int:
    """A stock on the side of the range that faces the best one, where bounds are hardest won."""
    step = (last - first + 1) // 3
    return first + step if best_stock < first else last - step


@subkernel
def _best_rule(
    chain: Chain, problem: Subproblem, open_ranges: OpenRanges, box: Ints, stock: int
) -> float:
    """Give the chain the best rule in the box for this stock; see `accelerated_iteration`."""
    low, high, trial = box[0, 1:], open_ranges.ceiling, open_ranges.trial
    # An expedited repair saves at most one backorder for the length of one wait.
    too_dear = problem.expediting_price * chain.release >= problem.backorder_price
    free = False
    for y in range(len(trial)):
        high[y] = min(box[1, 1 + y], stock) if problem.up_to_stock else box[1, 1 + y]
        if too_dear or problem.expediting_price == 0:
            trial[y] = high[y] if too_dear else low[y]
        else:
            trial[y] = min(max(trial[y], low[y]), high[y])
            free = free or low[y] < high[y]
    if free and problem.plain:
        plain_iteration(
            chain, stock, problem.backorder_price, problem.expediting_price, high, trial
        )
    set_thresholds(chain, trial)
    if free and not problem.plain:
        return accelerated_iteration(
            chain, stock, problem.backorder_price, problem.expediting_price, low, high
        )
    return math.inf


@subkernel
def _trim(
    chain: Chain, problem: Subproblem, levels: int, ceiling: float, first: int, last: int
) -> tuple[int, int]:
    """The stocks whose cost and priced backorders under the chain's rule are below the ceiling.

    That sum is convex, so Newton steps from outside the range never pass such a stock.
    """
    for inwards in (1, -1):
        while True:
            first += (problem.lowest - first) % problem.pack_size
            last -= (last - problem.lowest) % problem.pack_size
            if first > last:
                return first, first - 1
            stock = first if inwards > 0 else last
            short = backorders(chain, stock, levels)
            over = (
                problem.stock_price * (stock - problem.lowest)
                + problem.backorder_price * short
                - ceiling
            )
            if over < 0:
                break
            if first == last:
                return first, first - 1
            saved = short - backorders(chain, stock + inwards, levels)
            drop = problem.backorder_price * saved - inwards * problem.stock_price
            if drop * (last - first) <= over:
                return first, first - 1
            if inwards > 0:
                first += int(over / drop) + 1
            else:
                last -= int(over / drop) + 1
    return first, last

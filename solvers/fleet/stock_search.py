"""Branch and bound on the stock of one part that can be expedited, for duals of at least 0.

At a given stock, the best rule solves an average-cost Markov decision process. By default
(`accelerated`) it is found by policy iteration: the rule is evaluated exactly and improved in every
state, until no action changes. `plain` runs the paper's relative value iteration instead.

Write f(S) for the least priced backorders and expedited repairs at stock S, and B_s(S) for the
backorders at stock S under the rule that is best at stock s. f is not convex, but each B_s is.
Thresholds rise with the stock, and a higher threshold makes each unit of stock save more. So, with
p the dual of a backorder, for a < S < s < S' < b,

    f(S)  >= p B_s(S)  + f(a) - p B_s(a),
    f(S') >= p B_s(S') + f(b) - p B_s(b).

One solved stock thus bounds whole ranges on both sides to second order, and branch and bound over
the ranges solves a number of stocks that grows only with the logarithm of the pipeline.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Ints2
from evaluators.dual_index.chain import (
    backorders,
    expedited_in,
    find_law,
    set_thresholds,
)
from evaluators.dual_index.tables import Chain
from evaluators.dual_index.value_iteration import policy_iteration, relative_value_iteration
from evaluators.jit.decorators import subkernel
from solvers.fleet.subproblems import Subproblems

MOST_RANGES = 256
"""The size of the stack. Each split adds one range, and shortens the other by a quarter or more."""
UNKNOWN = -1
EXACT_SOLVES, EXACT_LEVELS = 24, 2e6
"""A search solves the first number of stocks, plus the second over the chain's length, before it
begins to prune with a growing tolerance. The value of a very busy part can be nearly flat over many
thousands of stocks."""


class Subproblem(NamedTuple):
    """One part's entries of `Subproblems`."""

    stock_dual: float
    backorder_dual: float
    expediting_dual: float
    min_stock: int
    pack_size: int
    up_to_stock: bool
    plain: bool


class OpenRanges(NamedTuple):
    """The workspace of `search`."""

    ranges: Ints2
    """The stack of open ranges: first stock, last stock, and the solved stocks below and above."""
    anchors: Floats2
    """f at those two solved stocks."""
    max_thresholds: Ints
    rule: Ints
    unsearched: Floats
    """One number: a lower bound on the values that the searches have pruned with a tolerance."""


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
    """Return the part's subproblem, and write its lowest and highest useful policy to `box`."""
    lowest, never_expedited = problems.min_stock[part], problems.never_expedited[part]
    open_ranges.unsearched[0] = math.inf
    box[0, 0] = lowest
    box[1, 0] = problems.max_stock[part]
    if not problems.wants_stock[part]:
        ample = chain.reach + len(chain.tails) + problems.pack_size[part] - 1
        box[1, 0] = max(min(box[1, 0], ample), lowest)
    for y in range(len(chain.rates)):
        box[1, 1 + y] = chain.reach if chain.rates[y] > 0 else 0
        box[0, 1 + y] = box[1, 1 + y] if never_expedited else 0
    return Subproblem(
        problems.stock_dual[part],
        problems.backorder_dual[part],
        problems.expediting_dual[part],
        lowest,
        problems.pack_size[part],
        problems.up_to_stock and not never_expedited,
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
    """Return a lower bound on the values in a box of policies, or `cutoff` if none is below that.

    The search starts from `policy`. It leaves the box's cheapest policy there, and that one's
    measures in `measured`. That policy's value equals the bound, except in a box that has one stock
    and positive lower thresholds.
    """
    ranges, anchors, rule = open_ranges.ranges, open_ranges.anchors, open_ranges.rule
    dual, states = problem.backorder_dual, len(chain.rates)
    best, best_stock, stock = cutoff, policy[0], policy[0]
    for y in range(states):
        rule[y] = policy[1 + y] if policy[1 + y] < chain.reach else stock
    open_count = _push(ranges, anchors, 0, box[0, 0], box[1, 0], UNKNOWN, 0.0, UNKNOWN, 0.0)
    started, solves_left, slack = False, EXACT_SOLVES + EXACT_LEVELS / chain.reach, 0.0
    while open_count:
        open_count -= 1
        first, last = ranges[open_count, 0], ranges[open_count, 1]
        below, above = ranges[open_count, 2], ranges[open_count, 3]
        at_below, at_above = anchors[open_count, 0], anchors[open_count, 1]
        # Expediting everything is the rule of a stock below all others.
        rest = max(at_above - dual * backorders(chain, above, 0), 0.0) if above >= 0 else 0.0
        first, last = _trim(chain, problem, 0, best - slack - rest, first, last)
        if first > last:
            continue
        probe = _probe(first, last, best_stock) if started else min(max(stock, first), last)
        probe -= (probe - first) % problem.pack_size
        for y in range(states):
            rule[y] += probe - stock
        stock, started = probe, True

        bound = _optimise_rule(chain, problem, open_ranges, box, stock)
        levels = find_law(chain)
        shortage, expedited = backorders(chain, stock, levels), 0.0
        for y in range(states):
            rule[y] = chain.work.thresholds[y]
            expedited += expedited_in(chain, y)
        here = min(dual * shortage + problem.expediting_dual * expedited, bound)
        if problem.stock_dual * (stock - problem.min_stock) + here < best:
            best, best_stock = problem.stock_dual * (stock - problem.min_stock) + here, stock
            policy[0], measured[0], measured[1] = stock, shortage, expedited
            for y in range(states):
                policy[1 + y] = rule[y] if expedited_in(chain, y) > 0 else chain.reach

        solves_left -= 1
        if solves_left < 0:
            slack = max(2 * slack, 1e-7 * best)
        lower, upper = (first, stock - 1), (stock + 1, last)
        if first < stock and below >= 0 and (levels <= below or not problem.up_to_stock):
            rest = at_below - dual * backorders(chain, below, levels)
            lower = _trim(chain, problem, levels, best - slack - rest, first, stock - 1)
        if stock < last:
            rest = at_above - dual * backorders(chain, above, levels) if above >= 0 else 0.0
            upper = _trim(chain, problem, levels, best - slack - max(rest, 0.0), stock + 1, last)
        # The side on which this rule gets cheaper is searched first, so it is pushed last.
        rising = upper[0] > upper[1] or lower[0] > lower[1]
        rising = (
            rising or dual * (shortage - backorders(chain, stock + 1, levels)) < problem.stock_dual
        )
        if rising:
            open_count = _push(ranges, anchors, open_count, *upper, stock, here, above, at_above)
        open_count = _push(ranges, anchors, open_count, *lower, below, at_below, stock, here)
        if not rising:
            open_count = _push(ranges, anchors, open_count, *upper, stock, here, above, at_above)
    if slack > 0:
        open_ranges.unsearched[0] = min(open_ranges.unsearched[0], best - slack)
    return best


@subkernel
def _push(
    ranges: Ints,
    anchors: Floats,
    open_count: int,
    first: int,
    last: int,
    below: int,
    at_below: float,
    above: int,
    at_above: float,
) -> int:
    if first > last:
        return open_count
    ranges[open_count, 0], ranges[open_count, 1] = first, last
    ranges[open_count, 2], ranges[open_count, 3] = below, above
    anchors[open_count, 0], anchors[open_count, 1] = at_below, at_above
    return open_count + 1


@subkernel
def _probe(first: int, last: int, best_stock: int) -> int:
    """The next stock to solve, on the best stock's side of the range, where bounds are weakest."""
    step = (last - first + 1) // 3
    return first + step if best_stock < first else last - step


@subkernel
def _optimise_rule(
    chain: Chain, problem: Subproblem, open_ranges: OpenRanges, box: Ints, stock: int
) -> float:
    """Give the chain the best rule in the box for this stock.

    Returns infinity, unless the best rule is not of threshold form. Then it returns that rule's
    value, which is a lower bound for the box.
    """
    low, high, rule = box[0, 1:], open_ranges.max_thresholds, open_ranges.rule
    # An expedited repair saves at most one backorder for the length of one wait.
    never_pays = problem.expediting_dual * chain.release >= problem.backorder_dual
    free = False
    for y in range(len(rule)):
        high[y] = min(box[1, 1 + y], stock) if problem.up_to_stock else box[1, 1 + y]
        if never_pays or problem.expediting_dual == 0:
            rule[y] = high[y] if never_pays else low[y]
        else:
            rule[y] = min(max(rule[y], low[y]), high[y])
            free = free or low[y] < high[y]
    if free and problem.plain:
        relative_value_iteration(
            chain, stock, problem.backorder_dual, problem.expediting_dual, high, rule
        )
    set_thresholds(chain, rule)
    if free and not problem.plain:
        return policy_iteration(
            chain, stock, problem.backorder_dual, problem.expediting_dual, low, high
        )
    return math.inf


@subkernel
def _trim(
    chain: Chain, problem: Subproblem, levels: int, cutoff: float, first: int, last: int
) -> tuple[int, int]:
    """Narrow the range to the stocks whose priced stock and backorders are below the cutoff.

    The backorders are those under the chain's rule. That sum is convex in the stock, so Newton
    steps from the ends of the range never pass a stock that is below the cutoff.
    """
    for inwards in (1, -1):
        while True:
            first += (problem.min_stock - first) % problem.pack_size
            last -= (last - problem.min_stock) % problem.pack_size
            if first > last:
                return first, first - 1
            stock = first if inwards > 0 else last
            shortage = backorders(chain, stock, levels)
            over = (
                problem.stock_dual * (stock - problem.min_stock)
                + problem.backorder_dual * shortage
                - cutoff
            )
            if over < 0:
                break
            if first == last:
                return first, first - 1
            saved = shortage - backorders(chain, stock + inwards, levels)
            drop = problem.backorder_dual * saved - inwards * problem.stock_dual
            if drop * (last - first) <= over:
                return first, first - 1
            if inwards > 0:
                first += int(over / drop) + 1
            else:
                last -= int(over / drop) + 1
    return first, last

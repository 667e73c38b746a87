"""A lower bound for a family whose enumeration fails, by branching on its parts' totals.

A node restricts each part's total to a range [L, U]. For any multipliers r, its value is at least

    the least of  value(stock) - r x total,  plus r x L where r > 0 and r x U where r < 0,

and that least is one nested search. The multipliers are found by bisection, all parts at once. The
node of least bound is then split at a total that no order size allows.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Ints
from solvers.echelon.block import Block, Workspace

_MOST_SPLITS, _HALVINGS, _MOST_WORK = 12, 7, 1e9
_LOG_RANGE = 6.0
"""A multiplier changes the cost of a spare by a factor of at most exp(this), up or down."""


class _Node(NamedTuple):
    bound: float
    least: list[int]
    most: list[int]
    totals: list[int]
    """By part, as are the last two: its total at the multipliers that gave the bound."""


def branching_bound(block: Block, space: Workspace, family: int, work: float) -> float:
    """The bound includes the value of owned spares. All searches share the work."""
    parts = slice(*block.spans[family])
    sizes, nodes = block.stocking.order_sizes.take(parts), space.problem.nodes[parts]
    unit_cost = nodes["unit_cost"] + nodes["rebate"]
    stake, given = unit_cost.min(axis=1).clip(0), nodes["unit_cost"].copy()
    spans, work = block.spans[[family]], min(work, _MOST_WORK)

    def solved(least: Ints, most: Ints, bound: float) -> _Node:
        nonlocal work
        low, high = np.full(len(stake), -_LOG_RANGE), np.full(len(stake), _LOG_RANGE)
        best = -math.inf, least
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            rebate = -stake * np.expm1(middle)
            nodes["unit_cost"] = unit_cost - rebate[:, None]
            value = space.search(spans, np.full(1, work))[0]
            if value < math.inf:  # The search did not come to its end.
                work = 0.0
                break
            value, work = space.values(spans)[0], space.tree.work[0]
            value += rebate @ np.where(rebate > 0, least, most)
            totals = space.stock[parts].sum(axis=1)
            best = max(best, (value, totals.clip(least, most)), key=lambda pair: pair[0])
            # A total within its range wants a multiplier nearer to 0.
            way = np.select([totals > most, totals < least], [1, -1], -np.sign(middle))
            if not way.any():
                break
            low, high = np.where(way > 0, middle, low), np.where(way < 0, middle, high)
        return _Node(max(bound, best[0]), least.tolist(), most.tolist(), best[1].tolist())

    least, most = (each[parts] for each in block.stocking.total_range)
    open_nodes = [solved(least, most, -math.inf)]
    for _ in range(_MOST_SPLITS):
        bound, (least, most, totals) = open_nodes[0].bound, np.array(open_nodes[0][1:])
        below, above = sizes.round_down(totals), sizes.round_up(totals)
        if (below == above).all() or not work:
            break
        heapq.heappop(open_nodes)
        is_split = np.arange(len(stake)) == np.argmax((stake + 1e-300) * (above - below))
        heapq.heappush(open_nodes, solved(least, np.where(is_split, below, most), bound))
        heapq.heappush(open_nodes, solved(np.where(is_split, above, least), most, bound))
    nodes["unit_cost"] = given
    return open_nodes[0].bound

"""A first stock that obeys the parts' own rules, or the proof that there is none.

A `min_fill_rate` asks for stock that a cap may forbid, so whether both can hold is a search of its
own: the pricing problem in which every spare costs 1, and backorders cost nothing.
"""

import math
from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.echelon.block import Block, Workspace
from solvers.echelon.part_rules import NoAllowedStockError, round_totals
from solvers.echelon.problem import EchelonStocking
from solvers.echelon.search_work import MOST_SEARCHED, search_sizes, shared_work
from solvers.echelon.stock_lists import Enumerator
from solvers.echelon.stock_point import PENALTY
from solvers.echelon.tallies import Counted, Tallies, Tally
from solvers.result import NoPlanError

_WORK = 1e8
"""The work of the exact search for one family whose first stock breaks a rule."""


def first_allowed_stock(stocking: EchelonStocking) -> Ints:
    """By part and site. Raises `NoAllowedStockError`, or `NoPlanError` where there is no proof."""
    if (stuck := np.flatnonzero(stocking.total_range[0] > stocking.search_limit.sum(axis=1))).size:
        raise NoAllowedStockError(stuck)
    stocking = replace(stocking, price=np.ones(len(stocking.price)), move_cost=None)
    block, space, _ = _searched(stocking, 0.0)
    round_totals(space.problem, space.tree, block.rules, block.spans, space.stock)
    obeys = block.allows(space.problem, np.arange(len(block.spans)), block.flattened(space.stock))
    hopeless, is_undecided = [], False
    for first, stop in block.spans[~obeys].tolist():
        is_exact, found = _exact_search(stocking.section(first, stop))
        if len(found):
            space.stock[first:stop] = found.reshape(stop - first, -1)
        elif is_exact:
            hopeless.append(_with_fill_rate(stocking, first, stop))
        else:
            is_undecided = True
    if hopeless:
        raise NoAllowedStockError(np.concatenate(hopeless))
    if is_undecided:
        raise NoPlanError(
            "No stock was found that gives each part its min_fill_rate within the caps on its "
            "stock, though there may be one. Lower a min_fill_rate, or raise a cap."
        )
    return space.stock


def _searched(
    stocking: EchelonStocking, work: float, start: Ints | None = None
) -> tuple[Block, Workspace, Floats]:
    """Search each family for its fewest spares, whatever the totals. Returns the bounds too."""
    network = stocking.network
    spares = Tally(Counted.COST, stocking.price, np.ones(network.shape[1]))
    width = int(np.diff(network.family_start).max())
    block = Block(stocking, Tallies.of([spares], network.shape), False, False, width)
    space = Workspace.of(block, block.subproblem(np.ones((len(block.spans), 1)))[0], start)
    return block, space, space.search(block.spans, shared_work(search_sizes(network), work, False))


def _exact_search(family: EchelonStocking) -> tuple[bool, Ints]:
    """Whether the search came to its end, and the family's allowed decision if it found one."""
    block, space, bound = _searched(family, _WORK, family.search_limit.reshape(1, -1))
    is_searched, none = bound[0] == math.inf, np.zeros(0, np.int64)
    if space.values(block.spans)[0] >= PENALTY:
        return is_searched, none
    if len(family.price) > MOST_SEARCHED:
        return False, none
    return Enumerator(block, space, np.full(1, _WORK)).best(0, float(family.search_limit.sum()))


def _with_fill_rate(stocking: EchelonStocking, first: int, stop: int) -> Ints:
    assert stocking.min_fill_rate is not None
    return first + np.flatnonzero(stocking.min_fill_rate[first:stop].any(axis=1))

"""Runs the enumeration of `enumeration.py` on the families of a block, within a bound on work."""

import math
from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.network import DEPOT
from solvers.echelon.block import Block, Workspace
from solvers.echelon.enumeration import StockList, list_stocks
from solvers.echelon.nested_search import EVERY, USEFUL
from solvers.echelon.tallies import Counted

_LIST_WORK = 100
"""The work that an enumeration always gets, per row of its list and stock point."""
_TOTALS_WORK = 1e6
"""The most work that it gets beside that, where a part's total is restricted."""
_BEST_ROWS = 130
"""An enumeration for the best stock alone gets the work of a list with so many rows."""


@dataclass(frozen=True)
class Enumerator:
    """Finds allowed stocks whose value is at most a `slack` above that of the workspace's stock."""

    block: Block
    space: Workspace
    work: Floats
    """By family, what its exact search may take."""

    def new_list(self, rows: int, parts: slice = slice(None)) -> StockList:
        """An empty list, whose tables tell totals apart up to two orders above the present one."""
        block, space = self.block, self.space
        rules, rebate = block.rules[parts], space.problem.nodes["rebate"][parts, DEPOT]
        near = space.stock[parts].sum(axis=1) + 2 * rules["smallest_order"] + 8
        most = np.minimum(np.maximum(near, rules["owned"]), rules["max_total"] + 1)
        most = np.where(rules["is_restricted"], most, rules["owned"] * (rebate > 0))
        return StockList.empty(space.tree, rows, block.places, block.rules, most.max())

    def best(self, family: int, slack: float) -> tuple[bool, Ints]:
        """Whether the work sufficed, and the best decision that was found, in one row or none."""
        span = self.block.spans[family]
        listing = self.new_list(_BEST_ROWS, slice(*span))
        reach, found = self.listed(listing, family, span, slack, only_best=True)
        return reach > -math.inf, found

    def listed(
        self, listing: StockList, family: int, span: Ints, slack: float, only_best: bool = False
    ) -> tuple[float, Ints]:
        """Vary the parts in the span. Returns the slack up to which none is missing, which is minus
        infinity if the enumeration failed, and the decisions."""
        block, space, parts = self.block, self.space, slice(*span)
        may_move = bool(block.stocking.may_move[parts].any())
        is_restricted = block.stocking.has_part_rules and block.rules["is_restricted"][parts].any()
        by_total = block.is_pooled and not (may_move or only_best)
        by_total &= bool(space.installed[parts].sum() == 1)
        points = (span[1] - span[0]) * block.network.shape[1]
        most_work = _TOTALS_WORK if is_restricted else 1e12 * (not may_move)
        space.tree.work[0] = min(4 * self.work[family], most_work)
        space.tree.work[0] += _LIST_WORK * len(listing.found) * points
        wants_useless = may_move or block.by_site or block.stocking.wanted is not None
        wants_useless |= Counted.UNFILLED in block.tallies.counted and not only_best
        if is_restricted:
            has_order = block.rules["smallest_order"][parts] > 1
            wants_useless |= bool((has_order & ~block.depot_takes_surplus[parts]).any())
        tried = EVERY if wants_useless else USEFUL
        terms = block.spans[family], span, space.stock, slack, tried, bool(by_total), only_best
        reach = list_stocks(space.problem, space.tree, listing, *terms)
        return reach, listing.found[: listing.state["count"][0]].copy()

    def neighbours(self, listing: StockList, family: int, decision: Ints, slack: float) -> Ints:
        """For a family too large to enumerate: the decisions that change the stock of one assembly,
        and those with one unit more or fewer of another part."""
        (first, stop), space = self.block.spans[family], self.space
        is_assembly = space.installed[first:stop] & (stop > first + 1)
        assemblies, is_varied = first + np.flatnonzero(is_assembly), ~is_assembly
        rows = max(len(listing.found) // max(len(assemblies), 1), 4)
        short = listing._replace(found=listing.found[:rows], regrets=listing.regrets[:rows])
        found = [self.listed(short, family, part + np.arange(2), slack)[1] for part in assemblies]
        nodes, held = space.problem.nodes[first:stop], space.stock[first:stop]
        has_bought = (held - nodes["owned"]).sum(axis=1) > 0
        up = (held < nodes["max_stock"]) & is_varied[:, None]
        down = (held > nodes["min_stock"]) & (is_varied & has_bought)[:, None]
        steps = np.column_stack([up.ravel(), down.ravel()])
        place, is_down = np.nonzero(steps[: 4 * len(listing.found)])
        near = np.tile(decision, (len(place), 1))
        near[np.arange(len(place)), place] += 1 - 2 * is_down
        is_allowed = self.block.allows(space.problem, np.full(len(near), family), near)
        return np.vstack([*found, near[is_allowed]])

"""A block of families, as the pricing kernels read it.

A family's *decision* is its rows of the stock, flattened and padded with zeros; a *place* is a
position in it. The family's measures are the tallies, of which the first is the cost. If the block
is `by_fleet`, each fleet's -log availability follows. If it is `by_site`, the stock at each place
follows, and then the backorders at each place.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Ints
from evaluators.echelon.long_run import missing_shares
from evaluators.echelon.network import DEPOT, SupplyNetwork
from evaluators.echelon.pipelines import Pipelines
from solvers.echelon.family_search import held_values, search_families
from solvers.echelon.nested_search import SearchTree
from solvers.echelon.part_rules import TOTAL_RULE, TotalRules, check_rules
from solvers.echelon.problem import EchelonStocking
from solvers.echelon.search_work import MOST_SEARCHED
from solvers.echelon.stock_point import FLEET, NODE, Subproblem
from solvers.echelon.tallies import Counted, Tallies, measure
from solvers.result import LIMIT_TOLERANCE


def filled_rows(start: Ints, width: int = 0) -> Flags:
    """By family, which rows of its padded decision hold a part."""
    sizes = np.diff(start)
    return np.asarray(np.arange(width or sizes.max()) < sizes[:, None])


@dataclass(frozen=True)
class Block:
    stocking: EchelonStocking
    tallies: Tallies
    by_fleet: bool
    by_site: bool
    width: int
    """The most parts in any family of the portfolio."""

    @property
    def network(self) -> SupplyNetwork:
        return self.stocking.network

    @property
    def start(self) -> Ints:
        return self.network.family_start

    @cached_property
    def spans(self) -> Ints:
        """Each family's first part, and the first after it."""
        return np.column_stack([self.start[:-1], self.start[1:]])

    @cached_property
    def family_of(self) -> Ints:
        return np.repeat(np.arange(len(self.spans)), np.diff(self.start))

    @property
    def first_stock(self) -> int:
        """The index of the first measure by site, which is the number of the others."""
        return len(self.tallies.counted) + len(self.network.fleets.site) * self.by_fleet

    @property
    def places(self) -> int:
        return self.width * self.network.shape[1]

    @cached_property
    def rules(self) -> TotalRules:
        rules, sizes = np.zeros(len(self.stocking.price), TOTAL_RULE), self.stocking.order_sizes
        rules["owned"], rules["max_total"] = sizes.owned, self.stocking.total_range[1]
        rules["smallest_order"], rules["pack_size"] = sizes.smallest_order, sizes.pack_size
        is_capped = rules["max_total"] < self.stocking.search_limit.sum(axis=1)
        rules["is_restricted"] = is_capped | (sizes.smallest_order > 1)
        return rules

    @cached_property
    def is_pooled(self) -> bool:
        """Whether the only measure beside the cost is backorders that count alike at all sites."""
        counted, _, by_site = self.tallies
        is_alone = self.first_stock == len(counted) == 2 and not self.by_site
        return bool(is_alone and counted[1] == Counted.WAITING and (by_site == 1).all())

    @cached_property
    def depot_takes_surplus(self) -> Flags:
        """By part, whether a spare that saves nothing at its site can as well be at the depot."""
        on_stock = self.tallies.by_site[self.tallies.counted > Counted.UNFILLED]
        is_uncapped = np.isinf(self.stocking.max_stock[:, DEPOT])
        return np.asarray(is_uncapped & (on_stock == on_stock[:, :1]).all())

    def allows(self, problem: Subproblem, family: Ints, decision: Ints) -> Flags:
        """For each decision, whether it obeys its parts' own rules."""
        obeys = np.ones(len(family), bool)
        if self.stocking.has_part_rules:
            terms = self.rules, self.spans[family], np.ascontiguousarray(decision)
            check_rules(problem, *terms, obeys)
        return obeys

    def flattened(self, by_part: NDArray[Any]) -> NDArray[Any]:
        """Turn a table by part and site into one by family and place. `by_part` undoes this."""
        filled = filled_rows(self.start, self.width)
        flattened = np.zeros((*filled.shape, by_part.shape[1]), by_part.dtype)
        flattened[filled] = by_part
        return flattened.reshape(len(filled), -1)

    def by_part(self, flattened: NDArray[Any]) -> NDArray[Any]:
        filled = filled_rows(self.start, self.width)
        return np.asarray(flattened.reshape(*filled.shape, -1)[filled])

    def measured(self, family: Ints, decision: Ints) -> Floats:
        tallies, rows = len(self.tallies.counted), len(family)
        sums, unavailability = (
            np.zeros((rows, tallies)),
            np.zeros((rows, self.first_stock - tallies)),
        )
        backorders = np.zeros((rows, self.places * self.by_site))
        terms = self.network.rate, self.spans[family], np.ascontiguousarray(decision)
        measure(self._unpriced(), self.tallies, *terms, sums, unavailability, backorders)
        return np.hstack([sums, unavailability, *[decision, backorders] * self.by_site])

    def subproblem(self, duals: Floats) -> tuple[Subproblem, Floats]:
        """The pricing problem at these duals; and by family, the value of the owned stock.

        The kernels charge for owned spares too, so that value must be taken off their results.
        """
        problem, tallies, own = self._unpriced(), self.tallies, duals[self.family_of]
        nodes, (on_tallies, on_fleets, _) = problem.nodes, self.split(own)
        waiting, unfilled, stock, bought, cost = (tallies.duals_of(c, on_tallies) for c in Counted)
        bought += cost * nodes["unit_cost"]
        nodes["unit_cost"], nodes["move_cost"] = stock + bought, cost * nodes["move_cost"]
        nodes["backorder_cost"] = waiting * self.network.flows.own
        nodes["unfilled_cost"] = unfilled * self.network.rate
        problem.fleets["dual"] = on_fleets
        if self.by_site:
            on_stock, on_backorders = np.hsplit(self.split(duals)[2], 2)
            nodes["unit_cost"] += self.by_part(on_stock)
            nodes["backorder_cost"] += self.by_part(on_backorders)
            nodes["backorder_cost"] = nodes["backorder_cost"].clip(0)
        return problem, np.add.reduceat((bought * nodes["owned"]).sum(axis=1), self.start[:-1])

    def split(self, by_measure: Floats) -> list[Floats]:
        """Views of the columns of the tallies, of the fleets, and of the measures by site."""
        return np.hsplit(by_measure, [len(self.tallies.counted), self.first_stock])

    def _unpriced(self) -> Subproblem:
        """The subproblem with the costs alone. It is large, and so is built anew each time."""
        stocking, network = self.stocking, self.network
        nodes, site = np.zeros(network.shape, NODE), network.fleets.site
        nodes["min_stock"], nodes["max_stock"] = stocking.min_stock, stocking.search_limit
        nodes["owned"], nodes["max_pipeline"] = stocking.owned, network.longest_pipeline
        nodes["unit_cost"] = stocking.price[:, None]
        if stocking.move_cost is not None:
            nodes["move_cost"] = stocking.move_cost[:, None]
        if stocking.min_fill_rate is not None:
            nodes["min_fill_rate"] = stocking.min_fill_rate * (1 - LIMIT_TOLERANCE / 2)
        fleets = np.zeros((network.shape[0], len(site) * self.by_fleet), FLEET)
        if self.by_fleet:
            first = network.fleet_start
            nodes["first_fleet"], nodes["stop_fleet"] = first[:-1], first[1:]
            fleets["missing"] = missing_shares(network) * network.flows.own[:, site]
            fleets["quantity"] = network.fleets.quantity
        return Subproblem(Pipelines.of(network), nodes, fleets, stocking.evaluator)


class Workspace(NamedTuple):
    """A block's subproblem, with scratch arrays and the stock that the last search found."""

    problem: Subproblem
    tree: SearchTree
    installed: Flags
    stock: Ints

    @classmethod
    def of(cls, block: Block, problem: Subproblem, start: Ints | None = None) -> "Workspace":
        """The stock begins at the decisions in `start`, or else a little above each pipeline."""
        network, nodes, sizes = block.network, problem.nodes, np.diff(block.start)
        if start is None:
            mean = network.flows.pipeline
            hint = np.ceil(mean + np.sqrt(mean) / 2).astype(np.int64)
        else:
            hint = block.by_part(start)
        nodes["hint"] = stock = hint.clip(nodes["min_stock"], nodes["max_stock"])
        tree = SearchTree.over(network.supplier, sizes[sizes <= MOST_SEARCHED].max(initial=1))
        return cls(problem, tree, network.installed, stock)

    def search(self, spans: Ints, work: Floats) -> Floats:
        """Run `search_families` on these families, and return its bounds."""
        bound, touched = np.empty(len(spans)), np.empty(len(self.stock), bool)
        search_families(
            self.problem, self.tree, spans, work, self.installed, touched, self.stock, bound
        )
        return bound

    def values(self, spans: Ints) -> Floats:
        """The value of these families' present stock, owned spares included."""
        values = np.zeros(len(spans))
        held_values(self.problem, self.tree, spans, self.stock, values)
        return values

    def apply_rebate(self, rebate: Floats) -> None:
        """Lower the cost of each part's spares by its multiplier of `moves.py`."""
        self.problem.nodes["rebate"] = rebate[:, None]
        self.problem.nodes["unit_cost"] -= rebate[:, None]

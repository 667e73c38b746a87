"""A block of families as the pricing kernels read it.

A family's decision is its rows of the stock, flattened and padded with zeros. Its measures are the
tallies, the first of which is the cost; then, where availability is limited, each fleet's use of
it; and in a block that is `by_site`, the stock and then the backorders at each place of a decision.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Ints
from evaluators.echelon.long_run import missing_shares
from evaluators.echelon.network import SupplyNetwork
from evaluators.echelon.pipelines import Pipelines
from solvers.echelon.assemblies import held_values, stock_families
from solvers.echelon.levels import FLEET, NODE, Priced
from solvers.echelon.part_rules import TOTAL_RULE, TotalRules, check_rules
from solvers.echelon.problem import EchelonStocking
from solvers.echelon.sizes import MOST_SEARCHED
from solvers.echelon.tallies import Counted, Tallies, measure
from solvers.echelon.tree import Walk
from solvers.result import LIMIT_TOLERANCE


def filled_rows(start: Ints, width: int = 0) -> Flags:
    """Per family, which rows of its padded decision hold a part."""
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
        """The number of measures that are not by site."""
        return len(self.tallies.counted) + len(self.network.fleets.site) * self.by_fleet

    @property
    def places(self) -> int:
        return self.width * self.network.shape[1]

    @cached_property
    def rules(self) -> TotalRules:
        rules, sizes = np.zeros(len(self.stocking.price), TOTAL_RULE), self.stocking.order_sizes
        rules["owned"], rules["max_total"] = sizes.owned, self.stocking.total_range[1]
        rules["smallest_order"], rules["pack_size"] = sizes.smallest_order, sizes.pack_size
        is_capped = rules["max_total"] < self.stocking.ceiling.sum(axis=1)
        rules["is_restricted"] = is_capped | (sizes.smallest_order > 1)
        return rules

    def allows(self, priced: Priced, family: Ints, decision: Ints) -> Flags:
        """For each decision, whether it obeys its parts' own rules."""
        obeys = np.ones(len(family), bool)
        if self.stocking.has_part_rules:
            terms = self.rules, self.spans[family], np.ascontiguousarray(decision)
            check_rules(priced, *terms, obeys)
        return obeys

    def placed(self, by_part: NDArray[Any]) -> NDArray[Any]:
        """From a table by part and site, one by family and place in its decision."""
        filled = filled_rows(self.start, self.width)
        placed = np.zeros((*filled.shape, by_part.shape[1]), by_part.dtype)
        placed[filled] = by_part
        return placed.reshape(len(filled), -1)

    def by_part(self, placed: NDArray[Any]) -> NDArray[Any]:
        filled = filled_rows(self.start, self.width)
        return np.asarray(placed.reshape(*filled.shape, -1)[filled])

    def measured(self, family: Ints, decision: Ints) -> Floats:
        tallies, rows = len(self.tallies.counted), len(family)
        sums, uses = np.zeros((rows, tallies)), np.zeros((rows, self.first_stock - tallies))
        backorders = np.zeros((rows, self.places * self.by_site))
        terms = self.network.rate, self.spans[family], np.ascontiguousarray(decision)
        measure(self._at_cost(), self.tallies, *terms, sums, uses, backorders)
        return np.hstack([sums, uses, *[decision, backorders] * self.by_site])

    def priced(self, prices: Floats) -> tuple[Priced, Floats]:
        """At a price for each family and measure; and by family, the value of what is owned."""
        priced, tallies, own = self._at_cost(), self.tallies, prices[self.family_of]
        nodes, (on_tallies, on_fleets, _) = priced.nodes, self.split(own)
        waiting, unfilled, stock, bought, cost = (tallies.priced(c, on_tallies) for c in Counted)
        bought += cost * nodes["unit"]
        nodes["unit"], nodes["leave"] = stock + bought, cost * nodes["leave"]
        nodes["linear"], nodes["fill"] = (
            waiting * self.network.flows.own,
            unfilled * self.network.rate,
        )
        priced.fleets["price"] = on_fleets
        if self.by_site:
            on_stock, on_backorders = np.hsplit(self.split(prices)[2], 2)
            nodes["unit"] += self.by_part(on_stock)
            nodes["linear"] = (nodes["linear"] + self.by_part(on_backorders)).clip(0)
        return priced, np.add.reduceat((bought * nodes["owned"]).sum(axis=1), self.start[:-1])

    def split(self, by_measure: Floats) -> list[Floats]:
        """Views of the tallies' columns, the fleets', and those by site."""
        return np.hsplit(by_measure, [len(self.tallies.counted), self.first_stock])

    def _at_cost(self) -> Priced:
        """Its records are many times the size of the problem, and so are not kept."""
        stocking, network = self.stocking, self.network
        nodes, site = np.zeros(network.shape, NODE), network.fleets.site
        nodes["low"], nodes["high"], nodes["owned"] = (
            stocking.floor,
            stocking.ceiling,
            stocking.owned,
        )
        nodes["longest"], nodes["unit"] = network.longest_pipeline, stocking.price[:, None]
        if stocking.move_cost is not None:
            nodes["leave"] = stocking.move_cost[:, None]
        if stocking.min_fill_rate is not None:
            nodes["min_fill_rate"] = stocking.min_fill_rate * (1 - LIMIT_TOLERANCE / 2)
        fleets = np.zeros((network.shape[0], len(site) * self.by_fleet), FLEET)
        if self.by_fleet:
            first = network.fleet_start
            nodes["first_fleet"], nodes["stop_fleet"] = first[:-1], first[1:]
            fleets["missing"] = missing_shares(network) * network.flows.own[:, site]
            fleets["quantity"] = network.fleets.quantity
        return Priced(Pipelines.of(network), nodes, fleets, stocking.evaluator)


class Workbench(NamedTuple):
    """A block at some prices, with the stock that its searches leave."""

    priced: Priced
    walk: Walk
    installed: Flags
    stock: Ints

    @classmethod
    def of(cls, network: SupplyNetwork, priced: Priced, hint: Ints | None = None) -> "Workbench":
        nodes, sizes = priced.nodes, np.diff(network.family_start)
        if hint is None:
            hint = np.ceil(network.flows.pipeline + np.sqrt(network.flows.pipeline) / 2).astype(
                np.int64
            )
        nodes["hint"] = stock = hint.clip(nodes["low"], nodes["high"])
        walk = Walk.over(network.supplier, sizes[sizes <= MOST_SEARCHED].max(initial=1))
        return cls(priced, walk, network.installed, stock)

    def search(self, spans: Ints, work: Floats) -> Floats:
        """As `stock_families`, whose floors it gives."""
        floor, touched = np.empty(len(spans)), np.empty(len(self.stock), bool)
        stock_families(
            self.priced, self.walk, spans, work, self.installed, touched, self.stock, floor
        )
        return floor

    def values(self, spans: Ints) -> Floats:
        """Of these families' stock, with the outlay on what is owned."""
        values = np.zeros(len(spans))
        held_values(self.priced, spans, self.stock, values)
        return values

"""The exact pricer for a block in which some parts have a minimum order.

`FleetPricer` searches one range of stocks that lie whole packs apart. A part with a minimum order
has two such ranges: the stock owned by itself, and the stocks from its smallest order on. Each is
priced as if it were a part, and the part's least priced value is the lower of the two.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.fleet.pricer import FleetPricer, PricedParts, policies_between
from solvers.portfolio.allowed_stocks import AllowedStocks
from solvers.portfolio.pricing import MeasuredPolicies, PricingResult


def with_minimum_orders(
    pricer: FleetPricer, allowed: AllowedStocks
) -> "FleetPricer | MinimumOrderPricer":
    """The pricer itself, unless some part's range of stock spans the gap below its first order."""
    block = pricer.block
    is_split = allowed.has_gap & (block.min_stock == block.owned) & (block.max_stock > block.owned)
    if not is_split.any():
        return pricer
    part = np.repeat(np.arange(len(is_split)), 1 + is_split)
    buys = np.diff(part, prepend=-1) == 0  # The second range of a part that has two.
    ranges = PricedParts._make([block.parts.take(part), *(column[part] for column in block[1:])])
    ranges = ranges._replace(
        min_stock=ranges.min_stock + buys * allowed.smallest_order[part],
        max_stock=np.where(is_split[part] & ~buys, ranges.owned, ranges.max_stock),
    )
    return MinimumOrderPricer(replace(pricer, block=ranges), part, allowed)


@dataclass(frozen=True)
class MinimumOrderPricer:
    """An `InterpolatingPricer` on top of one that prices each range of stock."""

    ranges: FleetPricer
    part: Ints
    """The part of each range, in order."""
    allowed: AllowedStocks

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.allowed.owned), self.ranges.shape[1]

    def measured(self, part: Ints, decision: Ints) -> Floats:
        return self.ranges.measured(self._first_range[part], decision)

    def cheapest(self, duals: Floats, start: Ints | None) -> PricingResult:
        found = self._by_part(self._cheapest_by_range(duals, start))
        return replace(found, policies=found.policies.least(found.policies.value(duals)))

    def within(
        self, duals: Floats, start: PricingResult, cutoffs: Floats, most: int
    ) -> PricingResult:
        """Skip a range if it is the dearer of its part's two, and wholly above the cutoff."""
        cheapest = self._cheapest_by_range(duals, start.policies.decision)
        own_cutoffs = cutoffs[self.part]
        least = self._by_part(cheapest).lower_bound[self.part]
        is_skipped = cheapest.lower_bound > np.maximum(own_cutoffs, least)
        asked = np.where(is_skipped, -np.inf, own_cutoffs)
        listed = self.ranges.within(duals[self.part], cheapest, asked, most)
        lower_bound = np.where(is_skipped, own_cutoffs, listed.lower_bound)
        return self._by_part(replace(listed, lower_bound=lower_bound))

    def between(self, part: Ints, one: Ints, other: Ints, share: Floats) -> MeasuredPolicies:
        return policies_between(self, self.allowed, part, one, other, share)

    @cached_property
    def _first_range(self) -> Ints:
        return np.flatnonzero(np.diff(self.part, prepend=-1))

    def _cheapest_by_range(self, duals: Floats, start: Ints | None) -> PricingResult:
        if start is not None:
            block, start = self.ranges.block, start[self.part]
            start[:, 0] = np.clip(start[:, 0], block.min_stock, block.max_stock)
        return self.ranges.cheapest(duals[self.part], start)

    def _by_part(self, by_range: PricingResult) -> PricingResult:
        policies = replace(by_range.policies, part=self.part[by_range.policies.part])
        return PricingResult(policies, np.minimum.reduceat(by_range.lower_bound, self._first_range))

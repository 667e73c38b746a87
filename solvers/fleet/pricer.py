"""The exact pricer of `fleet`. A decision is the stock, and a threshold for each demand state.

It turns the duals of a part's measures into `subproblems.py`, and hands each part to the quickest
algorithm that is valid for it. With the default `accelerated` pricing, the thresholds of a part
that can be expedited are found by policy iteration (`stock_search.py`).
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.demand.lead_time import tabulate
from evaluators.demand.markov import StackedDemand, stacks
from evaluators.dual_index.overlap import OverlapEvaluator
from evaluators.dual_index.parts import NEVER, RepairableParts
from evaluators.dual_index.tables import build_tables
from solvers.fleet.overlapping import OverlapPricer
from solvers.fleet.part_pricers import BisectionPricer, FixedRule, PolicyIterationPricer, ScanPricer
from solvers.fleet.problem import BACKORDERS, EXPEDITED_RATE, MEASURES, STOCK, UNFILLED
from solvers.fleet.subproblems import FoundPolicies, Subproblems
from solvers.portfolio.allowed_stocks import AllowedStocks
from solvers.portfolio.pricing import COST, MeasuredPolicies, Pricer, PricingResult
from solvers.portfolio.problem import PolicyTable

STEPS = np.unique((1.25 ** np.arange(60)).astype(np.int64))
"""The distances, in packs, at which `policies_between` offers stocks."""


class PricedParts(NamedTuple):
    """A block's share of a `FleetProblem`, with one value for each part in each array."""

    parts: RepairableParts
    price: Floats
    owned: Ints
    min_stock: Ints
    max_stock: Ints
    pack_size: Ints
    max_unfilled: Floats
    never_expedited: Flags
    always_expedited: Flags
    waits: Flags
    wants_stock: Flags
    is_scanned: Flags


PartPricer = BisectionPricer | PolicyIterationPricer | ScanPricer | OverlapPricer


@dataclass(frozen=True)
class FleetPricer:
    """Prices a block of parts. Its tables are built on first use, and are never pickled."""

    block: PricedParts
    width: int
    """The length of a decision."""
    up_to_stock: bool
    plain: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return FleetPricer, (self.block, self.width, self.up_to_stock, self.plain)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.block.price), MEASURES

    def measured(self, part: Ints, decision: Ints) -> Floats:
        """The unfilled share is left 0 for the parts on which it can have no dual."""
        service = np.zeros((len(part), MEASURES - BACKORDERS))
        for parts, pricer in self._part_pricers:
            rows = np.flatnonzero(np.isin(part, parts))
            found = pricer.measured(np.searchsorted(parts, part[rows]), decision[rows])
            service[rows, : found.shape[1]] = found
        return self._with_cost(part, decision, service)

    def cheapest(self, duals: Floats, start: Ints | None) -> PricingResult:
        found = [
            pricer.cheapest(
                self._subproblems(duals, parts), None if start is None else start[parts]
            )
            for parts, pricer in self._part_pricers
        ]
        policies = self._policies(found)
        lower_bound = policies.value(duals)
        for (parts, _), cheapest in zip(self._part_pricers, found, strict=True):
            lower_bound[parts] -= cheapest.gaps
        return PricingResult(policies, lower_bound)

    def within(
        self, duals: Floats, start: PricingResult, cutoffs: Floats, most: int
    ) -> PricingResult:
        block, lowest = self.block, self.block.min_stock
        at_lowest = duals[:, COST] * block.price * (lowest - block.owned)
        at_lowest += duals[:, STOCK] * lowest
        decision, service = start.policies.decision, start.policies.measures[:, BACKORDERS:]
        lower_bound, found = cutoffs.copy(), []
        for parts, pricer in self._part_pricers:
            cheapest = FoundPolicies(np.arange(len(parts)), decision[parts], service[parts])
            own_cutoffs = cutoffs[parts] - at_lowest[parts]
            listed, complete_to = pricer.within(
                self._subproblems(duals, parts), cheapest, own_cutoffs, most
            )
            lower_bound[parts] = np.where(
                complete_to < own_cutoffs, complete_to + at_lowest[parts], cutoffs[parts]
            )
            found.append(listed)
        return PricingResult(self._policies(found), lower_bound)

    def between(self, part: Ints, one: Ints, other: Ints, share: Floats) -> MeasuredPolicies:
        block = self.block
        in_packs = AllowedStocks(block.owned, block.pack_size, np.zeros_like(block.owned))
        return policies_between(self, in_packs, part, one, other, share)

    @cached_property
    def _part_pricers(self) -> list[tuple[Ints, PartPricer]]:
        """The parts in groups that one kernel call can price, each with its algorithm."""
        block, parts = self.block, self.block.parts
        pricers: list[tuple[Ints, PartPricer]] = []
        overlaps = block.waits & parts.overlaps
        for is_scanned, waits in product((False, True), repeat=2):
            among = (block.is_scanned == is_scanned) & (block.waits == waits) & ~overlaps
            for which, demand in stacks(parts.demand, np.flatnonzero(among)):
                pricers.append((which, self._part_pricer(which, demand, is_scanned, waits)))
        for which, demand in stacks(parts.demand, np.flatnonzero(overlaps)):
            times = parts.fixed_time[which], parts.mean_wait[which], parts.scrap.take(which)
            evaluator = OverlapEvaluator(demand, *times)
            pricers.append((which, OverlapPricer(evaluator, block.never_expedited[which])))
        return pricers

    def _part_pricer(
        self, which: Ints, demand: StackedDemand, is_scanned: bool, waits: bool
    ) -> PartPricer:
        time, wait = self.block.parts.fixed_time[which], self.block.parts.mean_wait[which]
        always, scrap = self.block.always_expedited[which], self.block.parts.scrap.take(which)
        thresholds = np.where(always[:, None], 0, NEVER).repeat(demand.states, axis=1)
        rule = FixedRule(thresholds, demand.mean_rates * (1 - scrap.share) * always)
        if not (waits or is_scanned):
            return BisectionPricer(tabulate(demand, time, scrap, by_state=False), *rule)
        tables = build_tables(demand, time, wait * waits, scrap)
        if not is_scanned:
            return PolicyIterationPricer(tables)
        seen = tabulate(demand, time, scrap, by_state=True, seen_by_demand=True)
        if waits:
            return ScanPricer(tables, seen, demand.mean_rates > 0)
        return ScanPricer(tables._replace(mean_wait=1 + wait), seen, demand.mean_rates > 0, rule)

    def _with_cost(self, part: Ints, decision: Ints, service: Floats) -> Floats:
        cost = self.block.price[part] * (decision[:, 0] - self.block.owned[part])
        return np.column_stack([cost, decision[:, 0], service])

    def _subproblems(self, duals: Floats, parts: Ints) -> Subproblems:
        block = self.block
        return Subproblems(
            duals[parts, COST] * block.price[parts] + duals[parts, STOCK],
            duals[parts, BACKORDERS],
            duals[parts, EXPEDITED_RATE],
            duals[parts, UNFILLED],
            block.max_unfilled[parts],
            block.min_stock[parts],
            block.max_stock[parts],
            block.pack_size[parts],
            block.never_expedited[parts],
            block.wants_stock[parts],
            self.up_to_stock,
            self.plain,
        )

    def _policies(self, found: list[FoundPolicies]) -> MeasuredPolicies:
        """Join what the groups have found into policies of this block, ordered by part."""
        part = np.concatenate(
            [parts[each.part] for (parts, _), each in zip(self._part_pricers, found, strict=True)]
        )
        decision, row = np.full((len(part), self.width), NEVER), 0
        service = np.zeros((len(part), MEASURES - BACKORDERS))
        for each in found:
            rows, columns = each.policies.shape
            decision[row : row + rows, :columns] = each.policies
            service[row : row + rows, : each.measures.shape[1]] = each.measures
            row += rows
        policies = MeasuredPolicies(part, decision, self._with_cost(part, decision, service))
        return policies if len(found) == 1 else policies.take(np.argsort(part, kind="stable"))


def policies_between(
    pricer: Pricer, allowed: AllowedStocks, part: Ints, one: Ints, other: Ints, share: Floats
) -> MeasuredPolicies:
    """Policies near the LP's mix of two: stocks at growing distances from the mixed stock, each
    with the thresholds of the policy that has the lower stock."""
    own, is_lower = allowed.take(part[:, None]), one[:, :1] <= other[:, :1]
    low, most = np.where(is_lower, one, other), np.maximum(one, other)[:, :1]
    mean = np.ceil(one[:, :1] + share[:, None] * (other - one)[:, :1]).astype(np.int64)
    steps = own.step_of(own.round_up(mean)) + np.r_[0, STEPS, -STEPS]
    decision = low.repeat(steps.shape[1], axis=0)
    decision[:, 0] = np.clip(own.stock_at(steps), low[:, :1], most).ravel()
    found = PolicyTable(part.repeat(steps.shape[1]), decision).distinct()
    return MeasuredPolicies(found.part, found.decision, pricer.measured(found.part, found.decision))

"""The exact pricer of `fleet`. A decision is the stock, and a threshold per demand state."""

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
from solvers.fleet.cheapest_policy import Subproblems
from solvers.fleet.lead_times import FixedRule, FoundPolicies, OneLeadTime, Scanned, TwoLeadTimes
from solvers.fleet.overlapping import Overlapping
from solvers.fleet.problem import BACKORDERS, EXPEDITED_RATE, MEASURES, STOCK, UNFILLED
from solvers.portfolio.allowed_stocks import AllowedStocks
from solvers.portfolio.pricing import COST, MeasuredPolicies, PricingResult
from solvers.portfolio.problem import PolicyTable

STEPS = np.unique((1.25 ** np.arange(60)).astype(np.int64))


class PricedParts(NamedTuple):
    """All that the pricer knows, with one value per part in each array."""

    parts: RepairableParts
    price: Floats
    owned: Ints
    lowest: Ints
    highest: Ints
    """The range of stock."""
    pack_size: Ints
    most_unfilled: Floats
    never_expedited: Flags
    always_expedited: Flags
    waits: Flags
    more_is_wanted: Flags
    """More stock may be better, even where it saves nothing."""
    is_scanned: Flags


Kind = OneLeadTime | TwoLeadTimes | Scanned | Overlapping


@dataclass(frozen=True)
class FleetPricer:
    """A block of parts. Its tables are made where it is first priced, and are never pickled."""

    block: PricedParts
    width: int
    """Of a decision."""
    up_to_stock: bool
    plain: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return FleetPricer, (self.block, self.width, self.up_to_stock, self.plain)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.block.price), MEASURES

    def measured(self, part: Ints, decision: Ints) -> Floats:
        """The share of demands that wait is 0 for a part on which it has no price."""
        rates = np.zeros((len(part), MEASURES - BACKORDERS))
        for parts, kind in self._kinds:
            rows = np.flatnonzero(np.isin(part, parts))
            found = kind.measured(np.searchsorted(parts, part[rows]), decision[rows])
            rates[rows, : found.shape[1]] = found
        return self._with_cost(part, decision, rates)

    def cheapest(self, prices: Floats, start: Ints | None) -> PricingResult:
        found = [
            kind.cheapest(self._subproblems(prices, parts), None if start is None else start[parts])
            for parts, kind in self._kinds
        ]
        policies = self._policies(found)
        floor = policies.value(prices)
        for (parts, _), cheapest in zip(self._kinds, found, strict=True):
            floor[parts] -= cheapest.doubts
        return PricingResult(policies, floor)

    def within(
        self, prices: Floats, start: PricingResult, ceilings: Floats, most: int
    ) -> PricingResult:
        block, lowest = self.block, self.block.lowest
        at_lowest = prices[:, COST] * block.price * (lowest - block.owned)
        at_lowest += prices[:, STOCK] * lowest
        decision, rates = start.policies.decision, start.policies.measures[:, BACKORDERS:]
        floor, found = ceilings.copy(), []
        for parts, kind in self._kinds:
            cheapest = FoundPolicies(np.arange(len(parts)), decision[parts], rates[parts])
            asked = ceilings[parts] - at_lowest[parts]
            listed, whole = kind.within(self._subproblems(prices, parts), cheapest, asked, most)
            floor[parts] = np.where(whole < asked, whole + at_lowest[parts], ceilings[parts])
            found.append(listed)
        return PricingResult(self._policies(found), floor)

    def between(self, part: Ints, one: Ints, other: Ints, share: Floats) -> MeasuredPolicies:
        block = self.block
        in_packs = AllowedStocks(block.owned, block.pack_size, np.zeros_like(block.owned))
        found = policies_between(in_packs, part, one, other, share)
        measures = self.measured(found.part, found.decision)
        return MeasuredPolicies(found.part, found.decision, measures)

    @cached_property
    def _kinds(self) -> list[tuple[Ints, Kind]]:
        """The parts, sorted into sets that one kernel call can price."""
        block, parts = self.block, self.block.parts
        kinds: list[tuple[Ints, Kind]] = []
        overlaps = block.waits & parts.overlaps
        for is_scanned, waits in product((False, True), repeat=2):
            among = (block.is_scanned == is_scanned) & (block.waits == waits) & ~overlaps
            for which, demand in stacks(parts.demand, np.flatnonzero(among)):
                kinds.append((which, self._kind(which, demand, is_scanned, waits)))
        for which, demand in stacks(parts.demand, np.flatnonzero(overlaps)):
            times = parts.fixed_time[which], parts.mean_wait[which], parts.scrap.take(which)
            evaluator = OverlapEvaluator(demand, *times)
            kinds.append((which, Overlapping(evaluator, block.never_expedited[which])))
        return kinds

    def _kind(self, which: Ints, demand: StackedDemand, is_scanned: bool, waits: bool) -> Kind:
        time, wait = self.block.parts.fixed_time[which], self.block.parts.mean_wait[which]
        always, scrap = self.block.always_expedited[which], self.block.parts.scrap.take(which)
        thresholds = np.where(always[:, None], 0, NEVER).repeat(demand.states, axis=1)
        rule = FixedRule(thresholds, demand.mean_rates * (1 - scrap.share) * always)
        if not (waits or is_scanned):
            return OneLeadTime(tabulate(demand, time, scrap, by_state=False), *rule)
        tables = build_tables(demand, time, wait * waits, scrap)
        if not is_scanned:
            return TwoLeadTimes(tables)
        seen = tabulate(demand, time, scrap, by_state=True, seen_by_demand=True)
        if waits:
            return Scanned(tables, seen, demand.mean_rates > 0)
        return Scanned(tables._replace(mean_wait=1 + wait), seen, demand.mean_rates > 0, rule)

    def _with_cost(self, part: Ints, decision: Ints, rates: Floats) -> Floats:
        cost = self.block.price[part] * (decision[:, 0] - self.block.owned[part])
        return np.column_stack([cost, decision[:, 0], rates])

    def _subproblems(self, prices: Floats, parts: Ints) -> Subproblems:
        block = self.block
        return Subproblems(
            prices[parts, COST] * block.price[parts] + prices[parts, STOCK],
            prices[parts, BACKORDERS],
            prices[parts, EXPEDITED_RATE],
            prices[parts, UNFILLED],
            block.most_unfilled[parts],
            block.lowest[parts],
            block.highest[parts],
            block.pack_size[parts],
            block.never_expedited[parts],
            block.more_is_wanted[parts],
            self.up_to_stock,
            self.plain,
        )

    def _policies(self, found: list[FoundPolicies]) -> MeasuredPolicies:
        """What each kind has found as the policies of this block, ordered by part."""
        part = np.concatenate(
            [parts[each.part] for (parts, _), each in zip(self._kinds, found, strict=True)]
        )
        decision, row = np.full((len(part), self.width), NEVER), 0
        rates = np.zeros((len(part), MEASURES - BACKORDERS))
        for each in found:
            rows, columns = each.policies.shape
            decision[row : row + rows, :columns] = each.policies
            rates[row : row + rows, : each.measures.shape[1]] = each.measures
            row += rows
        policies = MeasuredPolicies(part, decision, self._with_cost(part, decision, rates))
        return policies if len(found) == 1 else policies.take(np.argsort(part, kind="stable"))


def policies_between(
    allowed: AllowedStocks, part: Ints, one: Ints, other: Ints, share: Floats
) -> PolicyTable:
    """Stocks at ever larger steps from the mean, with the thresholds of the lower stock."""
    own, is_lower = allowed.take(part[:, None]), one[:, :1] <= other[:, :1]
    low, most = np.where(is_lower, one, other), np.maximum(one, other)[:, :1]
    mean = np.ceil(one[:, :1] + share[:, None] * (other - one)[:, :1]).astype(np.int64)
    steps = own.step_of(own.round_up(mean)) + np.r_[0, STEPS, -STEPS]
    decision = low.repeat(steps.shape[1], axis=0)
    decision[:, 0] = np.clip(own.stock_at(steps), low[:, :1], most).ravel()
    return PolicyTable(part.repeat(steps.shape[1]), decision).distinct()

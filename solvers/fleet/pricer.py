"""The exact pricer of `fleet`. A decision is the stock, and a threshold per demand state."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.demand.lead_time import tabulate
from evaluators.demand.markov import stacks
from evaluators.dual_index.parts import NEVER, RepairableParts
from evaluators.dual_index.tables import build_tables
from solvers.fleet.cheapest_policy import Subproblems
from solvers.fleet.lead_times import FoundPolicies, OneLeadTime, TwoLeadTimes
from solvers.fleet.problem import BACKORDERS, EXPEDITED_RATE, MEASURES, STOCK
from solvers.portfolio.measures import COST, MeasuredPolicies, Quote


class PricedParts(NamedTuple):
    """All that the pricer knows, with one value per part in each array."""

    parts: RepairableParts
    price: Floats
    owned: Ints
    lowest: Ints
    highest: Ints
    """The range of stock."""
    never_expedited: Flags
    always_expedited: Flags
    waits: Flags
    negligible: Floats
    """For a free part, the backorders that one more spare must save. NaN for the others."""
    more_is_wanted: Flags
    """More stock may be better, even where it saves nothing."""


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
    def largest(self) -> Floats:
        block = self.block
        is_finite = block.more_is_wanted & (block.highest < NEVER)
        largest = np.full((len(block.price), MEASURES), np.inf)
        largest[is_finite, COST] = (block.price * (block.highest - block.owned))[is_finite]
        largest[is_finite, STOCK] = block.highest[is_finite]
        return largest

    def cheapest(self, prices: Floats, start: Ints | None) -> Quote:
        found = [
            kind.cheapest(self._subproblems(prices, parts), None if start is None else start[parts])
            for parts, kind in self._kinds
        ]
        policies = self._policies(found)
        floor = policies.value(prices)
        for (parts, _), cheapest in zip(self._kinds, found, strict=True):
            floor[parts] -= cheapest.doubts
        return Quote(policies, floor)

    def within(self, prices: Floats, start: Quote, ceilings: Floats, most: int) -> Quote:
        block, (lowest, _) = self.block, self._stock_range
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
        return Quote(self._policies(found), floor)

    @cached_property
    def _kinds(self) -> list[tuple[Ints, OneLeadTime | TwoLeadTimes]]:
        """The parts, sorted into sets that one kernel call can price."""
        parts, always, waits = self.block.parts, self.block.always_expedited, self.block.waits
        kinds: list[tuple[Ints, OneLeadTime | TwoLeadTimes]] = []
        for which, demand in stacks(parts.demand, np.flatnonzero(~waits)):
            law = tabulate(demand, parts.fixed_time[which], by_state=False)
            thresholds = np.where(always[which, None], 0, NEVER).repeat(demand.states, axis=1)
            kinds.append((which, OneLeadTime(law, thresholds, demand.mean_rates * always[which])))
        for which, demand in stacks(parts.demand, np.flatnonzero(waits)):
            tables = build_tables(demand, parts.fixed_time[which], parts.mean_wait[which])
            kinds.append((which, TwoLeadTimes(tables)))
        return kinds

    @cached_property
    def _stock_range(self) -> tuple[Ints, Ints]:
        """The least and the most stock. A free part has one stock: enough, even unexpedited."""
        block = self.block
        lowest, highest = block.lowest.copy(), block.highest.copy()
        for parts, kind in self._kinds:
            free, ones = ~np.isnan(block.negligible[parts]), np.ones(len(parts))
            if free.any():
                prices = np.nan_to_num(block.negligible[parts]), ones, 0 * ones
                ends = lowest[parts], np.where(free, highest[parts], lowest[parts])
                problems = Subproblems(*prices, *ends, free, ones < 0, False, False)
                enough = kind.cheapest(problems, None).policies[free, 0]
                lowest[parts[free]] = highest[parts[free]] = enough
        return lowest, highest

    def _subproblems(self, prices: Floats, parts: Ints) -> Subproblems:
        block, (lowest, highest) = self.block, self._stock_range
        return Subproblems(
            prices[parts, COST] * block.price[parts] + prices[parts, STOCK],
            prices[parts, BACKORDERS],
            prices[parts, EXPEDITED_RATE],
            lowest[parts],
            highest[parts],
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
        for each in found:
            rows, columns = each.policies.shape
            decision[row : row + rows, :columns] = each.policies
            row += rows
        stock, rates = decision[:, 0], np.concatenate([each.measures for each in found])
        cost = self.block.price[part] * (stock - self.block.owned[part])
        policies = MeasuredPolicies(part, decision, np.column_stack([cost, stock, rates]))
        return policies if len(found) == 1 else policies.take(np.argsort(part, kind="stable"))

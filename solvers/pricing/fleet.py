"""Repairable parts in fleets, with expedited repairs, as a portfolio with an exact pricer.

A decision is the stock and a threshold per demand state. The two uses are the part's backorders,
against its fleet's limit, and its expedited load, against its repair resource's.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.dual_index.parts import NEVER, RepairableParts
from evaluators.dual_index.tables import build_tables
from evaluators.lead_time_demand import tabulate
from evaluators.markov import mean_rates, stacks
from solvers.portfolio import NO_LIMIT, Offer, Policies, Portfolio, Prices, common_step
from solvers.pricing.fleet_kinds import Choices, OneLeadTime, TwoLeadTimes
from solvers.pricing.fleet_search import Tasks

BLOCK_SIZE = 2**17
"""The pipeline units of a block's parts, each counted with `PART_SIZE` more for its overhead."""
PART_SIZE = 24
NEGLIGIBLE = 1e-11
"""A free part is stocked until one more would save less than this share of its fleet's limit."""

Kind = OneLeadTime | TwoLeadTimes


@dataclass(frozen=True)
class FleetProblem:
    """The parts, one value per part of each array, and the limits that the rows point into."""

    parts: RepairableParts
    price: Floats
    owned: Ints
    min_stock: Ints
    max_stock: Ints
    """`NEVER` where there is no maximum."""
    load: Floats
    fleet_row: Ints
    resource_row: Ints
    """With `NO_LIMIT` every repair is expedited, and with a limit of 0 none is."""
    limits: Floats
    up_to_stock: bool = False
    """No threshold may exceed the stock."""
    pricing: str = "accelerated"
    """Or `plain`, for the paper's value iteration."""

    def __len__(self) -> int:
        return len(self.parts)

    def take(self, parts: Ints) -> "FleetProblem":
        """The given parts, under the same limits."""
        names = ("price", "owned", "min_stock", "max_stock", "load", "fleet_row", "resource_row")
        columns: dict[str, Any] = {name: getattr(self, name)[parts] for name in names}
        return replace(self, parts=self.parts.take(parts), **columns)

    @property
    def peak_rate(self) -> Floats:
        demand = self.parts.demand
        return np.maximum.reduceat(demand.rates, demand.rate_start[:-1])

    @property
    def never_expedited(self) -> Flags:
        return np.asarray(np.append(self.limits, np.inf)[self.resource_row] == 0)

    @property
    def always_expedited(self) -> Flags:
        free = (self.resource_row == NO_LIMIT) | (self.load == 0)
        return np.asarray(free & (self.parts.mean_wait > 0) & ~self.never_expedited)

    @property
    def waits(self) -> Flags:
        """Some of the part's repairs may wait, so it has a chain."""
        return (self.parts.mean_wait > 0) & (self.peak_rate > 0) & ~self.always_expedited

    @property
    def stock_range(self) -> tuple[Ints, Ints]:
        """The least and the most stock. What is owned is kept, even above the maximum."""
        lowest = np.maximum(self.min_stock, self.owned).astype(np.int64)
        return lowest, np.maximum(self.max_stock, lowest).astype(np.int64)

    @property
    def expedited_share(self) -> Floats:
        """The share of its repairs that each part may expedite, if all on a resource are alike."""
        full_load = self.load * mean_rates(self.parts.demand) * self.waits
        asked = np.bincount(self.resource_row + 1, full_load, len(self.limits) + 1)[1:]
        share = np.divide(self.limits, asked, out=np.zeros(len(asked)), where=asked > 0)
        rationed = np.append(share.clip(max=1), 0.0)[self.resource_row] * self.waits
        return np.where(self.always_expedited, 1.0, rationed)


def portfolio(problem: FleetProblem) -> Portfolio:
    """Cut the parts into blocks of about equal work."""
    parts = problem.parts
    pipeline = problem.peak_rate * (parts.fixed_time + parts.mean_wait)
    work = np.cumsum(pipeline + PART_SIZE)
    block = (work - 1) // (work[-1] / np.ceil(work[-1] / BLOCK_SIZE))
    edges = [0, *(np.flatnonzero(np.diff(block)) + 1), len(problem)]
    width = 1 + int(parts.demand.states.max())
    blocks = [FleetPricer(problem.take(np.arange(*ends)), width) for ends in pairwise(edges)]
    return Portfolio(blocks, problem.limits, _price_guess(problem), common_step(problem.price))


def _price_guess(problem: FleetProblem) -> Floats:
    """A limit's price times its size is about the worth of its parts' safety stock, which is
    about one standard deviation of each pipeline."""
    parts, size = problem.parts, len(problem.limits) + 1
    pipeline = mean_rates(parts.demand) * (parts.fixed_time + parts.mean_wait)
    worth = problem.price * np.sqrt(pipeline)
    at_stake = np.bincount(problem.fleet_row + 1, worth, size)
    at_stake += np.bincount(problem.resource_row + 1, worth * problem.waits, size)
    return np.asarray(at_stake[1:] / np.where(problem.limits > 0, problem.limits, 1.0))


class FleetPricer:
    """A block of parts. Its tables are made where it is first priced, and are never pickled."""

    def __init__(self, problem: FleetProblem, width: int) -> None:
        self._problem, self._width = problem, width
        self.rows: Ints = np.column_stack([problem.fleet_row, problem.resource_row])

    def __reduce__(self) -> tuple[Any, ...]:
        return FleetPricer, (self._problem, self._width)

    def cheapest(self, prices: Prices, start: Offer | None) -> Offer:
        found = [
            kind.cheapest(
                self._tasks(prices, parts),
                None if start is None else start.policies.decision[parts],
            )
            for parts, kind in self._kinds
        ]
        policies = self._policies(found)
        floor = prices.value(policies, self.rows)
        for (parts, _), choices in zip(self._kinds, found, strict=True):
            floor[parts] -= choices.doubts
        return Offer(policies, floor)

    def within(self, prices: Prices, start: Offer, ceilings: Floats, most: int) -> Offer:
        problem, (lowest, _) = self._problem, self._stock_range
        bought_anyway = prices.cost * problem.price * (lowest - problem.owned)
        rates = start.policies.use.copy()
        rates[:, 1] /= np.where(problem.load > 0, problem.load, 1)
        floor, found = ceilings.copy(), []
        for parts, kind in self._kinds:
            cheapest = Choices(np.arange(len(parts)), start.policies.decision[parts], rates[parts])
            asked = ceilings[parts] - bought_anyway[parts]
            choices, whole = kind.within(self._tasks(prices, parts), cheapest, asked, most)
            floor[parts] = np.where(whole < asked, whole + bought_anyway[parts], ceilings[parts])
            found.append(choices)
        return Offer(self._policies(found), floor)

    @cached_property
    def _kinds(self) -> list[tuple[Ints, Kind]]:
        """The parts, sorted into sets that one kernel call can price."""
        problem, parts = self._problem, self._problem.parts
        always, waits = problem.always_expedited, problem.waits
        kinds: list[tuple[Ints, Kind]] = []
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
        problem = self._problem
        lowest, highest = problem.stock_range
        negligible = NEGLIGIBLE * np.append(problem.limits, 1.0)[problem.fleet_row]
        for parts, kind in self._kinds:
            free, ones = problem.price[parts] == 0, np.ones(len(parts))
            if free.any():
                ends = lowest[parts], np.where(free, highest[parts], lowest[parts])
                tasks = Tasks(negligible[parts], ones, 0 * ones, *ends, free, False, False)
                enough = kind.cheapest(tasks, None).policies[free, 0]
                lowest[parts[free]] = highest[parts[free]] = enough
        return lowest, highest

    def _tasks(self, prices: Prices, parts: Ints) -> Tasks:
        problem, (lowest, highest) = self._problem, self._stock_range
        return Tasks(
            prices.cost * problem.price[parts].astype(float),
            prices.of(problem.fleet_row[parts]),
            prices.of(problem.resource_row[parts]) * problem.load[parts],
            lowest[parts],
            highest[parts],
            problem.never_expedited[parts],
            bool(problem.up_to_stock),
            problem.pricing == "plain",
        )

    def _policies(self, found: list[Choices]) -> Policies:
        """The choices of each kind as the policies of this block, ordered by part."""
        part = np.concatenate(
            [parts[choices.part] for (parts, _), choices in zip(self._kinds, found, strict=True)]
        )
        decision, row = np.full((len(part), self._width), NEVER), 0
        for choices in found:
            rows, columns = choices.policies.shape
            decision[row : row + rows, :columns] = choices.policies
            row += rows
        use = np.concatenate([choices.uses for choices in found])
        use[:, 1] *= self._problem.load[part]
        cost = self._problem.price[part] * (decision[:, 0] - self._problem.owned[part])
        policies = Policies(part, decision, cost.astype(float), use)
        return policies if len(found) == 1 else policies.take(np.argsort(part, kind="stable"))

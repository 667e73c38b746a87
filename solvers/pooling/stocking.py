"""One part's range of stock at each site, with the cached evaluation of each stock.

A stock is measured by its exact chain, with two exceptions. It is *estimated* if its chain is slow
and the search has chosen to put it off (`lazy_evaluation.py`). It is *approximated* if its chain is
too large to solve and it has not been simulated yet (`simulation_check.py`).
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.pooling.blocking import TotalStock, ample_stock, pool
from evaluators.pooling.exact import count_states
from evaluators.pooling.network import LendingNetwork, Part
from evaluators.pooling.performance import (
    BEST_APPROXIMATION,
    SIMULATION,
    PoolPerformance,
    chosen_evaluator,
    evaluate,
)
from solvers.allocation.problem import Allocation, Goal, Score, Steps, moved
from solvers.pooling.interval_bounds import erlang_table

NEGLIGIBLE_LOSS = 1e-12
"""No site is given more than the stock that would run out this seldom under all the demand."""
_SCREENED_WORK, _SCORED_STEPS = 5000, 2
_SLOW_WORK = 500
_SIMULATION_NOISE = 0.005
"""A corrected approximation adds this share, by which a neighbour's simulation may differ."""


class CostAndWait(NamedTuple):
    cost: float
    wait: float
    exact: bool


class _Correction(NamedTuple):
    """Factors on the approximation, for one part's stocks that are too large for the chain."""

    cost: float = 1.0
    wait: float = 1.0
    by_site: Floats | float = 1.0


@dataclass
class _Cache:
    """One part's evaluations. Stocks are keyed by their bytes, and whether they are estimated."""

    measured: dict[tuple[bytes, bool], CostAndWait] = field(default_factory=dict)
    by_site: dict[tuple[bytes, bool], Floats] = field(default_factory=dict)
    slow_results: dict[bytes, PoolPerformance] = field(default_factory=dict)
    """The full results of undominated stocks with slow chains, to be reused for the report."""
    totals: dict[int, TotalStock] = field(default_factory=dict)
    guesses: dict[tuple[bytes, float], list[Ints]] = field(default_factory=dict)
    """The heuristic pricer's stocks, by its duals and `chain_work`."""
    simulated: dict[bytes, PoolPerformance] = field(default_factory=dict)
    correction: _Correction = field(default_factory=_Correction)


@dataclass(frozen=True)
class PartStocking:
    network: LendingNetwork
    part: Part
    low: Ints
    most: Floats
    """The user's `max_stock` at each site, or infinity."""
    evaluator: str = "auto"
    wanted: Floats | float = 0.0
    """A `>=` limit on stock may need this much at each site, even if it saves nothing."""
    chain_work: float = math.inf
    """A stock whose chain takes more work is estimated, by the best approximation."""
    verified: tuple[bytes, ...] = ()
    """These stocks are never estimated."""
    known: _Cache = field(default_factory=_Cache, compare=False, repr=False)
    """Is shared with the copies that differ in `chain_work` or `verified`."""

    @property
    def is_exact(self) -> bool:
        """Whether the evaluator takes the exact chain wherever it can, so that its bounds apply."""
        return self.evaluator in ("exact", "auto")

    @cached_property
    def high(self) -> Ints:
        """The largest stock that is searched at each site."""
        ample = np.maximum(ample_stock(self.part.total_load, NEGLIGIBLE_LOSS), np.ceil(self.wanted))
        return np.maximum(np.minimum(self.most, ample), self.low).astype(np.int64)

    @cached_property
    def without_estimates(self) -> "PartStocking":
        return replace(self, chain_work=math.inf)

    @property
    def verified_stocks(self) -> list[Ints]:
        return [np.frombuffer(key, np.int64).copy() for key in self.verified]

    def is_estimated(self, stock: Ints) -> bool:
        if self.chain_work == math.inf or stock.tobytes() in self.verified:
            return False
        return self._work_of_chain(stock) > self.chain_work and self.is_exact

    def is_approximated(self, stock: Ints) -> bool:
        """Whether the stock's chain is too large, and it has not been simulated yet."""
        return self.needs_simulation(stock) and stock.tobytes() not in self.known.simulated

    def simulate(self, stock: Ints, evaluator: str = SIMULATION) -> None:
        """If the stock's chain is too large, measure it by this simulation from now on.

        A brief simulation never replaces a full one.
        """
        known, key = self.known, stock.tobytes()
        earlier = known.simulated.get(key)
        is_done = earlier is not None and earlier.evaluator in (evaluator, SIMULATION)
        if self.needs_simulation(stock) and not is_done:
            known.simulated[key] = evaluate(self.network, self.part, stock, evaluator)
            known.measured.pop((key, False), None)
            known.by_site.pop((key, False), None)

    def calibrate(self, stock: Ints, margin: float = 0.0) -> None:
        """Simulate a stock whose chain is too large, and scale the approximation of all other such
        stocks by its error here and by 1 + `margin`."""
        if not self.needs_simulation(stock):
            return
        self.simulate(stock)
        simulated = self.known.simulated[stock.tobytes()]
        estimated = evaluate(self.network, self.part, stock, BEST_APPROXIMATION)
        caution = 1 + _SIMULATION_NOISE + margin
        self.known.correction = _Correction(
            float(_ratio(simulated.cost, estimated.cost)) * (1 + margin),
            float(_ratio(simulated.wait, estimated.wait)) * caution,
            _ratio(self._by_site(simulated), self._by_site(estimated)) * caution,
        )

    def total(self, size: int) -> TotalStock:
        if size not in self.known.totals:
            self.known.totals[size] = pool(self.part, size)
        return self.known.totals[size]

    def measured(self, stock: Ints) -> CostAndWait:
        key = stock.tobytes(), self.is_estimated(stock)
        if (known := self.known.measured.get(key)) is None:
            found = self.performance(stock)
            known = CostAndWait(found.cost, found.wait, found.evaluator == "exact")
            self.known.measured[key] = known
            if not (key[1] or self.needs_simulation(stock)) and self.work(stock) > _SLOW_WORK:
                self._keep_if_undominated(key[0], found)
        if known.exact or not self.is_approximated(stock):
            return known
        factors = self.known.correction
        return CostAndWait(known.cost * factors.cost, known.wait * factors.wait, False)

    def by_site(self, stock: Ints) -> Floats:
        """The share of each site's demands that find its own shelf empty; and their mean wait."""
        if (key := (stock.tobytes(), self.is_estimated(stock))) not in self.known.by_site:
            self.known.by_site[key] = self._by_site(self.performance(stock))
        if not self.is_approximated(stock):
            return self.known.by_site[key]
        corrected = self.known.by_site[key] * self.known.correction.by_site
        return np.minimum(corrected, [[1.0], [np.inf]])

    def _by_site(self, found: PoolPerformance) -> Floats:
        wait = (found.served * self.network.time).sum(axis=0) + found.stockout_wait
        unfilled = (1 - found.served.diagonal()).clip(0)
        return np.asarray(np.array([unfilled, wait]) * (self.part.demand > 0))

    def performance(self, stock: Ints) -> PoolPerformance:
        if self.is_estimated(stock) or self.is_approximated(stock):
            return evaluate(self.network, self.part, stock, BEST_APPROXIMATION)
        known = self.known.simulated.get(key := stock.tobytes()) or self.known.slow_results.get(key)
        return known or evaluate(self.network, self.part, stock, self.evaluator)

    def _keep_if_undominated(self, key: bytes, new: PoolPerformance) -> None:
        def dominates(one: PoolPerformance, other: PoolPerformance) -> bool:
            return one.cost < other.cost and one.wait < other.wait

        for other, old in list(self.known.slow_results.items()):
            if dominates(old, new):
                return
            if dominates(new, old):
                self.known.slow_results.pop(other, None)
        self.known.slow_results[key] = new

    def work_left(self, stock: Ints) -> float:
        """The work of the exact chain that measuring this stock would still have to solve."""
        is_new = (stock.tobytes(), False) not in self.known.measured
        return self._work_of_chain(stock) if is_new and self._has_chain(stock) else 0.0

    def work(self, stock: Ints) -> float:
        """The work of measuring a stock, roughly in microseconds."""
        if self.is_estimated(stock) or not self._has_chain(stock):
            return 100 + 2 * len(stock) ** 2
        return 100 + self._work_of_chain(stock)

    def _has_chain(self, stock: Ints) -> bool:
        return chosen_evaluator(self.evaluator, self.part, stock) == "exact"

    def needs_simulation(self, stock: Ints) -> bool:
        return chosen_evaluator(self.evaluator, self.part, stock) == SIMULATION

    def _work_of_chain(self, stock: Ints) -> float:
        if self.part.rate == 0:
            return 0.0
        return float(min(count_states(stock), 10**9)) * (0.5 + self.part.total_load / 20)

    @cached_property
    def least_by_site(self) -> Floats:
        """A lower bound on `by_site` for every allowed stock. A site with a `max_stock` runs out at
        least as often as its own demand alone would empty it."""
        part, capped = self.part, np.isfinite(self.most)
        if part.rate == 0 or not capped.any():
            return np.zeros((2, len(capped)))
        held = np.where(capped, self.high, 0)
        empty = erlang_table(part.load, int(held.max()))[np.arange(len(held)), held] * capped
        lends = (self.most[:, None] > 0) & ~np.eye(len(held), dtype=bool)
        nearest = np.where(lends, self.network.time, math.inf).min(axis=0)
        wait = empty * np.minimum(nearest, part.emergency_time)
        return np.asarray(np.array([empty, wait]) * (part.demand > 0))

    @property
    def least_wait(self) -> float:
        return float(self.part.demand @ self.least_by_site[1]) / (self.part.rate or 1.0)


def _ratio(simulated: Floats | float, estimated: Floats | float) -> Floats:
    """The ratio, clipped to a factor of 2. Beyond that, both values are too small to compare."""
    return np.asarray(np.clip(np.add(simulated, 1e-300) / np.add(estimated, 1e-300), 0.5, 2.0))


class StockAllocation(Allocation):
    """The program of `Pool` as an `Allocation`. The levels are the stocks, part after part."""

    def __init__(self, stockings: list[PartStocking], weights: Floats, limit: float) -> None:
        low = np.concatenate([stocking.low for stocking in stockings])
        high = np.concatenate([stocking.high for stocking in stockings])
        super().__init__(Goal(limit), low, high)
        self.stockings, self._weights = stockings, weights
        self._holding = np.repeat([s.part.holding_cost for s in stockings], len(stockings[0].low))
        self.is_exact_so_far = stockings[0].is_exact
        """Whether every score so far has come from exact chains."""

    def outlay(self, levels: Ints) -> float:
        return float(self._holding @ levels)

    def score(self, levels: Ints) -> Score:
        cost = wait = 0.0
        stocks = levels.reshape(len(self.stockings), -1)
        for stocking, weight, stock in zip(self.stockings, self._weights, stocks, strict=True):
            self.charge(stocking.work(stock))
            found = stocking.measured(stock)
            self.is_exact_so_far &= found.exact
            cost, wait = cost + found.cost, wait + weight * found.wait
        return Score(cost, wait)

    def steps(self, levels: Ints, step: int, wanted: Flags) -> Steps:
        """Where the chain is large, only the steps that look best by approximation are scored."""
        stocking, positions = self.stockings[0], np.flatnonzero(wanted)
        if len(self.stockings) > 1 or stocking.work(levels) < _SCREENED_WORK:
            return super().steps(levels, step, wanted)
        estimated = [
            evaluate(stocking.network, stocking.part, moved(levels, site, step), BEST_APPROXIMATION)
            for site in positions.tolist()
        ]
        ranks = np.argsort([[each.cost, each.wait] for each in estimated], axis=0, kind="stable")
        best = positions[ranks[:_SCORED_STEPS].ravel()]
        return super().steps(levels, step, np.isin(np.arange(len(levels)), best))

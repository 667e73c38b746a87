"""Plans in moments, whatever the size: each part's spares are added in one fixed order.

The order is that of marginal analysis with each site as an Erlang system of its own. A price on
waiting, and the quickest approximation, say how far each part climbs.
"""

import math
from collections.abc import Sequence

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.pooling.exact import PoolTooLargeError
from evaluators.pooling.performance import (
    BEST_APPROXIMATION,
    BRIEF_SIMULATION,
    chosen_evaluator,
    evaluate,
)
from solvers.pooling.intervals import erlang_table
from solvers.pooling.stocking import PartStocking
from solvers.result import NoPlanError, Solution, exceeds
from solvers.search.meter import Meter
from solvers.search.terms import Search
from solvers.search.threads import thread_map

_PRICE_STEP, _HALVINGS, _WIDEST = 8.0, 12, 1e30
_TRIES = 12


class Ladder:
    """Rung k is the least stock and the first k spares."""

    def __init__(self, stocking: PartStocking) -> None:
        self.stocking = stocking
        load, most = stocking.part.load, int(stocking.high.max())
        held = np.arange(most)
        site, level = np.nonzero((held >= stocking.low[:, None]) & (held < stocking.high[:, None]))
        gain = -np.diff(erlang_table(load, most), axis=1) * load[:, None]
        self._sites = site[np.lexsort((level, -gain[site, level]))]
        self._has_dips = stocking.network.time.max() > stocking.part.emergency_time
        """Where a loan is slower than a stockout, one more spare can lengthen the wait."""
        self._rough: dict[int, tuple[float, float]] = {}
        self._rung = min(max(round(load.sum()) - int(stocking.low.sum()), 0), len(site))

    @property
    def stock(self) -> Ints:
        return self._stock(self._rung)

    def climb(self, wait_price: float) -> float:
        """Go up or down for as long as that lowers the priced value. Returns about the wait."""

        def value(rung: int) -> float:
            cost, wait = self._roughly(rung)
            return cost + wait_price * wait

        def settled(rung: int) -> int:
            for direction in (1, -1):
                stride = 1
                while stride:
                    other = rung + direction * stride
                    if 0 <= other <= len(self._sites) and value(other) < value(rung):
                        rung, stride = other, stride + stride // 2 + (stride < 2)
                    else:
                        stride //= 2
            return rung

        starts = (self._rung, len(self._sites)) if self._has_dips else (self._rung,)
        self._rung = min(map(settled, starts), key=value)
        return self._roughly(self._rung)[1]

    def _stock(self, rung: int) -> Ints:
        low = self.stocking.low
        return low + np.bincount(self._sites[:rung], minlength=len(low))

    def _roughly(self, rung: int) -> tuple[float, float]:
        if rung not in self._rough:
            network, part = self.stocking.network, self.stocking.part
            found = evaluate(network, part, self._stock(rung), BEST_APPROXIMATION)
            self._rough[rung] = found.cost, found.wait
        return self._rough[rung]


def ladder_plan(
    ladders: Sequence[Ladder], weights: Floats, limit: float, work: float, search: Search
) -> tuple[Solution[Ints], float]:
    """A plan that keeps the limit by the true evaluator, and the price of waiting behind it.

    Its exact chains take about so much work. The parts that this leaves out get so much more stock
    that `auto` simulates them, which is done briefly here.
    """
    stockings, aim = [ladder.stocking for ladder in ladders], limit
    for tries in range(_TRIES):
        price, promised = _climb_to(ladders, weights, aim)
        stocks = _within_work(stockings, [ladder.stock for ladder in ladders], work)
        try:
            cost, wait = measure_all(stockings, stocks, search).T
        except PoolTooLargeError:
            break
        if not exceeds(weights @ wait, limit):
            return Solution(np.array(stocks), float(cost.sum())), price
        aim = min(aim, promised) * limit / (weights @ wait) * math.exp(-0.002 * 2.5**tries)
    raise NoPlanError("No plan that meets the limit was found. Relax it, or allow more time.")


def _climb_to(ladders: Sequence[Ladder], weights: Floats, aim: float) -> tuple[float, float]:
    """Leave the ladders at about the least price that promises this wait: that price and wait."""

    def wait_at(price: float) -> float:
        pairs = zip(ladders, weights.tolist(), strict=True)
        return sum(weight * ladder.climb(price * weight) for ladder, weight in pairs)

    if aim == math.inf:
        return 0.0, wait_at(0.0)
    high = start = sum(ladder.stocking.part.holding_cost for ladder in ladders) / (aim or 1.0)
    while wait_at(high) > aim and high < start * _WIDEST:
        high *= _PRICE_STEP
    if high >= start * _WIDEST:  # No price is high enough, so none says anything.
        return 0.0, wait_at(high)
    while high <= start and high > start * 1e-9 and wait_at(high / _PRICE_STEP) <= aim:
        high /= _PRICE_STEP
    low = high / _PRICE_STEP
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if wait_at(middle) > aim else (low, middle)
    return high, wait_at(high)


def _within_work(stockings: Sequence[PartStocking], stocks: list[Ints], work: float) -> list[Ints]:
    needed = np.array(list(map(PartStocking.work_left, stockings, stocks)))
    order = np.argsort(needed, kind="stable")
    for part in order[np.cumsum(needed[order]) > work].tolist():
        stocks[part] = _past_exact(stockings[part], stocks[part])
    return stocks


def _past_exact(stocking: PartStocking, stock: Ints) -> Ints:
    """The fewest spares more that make the chain too large for `auto`; none if none do."""
    part, high, more = stocking.part, stocking.high, stock.copy()
    if chosen_evaluator(stocking.evaluator, part, high) == "exact":
        return stock
    while chosen_evaluator(stocking.evaluator, part, more) == "exact":
        more[np.where(more < high, more, np.inf).argmin()] += 1
    return more


def measure_all(stockings: Sequence[PartStocking], stocks: list[Ints], search: Search) -> Floats:
    """Each part's cost and wait."""
    meter = Meter(search.deadline)

    def measure(part: int) -> tuple[float, float]:
        meter.charge()
        stockings[part].simulate(stocks[part], BRIEF_SIMULATION)
        return stockings[part].measured(stocks[part])[:2]

    return np.array(thread_map(measure, range(len(stocks)), search.threads))

"""A quick plan for a pool of any size, by marginal analysis.

Each part's spares are put in one fixed order: that of marginal analysis, with each site as an
Erlang loss system of its own. At a dual u of the wait limit, a part takes the number of spares in
that order that minimises cost + u x weight x wait under the approximation. u is found by bisection.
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
from solvers.pooling.interval_bounds import erlang_table
from solvers.pooling.stocking import PartStocking
from solvers.result import NoPlanError, Solution, exceeds
from solvers.search.meter import Meter
from solvers.search.spread import Spreader
from solvers.search.terms import Search

_DUAL_STEP, _HALVINGS, _WIDEST = 8.0, 12, 1e30
_TRIES = 12


class MarginalSequence:
    """One part's spares in order, of which the first `_added` are added to its least stock."""

    def __init__(self, stocking: PartStocking) -> None:
        self.stocking = stocking
        load, most = stocking.part.load, int(stocking.high.max())
        held = np.arange(most)
        site, level = np.nonzero((held >= stocking.low[:, None]) & (held < stocking.high[:, None]))
        gain = -np.diff(erlang_table(load, most), axis=1) * load[:, None]
        self._sites = site[np.lexsort((level, -gain[site, level]))]
        self._is_wait_irregular = stocking.network.time.max() > stocking.part.emergency_time
        """Where a loan is slower than a stockout, one more spare can lengthen the wait."""
        self._estimates: dict[int, tuple[float, float]] = {}
        self._added = min(max(round(load.sum()) - int(stocking.low.sum()), 0), len(site))

    @property
    def stock(self) -> Ints:
        return self._stock(self._added)

    def move_to_best(self, wait_dual: float) -> float:
        """Move to a local minimum of cost + `wait_dual` x wait. Returns the estimated wait."""

        def value(added: int) -> float:
            cost, wait = self._estimate(added)
            return cost + wait_dual * wait

        def local_minimum(added: int) -> int:
            for direction in (1, -1):
                stride = 1
                while stride:
                    other = added + direction * stride
                    if 0 <= other <= len(self._sites) and value(other) < value(added):
                        added, stride = other, stride + stride // 2 + (stride < 2)
                    else:
                        stride //= 2
            return added

        starts = (self._added, len(self._sites)) if self._is_wait_irregular else (self._added,)
        self._added = min(map(local_minimum, starts), key=value)
        return self._estimate(self._added)[1]

    def _stock(self, added: int) -> Ints:
        low = self.stocking.low
        return low + np.bincount(self._sites[:added], minlength=len(low))

    def _estimate(self, added: int) -> tuple[float, float]:
        if added not in self._estimates:
            network, part = self.stocking.network, self.stocking.part
            found = evaluate(network, part, self._stock(added), BEST_APPROXIMATION)
            self._estimates[added] = found.cost, found.wait
        return self._estimates[added]


def marginal_plan(
    sequences: Sequence[MarginalSequence],
    weights: Floats,
    limit: float,
    work: float,
    search: Search,
) -> tuple[Solution[Ints], float]:
    """A plan that meets the limit under the true evaluator, and the dual that gave it.

    Its exact chains take about `work` in all. Each part whose chain does not fit in that gets so
    much more stock that `auto` simulates it instead, which is done briefly here.
    """
    stockings, target = [sequence.stocking for sequence in sequences], limit
    for tries in range(_TRIES):
        dual, estimated_wait = _bisect_dual(sequences, weights, target)
        stocks = _within_work(stockings, [sequence.stock for sequence in sequences], work)
        try:
            cost, wait = measure_all(stockings, stocks, search).T
        except PoolTooLargeError:
            break
        if not exceeds(weights @ wait, limit):
            return Solution(np.array(stocks), float(cost.sum())), dual
        target = (
            min(target, estimated_wait) * limit / (weights @ wait) * math.exp(-0.002 * 2.5**tries)
        )
    raise NoPlanError("No plan that meets the limit was found. Relax it, or allow more time.")


def _bisect_dual(
    sequences: Sequence[MarginalSequence], weights: Floats, target: float
) -> tuple[float, float]:
    """Move the sequences to about the least dual whose estimated wait meets the target.

    Returns that dual and that wait.
    """

    def wait_at(dual: float) -> float:
        pairs = zip(sequences, weights.tolist(), strict=True)
        return sum(weight * sequence.move_to_best(dual * weight) for sequence, weight in pairs)

    if target == math.inf:
        return 0.0, wait_at(0.0)
    high = start = sum(sequence.stocking.part.holding_cost for sequence in sequences) / (
        target or 1.0
    )
    while wait_at(high) > target and high < start * _WIDEST:
        high *= _DUAL_STEP
    if high >= start * _WIDEST:  # No dual reaches the target, so there is none to report.
        return 0.0, wait_at(high)
    while high <= start and high > start * 1e-9 and wait_at(high / _DUAL_STEP) <= target:
        high /= _DUAL_STEP
    low = high / _DUAL_STEP
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if wait_at(middle) > target else (low, middle)
    return high, wait_at(high)


def _within_work(stockings: Sequence[PartStocking], stocks: list[Ints], work: float) -> list[Ints]:
    """Keep the stocks with the quickest chains, and raise the others until they are simulated."""
    needed = np.array(list(map(PartStocking.work_left, stockings, stocks)))
    order = np.argsort(needed, kind="stable")
    for part in order[np.cumsum(needed[order]) > work].tolist():
        stocks[part] = _beyond_exact_chain(stockings[part], stocks[part])
    return stocks


def _beyond_exact_chain(stocking: PartStocking, stock: Ints) -> Ints:
    """Add the fewest spares that make the chain too large for `auto`, if any number does."""
    part, high, more = stocking.part, stocking.high, stock.copy()
    if chosen_evaluator(stocking.evaluator, part, high) == "exact":
        return stock
    while chosen_evaluator(stocking.evaluator, part, more) == "exact":
        more[np.where(more < high, more, np.inf).argmin()] += 1
    return more


def measure_all(stockings: Sequence[PartStocking], stocks: list[Ints], search: Search) -> Floats:
    """The cost and wait of each part's stock, by a brief simulation where that is needed."""
    meter = Meter(search.deadline)

    def measure(part: int) -> tuple[float, float]:
        meter.charge()
        stockings[part].simulate(stocks[part], BRIEF_SIMULATION)
        return stockings[part].measured(stocks[part])[:2]

    return np.array(list(Spreader(search.threads)(measure, range(len(stocks)))))

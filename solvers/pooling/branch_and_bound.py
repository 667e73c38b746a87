"""Branch and bound for `subproblem.py`: branch on the total stock, then on each site's interval.

A single stock that the bounds on intervals leave open is tested by ever costlier bounds of its own,
and only then by its exact chain. Work is counted, never timed, so the answer is the same on every
machine.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.pooling.bounds import birth_death_empty, least_penalty, neighbourhood_empty
from evaluators.pooling.exact import count_states, fits
from solvers.pooling.gap_schedule import pass_gaps
from solvers.pooling.interval_bounds import box_bound, erlang_table, survivors
from solvers.pooling.placement import place_next, placement_work, rearrange
from solvers.pooling.subproblem import FixedTotal, Subproblem
from solvers.result import ROUNDING
from solvers.search.meter import ExhaustedError, Meter, how_many_fit
from solvers.search.terms import Deadline

NEIGHBOURHOODS = ((48, 2), (400, 3), (5000, 4))
"""The tiers of bounds on one stock. Each gives the most states in the chain of a site's
neighbourhood, and how many of the nearest stocked sites that chain must include."""
_BATCH = 2000
_NODES_AT_ONCE = 100_000
_AMPLE_WORK = 1e14
"""Stands for unlimited work. Unlike infinity, it lets the meter show what a pass has spent."""


@dataclass
class _StockBounds:
    """Lower bounds on one stock's penalties, and how many tiers of bounds have been applied."""

    penalties: Floats
    tier: int = 0


class IntervalSearch:
    """`best` is the best stock found and `value` its objective; no stock is below `lower_bound`."""

    def __init__(self, subproblem: Subproblem, deadline: Deadline | None = None) -> None:
        self._subproblem, self._stocking = subproblem, subproblem.stocking
        self._deadline = deadline or Deadline()
        self._load, self._order = self._stocking.part.load, self._stocking.network.order
        self._box = np.stack([self._stocking.low, self._stocking.high])
        self._stock_bounds: dict[bytes, _StockBounds] = {}
        self._sites = len(self._load)
        self._meter = self._placement_meter = Meter(Deadline())
        self.on_improvement: Callable[[], None] = lambda: None
        """Is called when the best stock or the lower bound has improved."""
        self._unmeasured_bound = math.inf
        """The least bound of the stocks that were neither pruned nor measured exactly."""
        self._is_for_bound = False
        self.values: dict[bytes, float] = {}
        """The objective of every stock that was measured, by the stock's bytes."""
        self.best: Ints | None = None
        self.value, self.lower_bound = math.inf, 0.0

    @property
    def stocks(self) -> list[Ints]:
        """All stocks that were measured."""
        return [np.frombuffer(key, np.int64).copy() for key in self.values]

    def guess(self, work: float, known: Sequence[Ints] = ()) -> None:
        """The heuristic: measure the known stocks, and a good one for each promising total.

        If the time or the work runs out first, there may be no best stock afterwards.
        """
        for stock in known:
            self.offer(stock)
        self._placement_meter, self._meter = Meter(self._deadline, work), Meter(self._deadline)
        placed: list[tuple[float, FixedTotal, Ints]] = []
        with suppress(ExhaustedError):
            for total, stock in self._placements():
                bounds = self._bounds_of(total, stock).penalties
                placed.append((total.value + total.scale * bounds[0], total, stock))
                may_be_allowed = (bounds < total.cutoffs(math.inf)).all()
                is_past_best = len(placed) > 1 and placed[-1][0] > placed[-2][0]
                if self.best is None and may_be_allowed and is_past_best:
                    self._try_placed(placed)
            self._try_placed(placed)

    def offer(self, stock: Ints) -> None:
        """Measure a stock that the caller has found, even if the work or the time has run out."""
        self._meter = Meter(Deadline())
        self._measure(stock)

    def root_bound(self, known: float = math.inf) -> float:
        """A quick bound on the value of every stock, or the known value if that is lower."""
        for total in self._totals(lambda: known):  # noqa: B023 (The cutoff is meant to fall.)
            known = min(known, self._bound_of_total(total))
        return known

    def prove(self, gap: float, work: float) -> None:
        """Search until the lower bound is within `gap` of the best value, or `work` is spent."""
        self._meter = Meter(self._deadline, min(work, _AMPLE_WORK))
        self.lower_bound = self.root_bound(self.value)
        with suppress(ExhaustedError):
            for pass_gap in pass_gaps(gap, self._meter):
                if self.lower_bound < self.value * (1 - pass_gap) or self.best is None:
                    self._search_totals(pass_gap)
                    self.lower_bound = max(
                        self.lower_bound, min(self.value * (1 - pass_gap), self._unmeasured_bound)
                    )
                    self.on_improvement()

    def raise_bound(self, gap: float, work: float) -> None:
        """Like `prove`, but only for the bound: skip the stocks that cannot raise it, and start no
        chain that takes more than the remaining work."""
        self._is_for_bound = True
        self.prove(gap, work)

    def list_up_to(self, max_value: float, work: float) -> bool:
        """Measure every stock whose value may be at most `max_value`. Returns whether all were."""
        self._meter = Meter(self._deadline, work)
        try:
            self._search_totals(None, max_value * (1 + 1e-9))
        except ExhaustedError:
            return False
        return self._unmeasured_bound > max_value or self._unmeasured_bound == math.inf

    def _placements(self) -> Iterator[tuple[FixedTotal, Ints]]:
        """Yield the greedy stock of each promising total, while a larger one may be better."""
        stock, high = self._box[0].copy(), self._box[1]
        total = self._subproblem.total(int(stock.sum()))
        while self._subproblem.holding(total.size) < self.value:
            if total.wait_slack > 0 and total.value < self.value:
                yield total, stock.copy()
            if total.size == high.sum():
                return
            total = self._subproblem.total(total.size + 1)
            self._placement_meter.charge(placement_work(stock))
            place_next(self._load, self._order, self._placement_penalty(), stock, high, total.loss)

    def _placement_penalty(self) -> Floats:
        """The penalty that the greedy minimises: transfer time, until some stock is feasible."""
        penalties = self._subproblem.penalties
        guide: Floats = penalties[-1 if self.best is None or not penalties[0].any() else 0]
        return guide

    def _try_placed(self, placed: list[tuple[float, FixedTotal, Ints]]) -> None:
        """Improve the promising greedy stocks by local search, measure them, and clear the list."""
        for bound, total, stock in sorted(placed, key=lambda entry: entry[0]):
            if bound - 0.1 * (bound - total.value) < self.value:
                for guide in self._subproblem.penalties:
                    better = rearrange(
                        self._load,
                        self._order,
                        guide,
                        stock,
                        self._box,
                        total.loss,
                        self._placement_meter,
                    )
                    self._prune_or_measure(total, better, self.value, approximate=True)
        placed.clear()

    def _totals(self, cutoff: Callable[[], float]) -> Iterator[FixedTotal]:
        """Yield each total that may be feasible and below the cutoff, which may fall meanwhile."""
        for size in range(self._box[0].sum(), self._box[1].sum() + 1):
            if self._subproblem.holding(size) >= cutoff():
                return
            total = self._subproblem.total(size)
            if total.wait_slack > 0 and total.value < cutoff():
                yield total

    def _bound_of_total(self, total: FixedTotal) -> float:
        erlang = erlang_table(self._load, total.size)
        bounds = [
            box_bound(self._load, self._order, erlang, total.loss, penalty, self._box)
            for penalty in self._subproblem.penalties
        ]
        allowed = (bounds < total.cutoffs(math.inf)).all()
        return total.value + total.scale * bounds[0] if allowed else math.inf

    def _search_totals(self, pass_gap: float | None, max_value: float = math.inf) -> None:
        """Prune or measure every stock that may beat the best one by more than `pass_gap`.

        Without a `pass_gap`, do so for every stock that may be below `max_value`.
        """

        def cutoff() -> float:
            if pass_gap is None:
                return max_value
            return min(
                self.value * (1 - pass_gap),
                self._unmeasured_bound if self._is_for_bound else math.inf,
            )

        for total in sorted(self._totals(cutoff), key=self._bound_of_total):
            erlang = erlang_table(self._load, total.size)
            boxes = np.empty(
                (self._sites * (total.size.bit_length() + 1) + 2, 2, self._sites), np.int64
            )
            boxes[0], depth = self._box, 1
            stocks, bounds = np.empty((_BATCH, self._sites), np.int64), np.empty(_BATCH)
            while depth:
                depth, found, nodes = survivors(
                    self._load, self._order, erlang, total.loss, self._subproblem.penalties,
                    total.cutoffs(cutoff()), boxes, depth, stocks, bounds, _NODES_AT_ONCE,
                )  # fmt: skip
                self._meter.charge(20 + nodes * self._sites**2 / 100)
                for index in np.argsort(bounds[:found], kind="stable"):
                    if total.value + total.scale * bounds[index] < cutoff():
                        self._prune_or_measure(
                            total, stocks[index].copy(), cutoff(), approximate=False
                        )

    def _prune_or_measure(
        self, total: FixedTotal, stock: Ints, cutoff: float, approximate: bool
    ) -> None:
        """`approximate` also measures a stock whose exact chain is too large."""
        if stock.tobytes() in self.values and self._stocking.measured(stock).exact:
            return
        known, cutoffs, states = (
            self._bounds_of(total, stock),
            total.cutoffs(cutoff),
            count_states(stock),
        )
        is_bounded = self._stocking.is_exact and not self._stocking.is_estimated(stock)
        for size, reach in NEIGHBOURHOODS[known.tier :] if is_bounded and self._load.any() else ():
            if size * self._sites > 2 * states or (known.penalties >= cutoffs).any():
                break
            self._meter.charge(30 + size * self._sites * 0.2)
            empty = neighbourhood_empty(self._load, self._order, stock, size, reach)
            known.penalties = np.maximum(known.penalties, self._penalties(total, stock, empty))
            known.tier += 1
        if (known.penalties >= cutoffs).any():
            return
        is_measurable = approximate or self._stocking.evaluator != "exact" or fits(stock)
        if self._is_for_bound and self._stocking.work(stock) > self._meter.work_left:
            is_measurable = False
        if is_measurable and self._measure(stock):
            return
        self._unmeasured_bound = min(
            self._unmeasured_bound, total.value + total.scale * known.penalties[0]
        )

    def _bounds_of(self, total: FixedTotal, stock: Ints) -> _StockBounds:
        if (known := self._stock_bounds.get(key := stock.tobytes())) is None:
            self._meter.charge(20)
            if len(self._stock_bounds) > how_many_fit(500 + 8 * self._sites, share=0.05):
                self._stock_bounds.clear()
            empty = birth_death_empty(self._load, self._order, stock)
            known = self._stock_bounds[key] = _StockBounds(self._penalties(total, stock, empty))
        return known

    def _penalties(self, total: FixedTotal, stock: Ints, empty: Floats) -> Floats:
        return np.array(
            [
                least_penalty(self._load, self._order, stock, penalty, empty, total.loss)
                for penalty in self._subproblem.penalties
            ]
        )

    def _measure(self, stock: Ints) -> bool:
        """Evaluate the stock and update the best one. Returns whether the evaluation was exact."""
        if (key := stock.tobytes()) not in self.values:
            self._meter.charge(self._stocking.work(stock))
        found = self._stocking.measured(stock)
        value = self.values[key] = self._subproblem.value(found, stock)
        if value < self.value * (1 - ROUNDING):
            self.best, self.value = stock, value
            self.on_improvement()
        return found.exact

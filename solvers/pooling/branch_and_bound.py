"""The best stock of one part: branch on the total, then on each site's interval of stock.

A stock that no interval's bound rules out meets ever dearer bounds of its own, and only then the
exact chain. Work is counted, never timed, so the answer is the same on every machine.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.pooling.bounds import birth_death_empty, least_penalty, neighbourhood_empty
from evaluators.pooling.exact import count_states, fits
from solvers.pooling.intervals import box_bound, erlang_table, survivors
from solvers.pooling.passes import slacks
from solvers.pooling.placement import place_next, placing_work, rearrange
from solvers.pooling.totals import Question, Total
from solvers.result import ROUNDING
from solvers.search.meter import ExhaustedError, Meter, how_many_fit
from solvers.search.terms import Deadline

TIERS = ((48, 2), (400, 3), (5000, 4))
"""The states in a neighbourhood's chain, and how many of a site's nearest stocks it must hold."""
_BATCH = 2000
_NODES_AT_ONCE = 100_000
_AMPLE_WORK = 1e14
"""Years, but unlike infinity it shows what a pass has spent."""


@dataclass
class _Lead:
    """Lower bounds on the penalties of one stock, and how many tiers they have been through."""

    penalties: Floats
    tier: int = 0


class IntervalSearch:
    """`best` and `value` are of the best stock found; no stock has a value below `floor`."""

    def __init__(self, question: Question, deadline: Deadline | None = None) -> None:
        self._question, self._stocking = question, question.stocking
        self._deadline = deadline or Deadline()
        self._load, self._order = self._stocking.part.load, self._stocking.network.order
        self._box = np.stack([self._stocking.low, self._stocking.high])
        self._leads: dict[bytes, _Lead] = {}
        self._sites = len(self._load)
        self._meter = self._placing = Meter(Deadline())
        self.on_gain: Callable[[], None] = lambda: None
        """Is called when the best stock or the floor has improved."""
        self._unsettled = math.inf
        """The least bound of the stocks that were too large to measure exactly."""
        self._is_for_floor = False
        self.values: dict[bytes, float] = {}
        """Of every stock that was measured."""
        self.best: Ints | None = None
        self.value, self.floor = math.inf, 0.0

    @property
    def stocks(self) -> list[Ints]:
        """All that were measured."""
        return [np.frombuffer(key, np.int64).copy() for key in self.values]

    def guess(self, work: float, known: Sequence[Ints] = ()) -> None:
        """Measure the known stocks, and a good one for each total that may beat them.

        If the time or the work runs out first, there may be no best stock afterwards.
        """
        for stock in known:
            self.offer(stock)
        self._placing, self._meter = Meter(self._deadline, work), Meter(self._deadline)
        placed: list[tuple[float, Total, Ints]] = []
        with suppress(ExhaustedError):
            for total, stock in self._placements():
                bounds = self._lead(total, stock).penalties
                placed.append((total.value + total.scale * bounds[0], total, stock))
                may_be_allowed = (bounds < total.cutoffs(math.inf)).all()
                is_past_best = len(placed) > 1 and placed[-1][0] > placed[-2][0]
                if self.best is None and may_be_allowed and is_past_best:
                    self._try_placed(placed)
            self._try_placed(placed)

    def offer(self, stock: Ints) -> None:
        """Measure a stock from elsewhere, whatever the meter says."""
        self._meter = Meter(Deadline())
        self._measure(stock)

    def root_floor(self, known: float = math.inf) -> float:
        """A quick bound on the value of every stock, or the known value if that is lower."""
        for size in range(self._box[0].sum(), self._box[1].sum() + 1):
            if self._question.holding(size) >= known:
                break
            total = self._question.total(size)
            if total.wait_slack > 0 and total.value < known:
                known = min(known, self._root_bound(total))
        return known

    def prove(self, gap: float, work: float) -> None:
        """Raise the floor to within `gap` of the best value, or until `work` is spent."""
        self._meter = Meter(self._deadline, min(work, _AMPLE_WORK))
        self.floor = self.root_floor(self.value)
        with suppress(ExhaustedError):
            for slack in slacks(gap, self._meter):
                if self.floor < self.value * (1 - slack) or self.best is None:
                    self._sweep(slack)
                    self.floor = max(self.floor, min(self.value * (1 - slack), self._unsettled))
                    self.on_gain()

    def raise_floor(self, gap: float, work: float) -> None:
        """As `prove`, but it seeks no better stock where that cannot raise the floor, and begins
        no chain that the work left does not pay for."""
        self._is_for_floor = True
        self.prove(gap, work)

    def list_up_to(self, ceiling: float, work: float) -> bool:
        """Measure every stock whose value may be this or less. Says whether that was finished."""
        self._meter = Meter(self._deadline, work)
        try:
            self._sweep(None, ceiling * (1 + 1e-9))
        except ExhaustedError:
            return False
        return self._unsettled > ceiling or self._unsettled == math.inf

    def _placements(self) -> Iterator[tuple[Total, Ints]]:
        """One spare after another where it seems to do most, while a larger total may be better."""
        stock, high = self._box[0].copy(), self._box[1]
        total = self._question.total(int(stock.sum()))
        while self._question.holding(total.size) < self.value:
            if total.wait_slack > 0 and total.value < self.value:
                yield total, stock.copy()
            if total.size == high.sum():
                return
            total = self._question.total(total.size + 1)
            self._placing.charge(placing_work(stock))
            place_next(self._load, self._order, self._guide(), stock, high, total.loss)

    def _guide(self) -> Floats:
        """The penalty by which guesses are placed: time, until some stock meets the limit."""
        penalties = self._question.penalties
        guide: Floats = penalties[-1 if self.best is None or not penalties[0].any() else 0]
        return guide

    def _try_placed(self, placed: list[tuple[float, Total, Ints]]) -> None:
        for bound, total, stock in sorted(placed, key=lambda entry: entry[0]):
            if bound - 0.1 * (bound - total.value) < self.value:
                for guide in self._question.penalties:
                    better = rearrange(
                        self._load, self._order, guide, stock, self._box, total.loss, self._placing
                    )
                    self._settle(total, better, self.value, approximate=True)
        placed.clear()

    def _totals(self, cutoff: float) -> list[Total]:
        totals = []
        for size in range(self._box[0].sum(), self._box[1].sum() + 1):
            if self._question.holding(size) >= cutoff:
                break
            total = self._question.total(size)
            if total.wait_slack > 0 and total.value < cutoff:
                totals.append(total)
        return totals

    def _root_bound(self, total: Total) -> float:
        erlang = erlang_table(self._load, total.size)
        bounds = [
            box_bound(self._load, self._order, erlang, total.loss, penalty, self._box)
            for penalty in self._question.penalties
        ]
        allowed = (bounds < total.cutoffs(math.inf)).all()
        return total.value + total.scale * bounds[0] if allowed else math.inf

    def _sweep(self, slack: float | None, ceiling: float = math.inf) -> None:
        """Settle every stock that may beat the best by the slack; without one, the ceiling."""

        def cutoff() -> float:
            if slack is None:
                return ceiling
            return min(
                self.value * (1 - slack), self._unsettled if self._is_for_floor else math.inf
            )

        for total in sorted(self._totals(cutoff()), key=self._root_bound):
            erlang = erlang_table(self._load, total.size)
            boxes = np.empty(
                (self._sites * (total.size.bit_length() + 1) + 2, 2, self._sites), np.int64
            )
            boxes[0], depth = self._box, 1
            stocks, bounds = np.empty((_BATCH, self._sites), np.int64), np.empty(_BATCH)
            while depth:
                depth, found, nodes = survivors(
                    self._load, self._order, erlang, total.loss, self._question.penalties,
                    total.cutoffs(cutoff()), boxes, depth, stocks, bounds, _NODES_AT_ONCE,
                )  # fmt: skip
                self._meter.charge(20 + nodes * self._sites**2 / 100)
                for index in np.argsort(bounds[:found], kind="stable"):
                    if total.value + total.scale * bounds[index] < cutoff():
                        self._settle(total, stocks[index].copy(), cutoff(), approximate=False)

    def _settle(self, total: Total, stock: Ints, cutoff: float, approximate: bool) -> None:
        """Rule the stock out by a bound, or else measure it."""
        if stock.tobytes() in self.values and self._stocking.measured(stock).exact:
            return
        lead, cutoffs, states = self._lead(total, stock), total.cutoffs(cutoff), count_states(stock)
        is_bounded = self._stocking.is_exact and not self._stocking.is_estimated(stock)
        for size, reach in TIERS[lead.tier :] if is_bounded and self._load.any() else ():
            if size * self._sites > 2 * states or (lead.penalties >= cutoffs).any():
                break
            self._meter.charge(30 + size * self._sites * 0.2)
            empty = neighbourhood_empty(self._load, self._order, stock, size, reach)
            lead.penalties = np.maximum(lead.penalties, self._penalties(total, stock, empty))
            lead.tier += 1
        if (lead.penalties >= cutoffs).any():
            return
        is_measurable = approximate or self._stocking.evaluator != "exact" or fits(stock)
        if self._is_for_floor and self._stocking.work(stock) > self._meter.work_left:
            is_measurable = False
        if is_measurable and self._measure(stock):
            return
        self._unsettled = min(self._unsettled, total.value + total.scale * lead.penalties[0])

    def _lead(self, total: Total, stock: Ints) -> _Lead:
        if (lead := self._leads.get(key := stock.tobytes())) is None:
            self._meter.charge(20)
            if len(self._leads) > how_many_fit(500 + 8 * self._sites, share=0.05):
                self._leads.clear()
            empty = birth_death_empty(self._load, self._order, stock)
            lead = self._leads[key] = _Lead(self._penalties(total, stock, empty))
        return lead

    def _penalties(self, total: Total, stock: Ints, empty: Floats) -> Floats:
        return np.array(
            [
                least_penalty(self._load, self._order, stock, penalty, empty, total.loss)
                for penalty in self._question.penalties
            ]
        )

    def _measure(self, stock: Ints) -> bool:
        """Says whether it was exact."""
        if (key := stock.tobytes()) not in self.values:
            self._meter.charge(self._stocking.work(stock))
        found = self._stocking.measured(stock)
        value = self.values[key] = self._question.value(found, stock)
        if value < self.value * (1 - ROUNDING):
            self.best, self.value = stock, value
            self.on_gain()
        return found.exact

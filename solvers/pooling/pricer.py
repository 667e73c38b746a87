"""The pricers of `pooling`, which solve `subproblem.py`. A decision is the stock at each site."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.pooling.blocking import ample_stock
from solvers.pooling.branch_and_bound import IntervalSearch
from solvers.pooling.marginal_analysis import MarginalSequence
from solvers.pooling.stocking import PartStocking
from solvers.pooling.subproblem import Subproblem
from solvers.portfolio.pricing import COST, MeasuredPolicies, PricingResult
from solvers.search.meter import Meter
from solvers.search.terms import Deadline

WAIT, FIRST_STOCK = 1, 2
"""The measures are the cost, and the mean wait of the part's demands. With `by_site`, three more
follow for each site, kind after kind: its stock, the share of its demands that its own shelf does
not serve, and their mean wait."""
SITE_STOCK, SITE_UNFILLED, SITE_WAIT = range(3)
DUAL_STEP = 1.4
"""The heuristic runs only at duals that are powers of this, so that nearby rounds share results."""
_LISTED_STEPS = 1


@dataclass(frozen=True)
class HeuristicPricer:
    """The heuristic pricer. Its `lower_bound` is only the best value found, so it is not proven."""

    stockings: Sequence[PartStocking]
    guess_work: float
    deadline: Deadline | None = None
    """Once it has passed, a new run of the heuristic raises `ExhaustedError`."""
    by_site: bool = False
    offers_estimates: bool = False
    """If False, estimated stocks are left out, so each part needs a stock that is verified."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.stockings), FIRST_STOCK + 3 * len(self.stockings[0].low) * self.by_site

    def measured(self, part: Ints, decision: Ints) -> Floats:
        stockings = [self.stockings[each] for each in part.tolist()]
        if not self.offers_estimates:
            stockings = [stocking.without_estimates for stocking in stockings]
        pairs = list(zip(stockings, decision, strict=True))
        found = [[*stocking.measured(stock)[:2]] for stocking, stock in pairs]
        if self.by_site:
            for row, (stocking, stock) in zip(found, pairs, strict=True):
                row += [*stock.tolist(), *stocking.by_site(stock).ravel().tolist()]
        return np.array(found, float)

    def usable(self, duals: Floats) -> Floats:
        """The nearest duals that the search can take: see `AnyDuals`.

        All sites get the least of the duals on stock. A negative one takes at most a third off the
        holding cost, because nearly free spares would make the chains too large.
        """
        usable = duals.clip(0)
        holding = usable[:, COST] * [stocking.part.holding_cost for stocking in self.stockings]
        usable[:, self._stocks] = np.maximum(duals[:, self._stocks].min(axis=1), -holding / 3)[
            :, None
        ]
        return usable

    def ranges(self) -> tuple[Floats, Floats]:
        least, most = np.zeros(self.shape), np.ones(self.shape)
        least[:, self._stocks], most[:, self._stocks] = self.box()
        for row, stocking in zip(most, self.stockings, strict=True):
            part, network = stocking.part, stocking.network
            row[COST] = part.holding_cost * stocking.high.sum()
            row[COST] += part.rate * max(network.cost.max(), part.emergency_cost)
            row[WAIT] = row[-len(network) :] = max(network.time.max(), part.emergency_time)
        return least, most

    def box(self) -> tuple[Ints, Ints]:
        return np.array([each.low for each in self.stockings]), np.array(
            [each.high for each in self.stockings]
        )

    @property
    def _stocks(self) -> slice:
        return slice(FIRST_STOCK, FIRST_STOCK + len(self.stockings[0].low))

    def cheapest(self, duals: Floats, start: Ints | None) -> PricingResult:
        best = []
        for part in range(len(self.stockings)):
            found = self._policies(part, self._candidates(part, duals, 0))
            best.append(found.take(np.argmin(found.value(duals), keepdims=True)))
        policies = MeasuredPolicies.joined(best)
        return PricingResult(policies, policies.value(duals), is_proven=False)

    def within(
        self, duals: Floats, start: PricingResult, cutoffs: Floats, most: int
    ) -> PricingResult:
        lists = [start.policies.take(slice(0))]
        for part in np.flatnonzero(cutoffs >= start.lower_bound).tolist():
            found = self._policies(part, self._candidates(part, duals, _LISTED_STEPS))
            lists.append(found.take(found.value(duals) <= cutoffs[part] * (1 + 1e-9)))
        return PricingResult(MeasuredPolicies.joined(lists).distinct(), cutoffs, is_proven=False)

    def _candidates(self, part: int, duals: Floats, further: int) -> list[Ints]:
        """The heuristic's stocks and the verified ones, without those that may not be offered."""
        stocking = self.stockings[part]
        stocks = [*self._heuristic_stocks(part, duals, further), *stocking.verified_stocks]
        distinct = {stock.tobytes(): stock for stock in stocks}.values()
        return [
            each for each in distinct if self.offers_estimates or not stocking.is_estimated(each)
        ]

    def _heuristic_stocks(self, part: int, duals: Floats, further: int) -> list[Ints]:
        """The stocks found at the 2 + 2 x `further` powers of `DUAL_STEP` nearest the duals."""
        stocking, (cost_weight, wait_dual) = self.stockings[part], duals[part, :FIRST_STOCK]
        if stocking.part.rate == 0:
            return [stocking.low]
        if cost_weight == 0:
            ample = [ample_stock(load, 1e-9) for load in stocking.part.load.tolist()]
            return [np.clip(ample, stocking.low, stocking.high)]
        with np.errstate(divide="ignore"):
            on_stock = duals[part, self._stocks][:1].clip(0)
            own = np.concatenate([[wait_dual], on_stock, duals[part, self._stocks.stop :]])
            own = own / cost_weight
            below = np.floor(np.log(own) / math.log(DUAL_STEP))
        steps = range(-further, 2 + further) if own.any() else [0]
        return [
            stock for step in steps for stock in self._stocks_at(part, DUAL_STEP ** (below + step))
        ]

    def _stocks_at(self, part: int, duals: Floats) -> list[Ints]:
        """The stocks that the heuristic measures at these duals, relative to the cost's weight.

        They are the dual of the mean wait, followed with `by_site` by one of stock and those by
        site.
        """
        stocking = self.stockings[part]
        if (key := (duals.tobytes(), stocking.chain_work)) not in stocking.known.guesses:
            stocking, meter = replace(stocking, verified=()), Meter(self.deadline or Deadline())
            meter.charge()
            by_site = duals[2:].reshape(2, -1) if duals[2:].any() else None
            subproblem = Subproblem(stocking, 1.0, duals[0], math.inf, duals[1:2].sum(), by_site)
            search = IntervalSearch(subproblem, self.deadline)
            search.guess(self.guess_work)
            meter.charge()
            if not (stocks := search.stocks):
                (sequence := MarginalSequence(stocking)).move_to_best(
                    duals[0] + (0 if by_site is None else by_site[1].sum())
                )
                stocks = [sequence.stock]
            stocking.known.guesses[key] = stocks
        return stocking.known.guesses[key]

    def _policies(self, part: int, stocks: Iterable[Ints]) -> MeasuredPolicies:
        decision = np.array(list(stocks), np.int64)
        parts = np.full(len(decision), part)
        return MeasuredPolicies(parts, decision, self.measured(parts, decision))


class _CompleteList(NamedTuple):
    duals: bytes
    cutoff: float
    policies: list[MeasuredPolicies]


@dataclass(frozen=True)
class ExactPricer(HeuristicPricer):
    """The exact pricer: branch and bound from the heuristic's stocks.

    Its lower bounds hold even if the work runs out.
    """

    gap: float = 0.0
    work: float = math.inf
    """The most work for one part in one call, roughly in microseconds."""
    _lists: dict[int, _CompleteList] = field(default_factory=dict, init=False)
    """Each part's last complete list, because a search asks for many at the same duals."""

    def cheapest(self, duals: Floats, start: Ints | None) -> PricingResult:
        guessed = super().cheapest(duals, start)
        stocks, lower_bound = guessed.policies.decision.copy(), guessed.lower_bound.copy()
        for part, stocking in enumerate(self.stockings):
            if self._has_free_stock(duals[part]):
                on_sites, least = duals[part, self._stocks.stop :], stocking.least_by_site.ravel()
                lower_bound[part] = duals[part, WAIT] * stocking.least_wait
                lower_bound[part] += on_sites @ least if self.by_site else 0.0
            elif stocking.part.rate > 0:
                search = self._proof(part, duals, stocks[part].copy())
                assert search.best is not None
                stocks[part], lower_bound[part] = search.best, search.lower_bound
        found = [self._policies(part, [stock]) for part, stock in enumerate(stocks)]
        return PricingResult(MeasuredPolicies.joined(found), lower_bound)

    def within(
        self, duals: Floats, start: PricingResult, cutoffs: Floats, most: int
    ) -> PricingResult:
        lists, lower_bound = [start.policies.take(slice(0))], cutoffs.copy()
        for part in np.flatnonzero(cutoffs >= start.lower_bound).tolist():
            measured, is_complete = self._listed(part, duals, cutoffs[part])
            found = MeasuredPolicies.joined(
                [start.policies.take(slice(part, part + 1)), *measured]
            ).distinct()
            lower_bound[part] = lower_bound[part] if is_complete else start.lower_bound[part]
            values = found.value(duals)
            count = (values <= cutoffs[part] + 1e-9 * abs(cutoffs[part])).sum()
            kept = np.argsort(values, kind="stable")[:count]
            if len(kept) > most:
                lower_bound[part] = min(lower_bound[part], values[kept[most]])
            lists.append(found.take(kept[:most]))
        return PricingResult(MeasuredPolicies.joined(lists), lower_bound)

    def _proof(self, part: int, duals: Floats, guessed: Ints) -> IntervalSearch:
        search = self._search(part, duals)
        search.guess(self.guess_work, [guessed])
        search.prove(self.gap, self.work)
        return search

    def _listed(
        self, part: int, duals: Floats, cutoff: float
    ) -> tuple[list[MeasuredPolicies], bool]:
        """The stocks that were measured, and whether they include all up to the cutoff."""
        last, key = self._lists.get(part), duals[part].tobytes()
        if last and last.duals == key and last.cutoff >= cutoff:
            return last.policies, True
        search, is_endless = (
            self._search(part, duals),
            self._has_free_stock(duals[part]) and not self.by_site,
        )
        is_complete = not is_endless and search.list_up_to(cutoff, self.work)
        policies = [self._policies(part, search.stocks)] if search.values else []
        if is_complete:
            self._lists[part] = _CompleteList(key, cutoff, policies)
        return policies, is_complete

    def _has_free_stock(self, duals: Floats) -> bool:
        return not (duals[COST] or duals[self._stocks].any())

    def _search(self, part: int, duals: Floats) -> IntervalSearch:
        cost, wait, *stock = duals[part, : self._stocks.stop].tolist()
        service = duals[part, self._stocks.stop :]
        by_site = service.reshape(2, -1) if service.any() else None
        stocking = self.stockings[part].without_estimates
        subproblem = Subproblem(stocking, cost, wait, math.inf, sum(stock[:1]), by_site)
        return IntervalSearch(subproblem, self.deadline)


@dataclass(frozen=True)
class BoundingPricer(ExactPricer):
    """The exact pricer for a round that only gives a bound. A part's work grows with its value."""

    work_per_value: float = math.inf

    def _proof(self, part: int, duals: Floats, guessed: Ints) -> IntervalSearch:
        search = self._search(part, duals)
        for stock in guessed, *self.stockings[part].verified_stocks:
            search.offer(stock)
        search.raise_bound(self.gap, min(self.work, self.work_per_value * search.value))
        return search

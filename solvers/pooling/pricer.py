"""The pricers of `pooling`. A decision is the stock at each site."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.pooling.blocking import ample_stock
from solvers.pooling.branch_and_bound import IntervalSearch
from solvers.pooling.ladder import Ladder
from solvers.pooling.stocking import PartStocking
from solvers.pooling.totals import Question
from solvers.portfolio.pricing import COST, MeasuredPolicies, PricingResult
from solvers.search.meter import Meter
from solvers.search.terms import Deadline

WAIT, FIRST_STOCK = 1, 2
"""The measure that follows the cost is the mean wait of the part's demands. `by_site`, three
runs follow: each site's stock, the share of its demands that it does not serve, and their wait."""
SITE_STOCK, SITE_UNFILLED, SITE_WAIT = range(3)
PRICE_STEP = 1.4
"""Guesses are made at the powers of this, so that rounds at nearby prices share them."""
_LISTED_STEPS = 1


@dataclass(frozen=True)
class GuessingPricer:
    """Good stocks, quickly. Its floors are the best that it found, and it says so."""

    stockings: Sequence[PartStocking]
    guess_work: float
    deadline: Deadline | None = None
    """Once it has passed, a new guess raises `ExhaustedError`."""
    by_site: bool = False
    offers_estimates: bool = False
    """Else it leaves out the stocks that are estimated, and each part needs a verified one."""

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

    def usable(self, prices: Floats) -> Floats:
        """All sites have the least price on stock. Spares that were nearly free would make chains
        too large, so it takes no more than a third off their holding cost."""
        usable = prices.clip(0)
        holding = usable[:, COST] * [stocking.part.holding_cost for stocking in self.stockings]
        usable[:, self._stocks] = np.maximum(prices[:, self._stocks].min(axis=1), -holding / 3)[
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

    def cheapest(self, prices: Floats, start: Ints | None) -> PricingResult:
        best = []
        for part in range(len(self.stockings)):
            found = self._policies(part, self._guessed(part, prices, 0))
            best.append(found.take(np.argmin(found.value(prices), keepdims=True)))
        policies = MeasuredPolicies.joined(best)
        return PricingResult(policies, policies.value(prices), is_proven=False)

    def within(
        self, prices: Floats, start: PricingResult, ceilings: Floats, most: int
    ) -> PricingResult:
        lists = [start.policies.take(slice(0))]
        for part in np.flatnonzero(ceilings >= start.lower_bound).tolist():
            found = self._policies(part, self._guessed(part, prices, _LISTED_STEPS))
            lists.append(found.take(found.value(prices) <= ceilings[part] * (1 + 1e-9)))
        return PricingResult(MeasuredPolicies.joined(lists).distinct(), ceilings, is_proven=False)

    def _guessed(self, part: int, prices: Floats, further: int) -> list[Ints]:
        """The guesses and the verified stocks that it may offer."""
        stocking = self.stockings[part]
        stocks = [*self._guesses(part, prices, further), *stocking.verified_stocks]
        distinct = {stock.tobytes(): stock for stock in stocks}.values()
        return [
            each for each in distinct if self.offers_estimates or not stocking.is_estimated(each)
        ]

    def _guesses(self, part: int, prices: Floats, further: int) -> list[Ints]:
        """The stocks met in guessing at the two steps around the price, and so many further."""
        stocking, (cost_price, wait_price) = self.stockings[part], prices[part, :FIRST_STOCK]
        if stocking.part.rate == 0:
            return [stocking.low]
        if cost_price == 0:
            ample = [ample_stock(load, 1e-9) for load in stocking.part.load.tolist()]
            return [np.clip(ample, stocking.low, stocking.high)]
        with np.errstate(divide="ignore"):
            on_stock = prices[part, self._stocks][:1].clip(0)
            own = np.concatenate([[wait_price], on_stock, prices[part, self._stocks.stop :]])
            own = own / cost_price
            below = np.floor(np.log(own) / math.log(PRICE_STEP))
        steps = range(-further, 2 + further) if own.any() else [0]
        return [
            stock for step in steps for stock in self._guess(part, PRICE_STEP ** (below + step))
        ]

    def _guess(self, part: int, prices: Floats) -> list[Ints]:
        """At a price of the mean wait, and perhaps at one of stock and those by site."""
        stocking = self.stockings[part]
        if (key := (prices.tobytes(), stocking.chain_work)) not in stocking.known.guesses:
            stocking, meter = replace(stocking, verified=()), Meter(self.deadline or Deadline())
            meter.charge()
            by_site = prices[2:].reshape(2, -1) if prices[2:].any() else None
            question = Question(stocking, 1.0, prices[0], math.inf, prices[1:2].sum(), by_site)
            search = IntervalSearch(question, self.deadline)
            search.guess(self.guess_work)
            meter.charge()
            if not (stocks := search.stocks):
                (ladder := Ladder(stocking)).climb(
                    prices[0] + (0 if by_site is None else by_site[1].sum())
                )
                stocks = [ladder.stock]
            stocking.known.guesses[key] = stocks
        return stocking.known.guesses[key]

    def _policies(self, part: int, stocks: Iterable[Ints]) -> MeasuredPolicies:
        decision = np.array(list(stocks), np.int64)
        parts = np.full(len(decision), part)
        return MeasuredPolicies(parts, decision, self.measured(parts, decision))


class _WholeList(NamedTuple):
    prices: bytes
    ceiling: float
    policies: list[MeasuredPolicies]


@dataclass(frozen=True)
class ProvingPricer(GuessingPricer):
    """Branch and bound from those guesses. Its floors hold however soon the work runs out."""

    gap: float = 0.0
    work: float = math.inf
    """For each part and question, roughly in microseconds."""
    _lists: dict[int, _WholeList] = field(default_factory=dict, init=False)
    """Each part's last. A search asks for many lists at the same prices."""

    def cheapest(self, prices: Floats, start: Ints | None) -> PricingResult:
        guessed = super().cheapest(prices, start)
        stocks, floor = guessed.policies.decision.copy(), guessed.lower_bound.copy()
        for part, stocking in enumerate(self.stockings):
            if self._is_free(prices[part]):
                on_sites, least = prices[part, self._stocks.stop :], stocking.least_by_site.ravel()
                floor[part] = prices[part, WAIT] * stocking.least_wait
                floor[part] += on_sites @ least if self.by_site else 0.0
            elif stocking.part.rate > 0:
                search = self._proof(part, prices, stocks[part].copy())
                assert search.best is not None
                stocks[part], floor[part] = search.best, search.floor
        found = [self._policies(part, [stock]) for part, stock in enumerate(stocks)]
        return PricingResult(MeasuredPolicies.joined(found), floor)

    def within(
        self, prices: Floats, start: PricingResult, ceilings: Floats, most: int
    ) -> PricingResult:
        lists, floor = [start.policies.take(slice(0))], ceilings.copy()
        for part in np.flatnonzero(ceilings >= start.lower_bound).tolist():
            met, is_whole = self._listed(part, prices, ceilings[part])
            found = MeasuredPolicies.joined(
                [start.policies.take(slice(part, part + 1)), *met]
            ).distinct()
            floor[part] = floor[part] if is_whole else start.lower_bound[part]
            values = found.value(prices)
            count = (values <= ceilings[part] + 1e-9 * abs(ceilings[part])).sum()
            kept = np.argsort(values, kind="stable")[:count]
            if len(kept) > most:
                floor[part] = min(floor[part], values[kept[most]])
            lists.append(found.take(kept[:most]))
        return PricingResult(MeasuredPolicies.joined(lists), floor)

    def _proof(self, part: int, prices: Floats, guessed: Ints) -> IntervalSearch:
        search = self._search(part, prices)
        search.guess(self.guess_work, [guessed])
        search.prove(self.gap, self.work)
        return search

    def _listed(
        self, part: int, prices: Floats, ceiling: float
    ) -> tuple[list[MeasuredPolicies], bool]:
        """The stocks that were met, and whether all up to the ceiling are among them."""
        last, key = self._lists.get(part), prices[part].tobytes()
        if last and last.prices == key and last.ceiling >= ceiling:
            return last.policies, True
        search, is_endless = (
            self._search(part, prices),
            self._is_free(prices[part]) and not self.by_site,
        )
        is_whole = not is_endless and search.list_up_to(ceiling, self.work)
        policies = [self._policies(part, search.stocks)] if search.values else []
        if is_whole:
            self._lists[part] = _WholeList(key, ceiling, policies)
        return policies, is_whole

    def _is_free(self, prices: Floats) -> bool:
        return not (prices[COST] or prices[self._stocks].any())

    def _search(self, part: int, prices: Floats) -> IntervalSearch:
        cost, wait, *stock = prices[part, : self._stocks.stop].tolist()
        service = prices[part, self._stocks.stop :]
        by_site = service.reshape(2, -1) if service.any() else None
        stocking = self.stockings[part].without_estimates
        question = Question(stocking, cost, wait, math.inf, sum(stock[:1]), by_site)
        return IntervalSearch(question, self.deadline)


@dataclass(frozen=True)
class BoundingPricer(ProvingPricer):
    """For a round that is to give only a bound. The work goes to the parts that count most."""

    work_per_value: float = math.inf

    def _proof(self, part: int, prices: Floats, guessed: Ints) -> IntervalSearch:
        search = self._search(part, prices)
        for stock in guessed, *self.stockings[part].verified_stocks:
            search.offer(stock)
        search.raise_floor(self.gap, min(self.work, self.work_per_value * search.value))
        return search

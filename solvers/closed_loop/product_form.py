"""The closed-loop problem with the product-form approximation as its evaluator."""

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.closed_loop.product_form import ENDLESS, Depot, Loop, Orders, running_sums
from evaluators.closed_loop.response import Response, all_but_each, respond
from solvers.allocation.problem import Box, Score, Steps, moved
from solvers.closed_loop.problem import ClosedLoop

_CALL_WORK, _TERM_WORK = 2e-5, 3e-9


class ProductFormProblem(ClosedLoop):
    """A spare at one base can lower the total, so the bound rests on what is monotone.

    In the notation of `evaluators/closed_loop/product_form.py`, the depot's factor D is log-convex,
    which makes the bases' backorders positively dependent (MTP2). A further spare or repairer at
    one base raises its ratios of a_l and the chance of a stockout, and so every other base's
    backorders, in likelihood ratio. One at the depot lowers the ratios of D and that chance. A base
    is therefore best off with the depot at the top of the box and all other bases at its bottom.
    """

    def score(self, levels: Ints) -> Score:
        bases, depot = self._orders(levels), self._depot(levels)
        total = running_sums(bases, self._longest(bases, depot))[-1]
        backlog = depot.backlog(total, sum(base.flow for base in bases))
        return Score(self.outlay(levels), -float(backlog @ total.reward))

    def steps(self, levels: Ints, step: int, wanted: Flags) -> Steps:
        bases, depot = self._orders(levels), self._depot(levels)
        availability = np.zeros(len(levels))
        longest = self._longest(self._orders(np.maximum(levels, levels + step * wanted)), depot)
        for site, others in enumerate(self._all_but_each(bases, longest), start=1):
            for position in (site, self.sites + site):
                if wanted[position]:
                    stock = int(levels[site]) + step * (position == site)
                    repairers = int(levels[self.sites + site]) + step * (position != site)
                    stocks = range(stock, stock + 1)
                    own, rest = self._respond(site, repairers, stocks, others, depot, longest)
                    availability[position] = self.network.weights[site - 1] * own[0] + rest[0]
        for position in (0, self.sites):
            if wanted[position]:
                availability[position] = -self.score(moved(levels, position, step)).loss
        return Steps(self.outlay(levels) + step * self.prices, -availability)

    def availability_bounds(self, box: Box) -> list[Floats]:
        depot = self._depot(np.where(self.unbounded_in(box), ENDLESS, box.high))
        least, most = self._orders(box.low), self._orders(box.high)
        surge = max(high.flow - low.flow for low, high in zip(least, most, strict=True))
        units = max(len(base.backorders.ratios) for base in most)
        longest = self._longest(least, depot, surge, units)
        low, high = box.low.tolist(), box.high.tolist()
        tables = []
        for site, others in enumerate(self._all_but_each(least, longest), start=1):
            stocks = range(low[site], high[site] + 1)
            staff = range(low[self.sites + site], high[self.sites + site] + 1)
            rows = [self._respond(site, r, stocks, others, depot, longest).own for r in staff]
            tables.append(np.array(rows))
        return tables

    def with_instant_depot(self, loop: Loop) -> Floats:
        return loop.availability

    def _depot(self, levels: Ints) -> Depot:
        return Depot(self.network.depot_repair_rate, int(levels[0]), int(levels[self.sites]))

    def _orders(self, levels: Ints) -> list[Orders]:
        stock, repairers = levels.reshape(2, -1).tolist()
        return [
            self.loop(site, repairers[site], stock[site]).orders(stock[site], weight)
            for site, weight in enumerate(self.network.weights.tolist(), start=1)
        ]

    def _longest(self, bases: list[Orders], depot: Depot, surge: float = 0, units: int = 0) -> int:
        """The longest depot backlog to allow for, if one base may add this flow and these units."""
        own = sum(len(base.backorders.ratios) for base in bases)
        longest = depot.longest_backlog(surge + sum(base.flow for base in bases), own + units)
        self.charge(3 * _CALL_WORK + len(bases) * _CALL_WORK + _TERM_WORK * longest * own / 2)
        return longest

    def _all_but_each(self, bases: list[Orders], longest: int) -> list[Orders]:
        self.charge(len(bases) * (_CALL_WORK + _TERM_WORK * longest * min(longest, 150)))
        return all_but_each(bases, longest)

    def _respond(
        self, site: int, repairers: int, stocks: range, others: Orders, depot: Depot, longest: int
    ) -> Response:
        own = min(longest, self.network.bases[site - 1].machines + stocks.stop)
        terms = own * len(others.backorders.reward) + len(stocks) * (own + depot.stock % ENDLESS)
        self.charge(_CALL_WORK + _TERM_WORK * terms)
        return respond(self.loop(site, repairers, stocks[-1]), stocks, others, depot, longest)

"""The other question of a portfolio: the least use of some limits for a given cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.portfolio import NO_LIMIT, Offer, Policies, Portfolio, Pricer, Prices


def with_budget(
    portfolio: Portfolio, budget: float, weights: Floats, error: float = 0.0
) -> Portfolio:
    """Minimise the sum of `weights` x use. The budget becomes the last limit.

    Limits with a positive weight keep their place, but nothing counts against them any more. The
    evaluator may be off by `error` in a plan's uses.
    """
    if portfolio.cost_step:
        steps = np.floor(budget / portfolio.cost_step * (1 + 1e-12))
        budget = min(budget, float(steps * portfolio.cost_step))
    limits = np.append(np.where(weights > 0, 0.0, portfolio.limits), budget)
    guess = None
    if portfolio.guess is not None and (weighted := portfolio.guess @ (weights > 0)) > 0:
        guess = np.append(portfolio.guess, 1.0) * weights.sum() / weighted
    blocks = [_Budgeted(block, weights) for block in portfolio.blocks]
    noise = error * float(weights.max())
    return Portfolio(blocks, limits, guess, noise=noise)


@dataclass(frozen=True)
class _Budgeted:
    """A block whose cost and weighted uses have changed places."""

    inner: Pricer
    weights: Floats

    @cached_property
    def rows(self) -> Ints:
        rows = np.where(Prices(self.weights).of(self.inner.rows) > 0, NO_LIMIT, self.inner.rows)
        return np.column_stack([rows, np.full(len(rows), len(self.weights))])

    def cheapest(self, prices: Prices, start: Offer | None) -> Offer:
        inner_start = None if start is None else _restored(start)
        return self._swapped(self.inner.cheapest(self._inner_prices(prices), inner_start))

    def within(self, prices: Prices, start: Offer, ceilings: Floats, most: int) -> Offer:
        inner_prices = self._inner_prices(prices)
        return self._swapped(self.inner.within(inner_prices, _restored(start), ceilings, most))

    def _inner_prices(self, prices: Prices) -> Prices:
        limits = np.where(self.weights > 0, prices.cost * self.weights, prices.limits[:-1])
        return Prices(limits, cost=float(prices.limits[-1]))

    def _swapped(self, offer: Offer) -> Offer:
        inner = offer.policies
        objective = Prices(self.weights, cost=0.0).value(inner, self.inner.rows)
        use = np.column_stack([inner.use, inner.cost])
        return Offer(Policies(inner.part, inner.decision, objective, use), offer.floor)


def _restored(offer: Offer) -> Offer:
    outer = offer.policies
    cost, use = outer.use[:, -1].copy(), outer.use[:, :-1].copy()
    return Offer(Policies(outer.part, outer.decision, cost, use), offer.floor)

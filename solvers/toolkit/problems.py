"""Two kinds of problem, in plain numbers."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from evaluators import checks
from evaluators.arrays import Ints
from solvers.allocation.problem import Allocation, Box, BoxBound, Goal, Score
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.pricers.listed import ListedPolicies
from solvers.portfolio.pricing import COST, MeasuredPolicies
from solvers.portfolio.problem import common_step


class PolicyChoice:
    """One policy for each part, at least cost, with the summed uses within their limits.

    `costs[part][policy]` is a number, and `uses[part][policy]` has one for each limit. Parts may
    differ in their number of policies. A plan is the number of each part's policy.
    """

    def __init__(
        self, costs: Sequence[ArrayLike], uses: Sequence[ArrayLike], limits: ArrayLike
    ) -> None:
        level = checks.numbers("limits", limits, (None,))
        if not len(costs) or len(costs) != len(uses):
            raise ValueError("costs and uses must each have one entry for every part.")
        tables = []
        for part in range(len(costs)):
            cost = checks.numbers(f"costs[{part}]", costs[part], (None,))
            use = checks.numbers(f"uses[{part}]", uses[part], (len(cost), len(level)))
            number = np.arange(len(cost))
            tables.append(MeasuredPolicies(0 * number + part, number[:, None], np.c_[cost, use]))
        table = MeasuredPolicies.joined(tables)
        rows = LimitRows.totals_of(1 + np.arange(len(level)), level, len(costs))
        cost = table.measures[:, COST]
        guess = cost.mean() * len(costs) / np.where(level > 0, level, 1.0)
        formulation = Formulation([ListedPolicies(table)], rows, guess, common_step(cost))
        self._portfolio = formulation.portfolio()


class StockChoice:
    """A stock at each place, from `min_stock` to `max_stock`, judged by a function of your own.

    With `max_loss` the cost is minimised, and with a `budget` the loss. The cost is `prices` x the
    stock. If no further spare can ever raise the loss, say `is_monotone`: branch and bound then
    rules out whole intervals of stock. Its bound is only as true as that is.
    """

    def __init__(
        self,
        prices: ArrayLike,
        loss: Callable[[tuple[int, ...]], float],
        *,
        max_stock: ArrayLike,
        min_stock: ArrayLike = 0,
        max_loss: float | None = None,
        budget: float | None = None,
        is_monotone: bool = False,
    ) -> None:
        self._prices = checks.numbers("prices", prices, (None,))
        self._low = checks.counts("min_stock", min_stock, self._prices.shape)
        self._high = checks.counts("max_stock", max_stock, self._prices.shape)
        if np.any(self._low > self._high):
            raise ValueError("min_stock must be at most max_stock.")
        if not callable(loss):
            raise ValueError("loss must be a function of the stock.")
        if (max_loss is None) == (budget is None):
            raise ValueError("Give either max_loss or budget.")
        if budget is None:
            self._goal = Goal(float(checks.numbers("max_loss", max_loss, least=-math.inf)))
        else:
            self._goal = Goal(checks.number("budget", budget), is_budget=True)
        self._loss, self._is_monotone = loss, is_monotone


class OwnAllocation(Allocation):
    def __init__(self, stated: StockChoice) -> None:
        super().__init__(stated._goal, stated._low, stated._high)
        self._stated = stated

    def outlay(self, levels: Ints) -> float:
        return float(self._stated._prices @ levels)

    def score(self, levels: Ints) -> Score:
        self.charge(1)
        stock = tuple(levels.tolist())
        loss = checks.numbers(f"The loss at {stock}", self._stated._loss(stock), least=-math.inf)
        return Score(self.outlay(levels), float(loss))

    def relax(self, box: Box, cutoff: float) -> BoxBound | None:
        """No stock of the box loses less than the most that the money buys at every place."""
        found, prices = super().relax(box, cutoff), self._stated._prices
        if found is None or not self._stated._is_monotone:
            return found
        left = (self.goal.allowance if self.goal.is_budget else cutoff) - self.outlay(box.low)
        more = np.divide(max(left, 0.0), prices, out=np.full(len(prices), np.inf), where=prices > 0)
        box = Box(box.low, np.minimum(box.high, box.low + np.floor(more)).astype(np.int64))
        least = self.score(box.high).loss
        if self.goal.is_budget:
            return BoxBound(least, box)
        return BoxBound(found.bound, box) if least <= self.goal.allowance else None

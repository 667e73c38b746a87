"""The linear relaxation of a multiple-choice knapsack, which picks one option from each list.

max_value:  maximise the summed value  subject to  the summed cost <= money
min_cost:   minimise the summed cost   subject to  the summed value >= target
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats, Ints

_ROUNDING = 1e-13


@dataclass(frozen=True)
class RelaxedOptimum:
    """The relaxation's value, the Lagrange multiplier that proves it, and a rounded solution."""

    bound: float
    multiplier: float
    picks: Ints


class RelaxedKnapsack:
    """The first option of each list costs nothing.

    For any multiplier m >= 0, no picks have value - m * cost above the sum of each list's largest
    such difference. So a bound holds however well the multiplier was found.
    """

    def __init__(self, costs: Sequence[Floats], values: Sequence[Floats]) -> None:
        shape = len(costs), max(map(len, costs))
        self._costs, self._values = np.zeros(shape), np.full(shape, -np.inf)
        for row, (cost, value) in enumerate(zip(costs, values, strict=True)):
            self._costs[row, : len(cost)], self._values[row, : len(value)] = cost, value
        self._rows = np.arange(len(costs))
        self._cheapest = np.where(self._costs == 0, self._values, -np.inf).argmax(axis=1)
        self._best = self._values.argmax(axis=1)

    def max_value(self, money: float) -> RelaxedOptimum:
        """An upper bound on the value that the money buys."""
        if self._cost(self._best) <= money:
            return RelaxedOptimum(self._value(self._best), 0.0, self._best)
        multiplier, profit, cheap, dear = self._critical_edge(
            lambda picks: self._cost(picks) > money
        )
        extra = self._costs[self._rows, dear] - self._costs[self._rows, cheap]
        upgraded = self._cost(cheap) + np.cumsum(extra) <= money
        return RelaxedOptimum(
            profit + multiplier * money, multiplier, np.where(upgraded, dear, cheap)
        )

    def min_cost(self, target: float) -> RelaxedOptimum:
        """A lower bound on the cost of reaching this value; infinite if no picks reach it."""
        if self._value(self._cheapest) >= target:
            return RelaxedOptimum(0.0, math.inf, self._cheapest)
        if self._value(self._best) < target:
            return RelaxedOptimum(math.inf, 0.0, self._best)
        multiplier, profit, cheap, dear = self._critical_edge(
            lambda picks: self._value(picks) >= target
        )
        gain = self._values[self._rows, dear] - self._values[self._rows, cheap]
        upgraded = self._value(cheap) + np.cumsum(gain) - gain < target
        bound = max(target - profit - _ROUNDING, 0.0) / multiplier if multiplier > 0 else 0.0
        return RelaxedOptimum(bound, multiplier, np.where(upgraded, dear, cheap))

    def viable(self, optimum: RelaxedOptimum, target: float) -> Flags:
        """Reduced-cost fixing: by list and option, whether picks with it can reach the target.

        `optimum` is the result of `max_value`.
        """
        profit = self._values - optimum.multiplier * self._costs
        reduced_cost = profit.max(axis=1, keepdims=True) - profit
        return np.asarray(
            (reduced_cost <= optimum.bound - target + _ROUNDING) & (reduced_cost < np.inf)
        )

    def _critical_edge(self, is_dear: Callable[[Ints], bool]) -> tuple[float, float, Ints, Ints]:
        """Find the edge of the concave hull of (cost, value) along which `is_dear` becomes true.

        Returns its slope, its intercept, and the picks at its cheap and at its dear end.
        """
        cheap, dear = self._cheapest, self._best
        while True:
            rise = max(self._value(dear) - self._value(cheap), 0.0)
            run = self._cost(dear) - self._cost(cheap)
            slope = rise / run if run > 0 else 0.0
            picks = (self._values - slope * self._costs).argmax(axis=1)
            profit = self._value(picks) - slope * self._cost(picks)
            if not slope or profit <= self._value(cheap) - slope * self._cost(cheap) + _ROUNDING:
                return slope, profit, cheap, dear
            cheap, dear = (cheap, picks) if is_dear(picks) else (picks, dear)

    def _cost(self, picks: Ints) -> float:
        return float(self._costs[self._rows, picks].sum())

    def _value(self, picks: Ints) -> float:
        return float(self._values[self._rows, picks].sum())

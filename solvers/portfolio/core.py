"""The core problem: the choice that is left once the duals have settled most parts."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Floats2, Ints, Ints2
from solvers.portfolio.problem import NO_LIMIT, Policies, Portfolio, Prices
from solvers.portfolio.ties import round_to_bits
from solvers.result import LIMIT_TOLERANCE
from solvers.search.meter import how_many_fit

COPIES = 8
VALUE_BITS = 36
"""Options whose priced values agree to so many bits keep the order of their decisions."""
IDLE_MOVE = 1e-6
"""An option that moves less than this share of the largest move decides nothing, however cheap."""


class Knapsack(NamedTuple):
    """The multiple-choice knapsack problem over the options j of each part:

        minimise    the sum of cost[j] x[j]
        subject to  the sum of load[r, j] x[j]  <=  capacity[r]    for each limit r
                    x[j] is 1 for one option of each part, and 0 for its others

    Options are changes to the part's best policy at the duals, which is its first. Loads and
    capacities are in money, so that all limits compare. The cost of a choice is also a constant,
    plus its `reduced` costs, plus `dual` x the slack of each limit.
    """

    start: Ints
    """Where each part's options begin, and where the last part's end."""
    rows: Ints2
    """Per part, the limit of each load. A spare last limit takes those, all 0, with none."""
    load: Floats2
    cost: Floats
    reduced: Floats
    capacity: Floats
    dual: Floats
    """1, but less for a limit whose dual is too low to scale it by."""

    @property
    def part(self) -> Ints:
        """The part of each option."""
        return np.repeat(np.arange(len(self.rows)), np.diff(self.start))


@dataclass(frozen=True)
class Core:
    knapsack: Knapsack
    options: Policies
    best: Policies
    """Every part's best policy at the duals."""
    cost: float
    """The objective of `best`."""
    value: float
    """The Lagrangian of `best`: the constant in the cost of a choice."""
    scale: Floats
    """The money that a unit of each limit counts for in the knapsack."""

    @classmethod
    def of(cls, portfolio: Portfolio, prices: Prices, policies: Policies) -> "Core":
        """The core of these distinct policies, of which each part has at least one."""
        value = prices.value(policies, portfolio.rows)
        order = np.lexsort((round_to_bits(value, VALUE_BITS), policies.part))
        policies, value = policies.take(order), value[order]
        count = np.bincount(policies.part)
        first = np.cumsum(count) - count
        best, free = policies.take(first), np.flatnonzero(count[policies.part] > 1)
        options = policies.take(free)

        limits, used = portfolio.limits, portfolio.used(best)
        scale = _scale(prices.limits, np.maximum(np.abs(limits), np.abs(used)))
        rows = portfolio.rows[count > 1]
        change = options.use - best.use[options.part]
        rounding = LIMIT_TOLERANCE / 2 * np.abs(limits) + 1e-13 * np.abs(used)
        knapsack = Knapsack(
            start=np.cumsum(np.r_[0, count[count > 1]]),
            rows=np.where(rows == NO_LIMIT, len(limits), rows),
            load=change * Prices(scale).of(portfolio.rows[options.part]),
            cost=options.cost - best.cost[options.part],
            reduced=(value[free] - value[first][options.part]).clip(0),
            capacity=np.append((limits - used + rounding) * scale, 0.0),
            dual=np.append(prices.limits / scale, 0.0),
        )
        cost = float(best.cost.sum()) + portfolio.fixed_cost
        lagrangian = cost + float(prices.limits @ (used - limits))
        return cls(knapsack, options, best, cost, lagrangian, scale)

    @property
    def parts(self) -> int:
        """How many parts have a choice."""
        return len(self.knapsack.rows)

    def among(self, is_kept: Flags) -> "Core":
        """The core with only these options, and each part's best."""
        knapsack, part, is_kept = self.knapsack, self.knapsack.part, is_kept.copy()
        is_kept[knapsack.start[:-1]] = True
        count = np.bincount(part[is_kept], minlength=self.parts)
        is_kept &= count[part] > 1
        knapsack = knapsack._replace(
            start=np.cumsum(np.r_[0, count[count > 1]]),
            rows=knapsack.rows[count > 1],
            load=knapsack.load[is_kept],
            cost=knapsack.cost[is_kept],
            reduced=knapsack.reduced[is_kept],
        )
        return replace(self, knapsack=knapsack, options=self.options.take(is_kept))

    def choice(self, plan: Policies) -> Ints:
        """The options of a plan whose policies are all in the core."""
        chosen = plan.decision[self.options.part]
        return np.flatnonzero((self.options.decision == chosen).all(axis=1))

    def undecided(self, plan: Policies | None, most: int) -> Policies:
        """The policies of the so many parts that the least change in the duals would move.

        The plan's policies are among them. So are the parts in which it leaves the best policy,
        if those are no more than as many.
        """
        policies = Policies.joined([self.best, self.options, *([] if plan is None else [plan])])
        regret = np.full(len(self.best), np.inf)
        np.minimum.at(regret, self.options.part, dual_change_needed(self.knapsack))
        is_held = np.zeros(len(regret), bool)
        is_held[np.argsort(regret, kind="stable")[:most]] = True
        plan = plan or self.best
        if (is_moved := (plan.decision != self.best.decision).any(axis=1)).sum() <= most:
            is_held |= is_moved
        return policies.take(is_held[policies.part])

    def plan(self, choice: Ints) -> Policies:
        """The whole plan that one option per free part stands for."""
        position = np.arange(len(self.best))
        position[self.options.part[choice]] = len(self.best) + np.arange(len(choice))
        return Policies.joined([self.best, self.options.take(choice)]).take(position)


def dual_change_needed(knapsack: Knapsack) -> Floats:
    """By option, about the share by which the duals must change for it to be the part's best."""
    size = np.abs(knapsack.load).sum(axis=1)
    change = (knapsack.reduced + IDLE_MOVE * size.max(initial=0)) / size.clip(1e-200)
    return round_to_bits(change.clip(max=1e9), 16)


def most_policies(like: Policies) -> int:
    """How many such policies a core can be made of, with all the copies that the search makes."""
    return how_many_fit(COPIES * 8 * (2 + like.decision.shape[1] + like.use.shape[1]), share=0.5)


def _scale(duals: Floats, sizes: Floats) -> Floats:
    """Each limit's dual, or where that is next to nothing a small one in keeping with the rest."""
    least = 1e-4 * (duals * sizes).max(initial=0) or 1.0
    return np.maximum(duals, least / np.where(sizes > 0, sizes, 1.0))

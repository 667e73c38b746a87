"""The closed-loop decision as a vector of levels: each site's stock, then each site's repairers."""

import math
from abc import abstractmethod
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.closed_loop.network import Network, Plan
from evaluators.closed_loop.product_form import Loop, loop
from solvers.allocation.problem import Allocation, Box, Goal, Relaxation
from solvers.closed_loop.knapsack import Knapsack
from solvers.portfolio import common_step

_TIGHTENINGS = 6
_LOOP_WORK = 4e-5


@dataclass(frozen=True)
class Choices:
    """What may be chosen, and at what price. Arrays run over the levels."""

    network: Network
    prices: Floats
    owned: Ints
    """Already paid for, and at most the floor."""
    floor: Ints
    most: Floats
    """May be infinite."""

    def outlay(self, levels: Ints) -> float:
        return float(self.prices @ (levels - self.owned))


def plan_of(levels: Ints) -> Plan:
    return Plan(*levels.reshape(2, -1))


class ClosedLoop(Allocation):
    """Loss is minus the total availability. Work is counted in about seconds of one core.

    The relaxation gives each base an availability for each of its options that no choice at the
    other sites exceeds. What is left is a multiple-choice knapsack. Options that cannot be part
    of a better plan shrink the box, which tightens those availabilities in turn.
    """

    def __init__(self, choices: Choices, goal: Goal, ceiling: Ints) -> None:
        super().__init__(goal, choices.floor, ceiling)
        self.maximise = goal.is_budget
        self.network, self.prices, self._choices = choices.network, choices.prices, choices
        self.sites = 1 + len(self.network.bases)
        self._money_step = common_step(self.prices[self.floor < self.ceiling])
        self._twins = _twins(choices, ceiling)
        self._loops: dict[tuple[int, int], Loop] = {}

    @abstractmethod
    def optimistic(self, box: Box) -> list[Floats]:
        """For each base, by its repairers and its stock, the most availability in the box."""

    def outlay(self, levels: Ints) -> float:
        return self._choices.outlay(levels)

    def loop(self, site: int, repairers: int, stock: int) -> Loop:
        """The base's own network, solved at least up to this stock."""
        base, known = self.network.bases[site - 1], self._loops.get((site, repairers))
        if known is None or len(known.throughput) <= base.machines + stock:
            known = self._loops[site, repairers] = loop(base, repairers, 2 * stock + 8)
            self.work += _LOOP_WORK + 1e-7 * len(known.throughput)
        return known

    def relax(self, box: Box, cutoff: float) -> Relaxation | None:
        goal = self.goal
        money, need = (goal.allowance, -cutoff) if goal.is_budget else (cutoff, -goal.allowance)
        box = Box(box.low.copy(), box.high.copy())
        for _ in range(_TIGHTENINGS):
            self._order_twins(box)
            spent = self.outlay(box.low)
            left = self._round_down(money - spent, 1e-10)
            if left < 0 or (box.low > box.high).any():
                return None
            self._cap(box, left, slice(None))
            knapsack = self._knapsack(box)
            most, least = knapsack.most_value(left), knapsack.least_cost(need)
            if most.bound < need or least.bound > left * (1 + 1e-9):
                return None
            picks = (most if goal.is_budget else least).picks
            guess = self._levels(box, picks, box.low if goal.is_budget else box.high)
            before = box.low.copy()
            self._shrink(box, knapsack.viable(most, need))
            self._cap(box, max(left - least.bound, 0.0), slice(None, None, self.sites))
            if np.array_equal(before, box.low):
                break
        bound = -most.bound if goal.is_budget else spent - self._round_down(-least.bound, 1e-6)
        return Relaxation(bound, box, guess, self._split(box))

    def _round_down(self, money: float, slack: float) -> float:
        """The next amount that the prices can add up to, give or take `slack` of a step."""
        if not self._money_step or math.isinf(money):
            return money
        return self._money_step * math.floor(money / self._money_step + slack)

    def _cap(self, box: Box, money: float, where: slice) -> None:
        """Lower the box's top to what the money buys on top of its bottom."""
        prices = self.prices[where]
        count = np.divide(money, prices, out=np.full(len(prices), np.inf), where=prices > 0)
        box.high[where] = np.minimum(box.high[where], box.low[where] + np.floor(count + 1e-7))

    def _order_twins(self, box: Box) -> None:
        """Among interchangeable bases, let none hold more than the one before it."""
        for sites in self._twins:
            box.high[sites] = np.minimum.accumulate(box.high[sites])
            box.low[sites[::-1]] = np.maximum.accumulate(box.low[sites[::-1]])

    def _knapsack(self, box: Box) -> Knapsack:
        costs, values = [], []
        for site, table in enumerate(self.optimistic(box), start=1):
            repairers, stock = np.divmod(np.arange(table.size), table.shape[1])
            costs.append(self.prices[site] * stock + self.prices[self.sites + site] * repairers)
            values.append(self.network.weights[site - 1] * table.ravel())
        return Knapsack(costs, values)

    def _levels(self, box: Box, options: Ints, depot: Ints) -> Ints:
        """The levels of one option per base, with the depot as it is in `depot`."""
        levels = depot.reshape(2, -1).copy()
        repairers, stock = np.divmod(options, (box.high - box.low + 1)[1 : self.sites])
        levels[:, 1:] = box.low.reshape(2, -1)[:, 1:] + (stock, repairers)
        return levels.ravel()

    def _shrink(self, box: Box, viable: Flags) -> None:
        """Fit the box around each base's viable options."""
        low, high = box.low.reshape(2, -1)[:, 1:], box.high.reshape(2, -1)[:, 1:]
        stocks = (high[0] - low[0] + 1)[:, np.newaxis]
        steps = np.array(np.divmod(np.arange(viable.shape[1]), stocks)[::-1])
        high[:] = low + steps.max(axis=2, where=viable, initial=0)
        low += steps.min(axis=2, where=viable, initial=viable.shape[1])

    def _split(self, box: Box) -> tuple[int, int] | None:
        """Settle the depot first: the relaxation takes its best for the price of its least."""
        width = box.high - box.low
        stake = width * (self.prices + 1e-9)
        if width[:: self.sites].any():
            position = self.sites * int(stake[:: self.sites].argmax())
        else:
            position = int(stake.argmax())
        return position, int(box.low[position] + box.high[position]) // 2


def _twins(choices: Choices, ceiling: Ints) -> list[Ints]:
    """The sites of each group of bases that are alike in every respect."""
    terms = np.vstack([choices.prices, choices.owned, choices.floor, ceiling])
    by_site = terms.reshape(8, -1).T
    groups = defaultdict(list)
    for site, base in enumerate(choices.network.bases, start=1):
        groups[base, *by_site[site]].append(site)
    return [np.array(sites) for sites in groups.values() if len(sites) > 1]

"""The closed-loop decision as a vector of levels: each site's stock, then each site's repairers."""

import math
from abc import abstractmethod
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.closed_loop.ceiling import base_ceiling, ceiling, offered_load
from evaluators.closed_loop.network import Plan, RepairNetwork
from evaluators.closed_loop.product_form import Loop, loop
from evaluators.demand.lead_time import poisson_reach
from solvers.allocation.problem import Allocation, Box, BoxBound, Goal
from solvers.closed_loop.knapsack import RelaxedKnapsack
from solvers.portfolio.problem import common_step
from solvers.result import ROUNDING
from solvers.search.meter import how_many_fit

AMPLE_SPARES, AMPLE_PER_UNIT = 300, 4
"""No site is given more spares than this, and this many for each unit that it keeps in use."""
_TIGHTENINGS = 6
_LOOP_WORK = 4e-5


@dataclass(frozen=True)
class LoopChoices:
    """What may be chosen, and at what price. Arrays run over the levels."""

    network: RepairNetwork
    prices: Floats
    owned: Ints
    """Already paid for, and at most the floor."""
    floor: Ints
    most: Floats
    """May be infinite."""

    def outlay(self, levels: Ints) -> float:
        return float(self.prices @ (levels - self.owned))

    def affordable(self, money: float) -> Floats:
        """The most of each level that this much money buys."""
        left = max(money - self.outlay(self.floor), 0.0)
        count = np.full(len(self.prices), math.inf)
        np.divide(left, self.prices, out=count, where=self.prices > 0)
        return np.minimum(self.floor + np.floor(count + 1e-7), self.most)


def plan_of(levels: Ints) -> Plan:
    return Plan(*levels.reshape(2, -1))


class ClosedLoop(Allocation):
    """Loss is minus the total availability. Work is counted in about seconds of one core.

    The relaxation gives each base an availability for each of its options that no choice at the
    other sites exceeds. What is left is a multiple-choice knapsack. Options that cannot be part
    of a better plan shrink the box, which tightens those availabilities in turn.

    Where the money reaches past the ceiling, the ceiling stands for every level from there on: at
    its own cost, and with the availability of endless spares or repairers.
    """

    def __init__(self, choices: LoopChoices, goal: Goal, money: float) -> None:
        """No plan that costs more than `money` is of interest."""
        super().__init__(goal, choices.floor, top := _top(choices, money))
        self.maximise = goal.is_budget
        self.network, self.prices, self._choices = choices.network, choices.prices, choices
        self.sites = 1 + len(self.network.bases)
        self._money_step = common_step(self.prices[self.floor < self.ceiling])
        self._twins = _twins(choices, top)
        self._loops: dict[tuple[int, int], Loop] = {}
        self._held = 0
        self._ceilings: dict[bytes, float] = {}
        self._is_cut = top < choices.affordable(money)
        self.is_cut = bool(self._is_cut[: self.sites].any())
        """The money reaches past the ceiling of some site's stock."""

    @abstractmethod
    def optimistic(self, box: Box) -> list[Floats]:
        """For each base, by its repairers and its stock, the most availability in the box."""

    @abstractmethod
    def alone(self, loop: Loop) -> Floats:
        """By its number of units, the most availability that a base has with an instant depot."""

    def outlay(self, levels: Ints) -> float:
        return self._choices.outlay(levels)

    def endless_in(self, box: Box) -> Flags:
        """The positions at which the box has no true top."""
        return np.asarray(self._is_cut & (box.high == self.ceiling))

    def cutoff(self, objective: float) -> float:
        if self.goal.is_budget:
            return super().cutoff(objective)
        return objective - max(self._money_step / 2, ROUNDING * objective)

    def quick_bound(self) -> float:
        """As if the depot were instant, and repairers were free."""
        costs, values = [], []
        for site, base in enumerate(self.network.bases, start=1):
            low, high = int(self.floor[site]), int(self.ceiling[site])
            own = self.alone(self.loop(site, int(self.ceiling[self.sites + site]), high))
            own = own[base.machines + low : base.machines + high + 1].copy()
            own[-1] = 1.0 if self._is_cut[site] else own[-1]
            costs.append(self.prices[site] * np.arange(len(own)))
            values.append(self.network.weights[site - 1] * own)
        knapsack, spent = RelaxedKnapsack(costs, values), self.outlay(self.floor)
        if self.goal.is_budget:
            return -knapsack.most_value(self.goal.allowance - spent).bound
        return spent + knapsack.least_cost(-self.goal.allowance).bound

    def loop(self, site: int, repairers: int, stock: int) -> Loop:
        """The base's own network, solved at least up to this stock."""
        base, known = self.network.bases[site - 1], self._loops.get((site, repairers))
        if known is None or len(known.throughput) <= base.machines + stock:
            units = base.machines + 2 * stock + 8
            self.charge(_LOOP_WORK + 1e-7 * units)
            self._held += units
            if self._held > how_many_fit(16, share=0.25):
                self._loops, self._held = {}, units
            known = self._loops[site, repairers] = loop(base, repairers, 2 * stock + 8)
        return known

    def relax(self, box: Box, cutoff: float) -> BoxBound | None:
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
            if (top := self._most_availability(box)) < need:
                return None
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
        cost = spent - self._round_down(-least.bound, 1e-6)
        bound = -min(most.bound, top) if goal.is_budget else cost
        is_endless = bool(self.endless_in(box)[: self.sites].any())
        return BoxBound(bound, box, guess, self._split(box), is_endless)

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

    def _knapsack(self, box: Box) -> RelaxedKnapsack:
        costs, values, endless = [], [], self.endless_in(box)
        for site, table in enumerate(self.optimistic(box), start=1):
            if endless[site]:
                table[:, -1] = np.maximum(table[:, -1], self._with_endless_stock(box, site))
            repairers, stock = np.divmod(np.arange(table.size), table.shape[1])
            costs.append(self.prices[site] * stock + self.prices[self.sites + site] * repairers)
            values.append(self.network.weights[site - 1] * table.ravel())
        return RelaxedKnapsack(costs, values)

    def _most_availability(self, box: Box) -> float:
        """What the shops allow. Endless stocks at several bases still share the depot."""
        endless = self.endless_in(box)
        if not endless[1 : self.sites].any():
            return math.inf
        repairers = np.where(endless, np.inf, box.high)[self.sites :]
        if (key := repairers.tobytes()) not in self._ceilings:
            self._ceilings[key] = ceiling(self.network, repairers).availability + 1e-12
        return self._ceilings[key]

    def _with_endless_stock(self, box: Box, site: int) -> Floats:
        """By its repairers, the most availability of a base that has the depot to itself."""
        base, staff = self.network.bases[site - 1], self.sites + site
        most = np.where(self.endless_in(box), np.inf, box.high)
        repairers = np.append(np.arange(box.low[staff], box.high[staff]), most[staff])
        return base_ceiling(base, repairers, most[self.sites] * self.network.depot_repair_rate)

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


def _top(choices: LoopChoices, money: float) -> Ints:
    """The highest levels worth a look.

    A shop needs no more repairers than there are units, nor than its full load ever keeps busy.
    """
    bases = choices.network.bases
    in_use = np.array([0.0, *(b.machines + b.demand * b.transport_time for b in bases)])
    in_use[0] = in_use.sum()
    stock, repairers = choices.affordable(money).reshape(2, -1)
    ample = plan_of(choices.floor).stock + AMPLE_SPARES + AMPLE_PER_UNIT * in_use
    stock = np.floor(np.minimum(stock, ample))
    units = stock + np.array([0, *(base.machines for base in bases)])
    units[0] = units.sum()
    ever_busy = poisson_reach(offered_load(choices.network))
    top = np.append(stock, np.minimum.reduce([repairers, units, ever_busy]))
    return np.maximum(top, choices.floor).astype(np.int64)


def _twins(choices: LoopChoices, top: Ints) -> list[Ints]:
    """The sites of each group of bases that are alike in every respect."""
    terms = np.vstack([choices.prices, choices.owned, choices.floor, top])
    by_site = terms.reshape(8, -1).T
    groups = defaultdict(list)
    for site, base in enumerate(choices.network.bases, start=1):
        groups[base, *by_site[site]].append(site)
    return [np.array(sites) for sites in groups.values() if len(sites) > 1]

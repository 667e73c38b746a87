"""The closed-loop problem. Its levels x are each site's stock, and then each site's repairers.

    minimise  prices . (x - owned)  subject to  availability(x) >= target,    or for a budget
    maximise  availability(x)       subject to  prices . (x - owned) <= budget,

with least <= x <= most in whole numbers. The availability is the weighted mean over the bases of
the chance that all their machines run. Site 0 is the depot.
"""

import math
from abc import abstractmethod
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.closed_loop.network import Plan, RepairNetwork
from evaluators.closed_loop.product_form import Loop, loop
from evaluators.closed_loop.upper_bound import availability_bound, base_bound, offered_load
from evaluators.demand.lead_time import poisson_reach
from solvers.allocation.problem import Allocation, Box, BoxBound, Goal
from solvers.closed_loop.knapsack import RelaxedKnapsack
from solvers.portfolio.problem import common_step
from solvers.result import ROUNDING
from solvers.search.meter import how_many_fit

AMPLE_SPARES, AMPLE_PER_UNIT = 300, 4
"""The search adds at most the first number of spares to a site, plus the second for each unit that
it keeps in use."""
_TIGHTENINGS = 6
_LOOP_WORK = 4e-5


@dataclass(frozen=True)
class LoopChoices:
    """The range and the price of each level. The arrays run over the levels."""

    network: RepairNetwork
    prices: Floats
    owned: Ints
    """The levels that are already paid for. They are at most `least`."""
    least: Ints
    most: Floats
    """The upper bounds, which may be infinite."""

    def outlay(self, levels: Ints) -> float:
        return float(self.prices @ (levels - self.owned))

    def affordable(self, money: float) -> Floats:
        """The most of each level that this much money buys."""
        left = max(money - self.outlay(self.least), 0.0)
        count = np.full(len(self.prices), math.inf)
        np.divide(left, self.prices, out=count, where=self.prices > 0)
        return np.minimum(self.least + np.floor(count + 1e-7), self.most)


def plan_of(levels: Ints) -> Plan:
    return Plan(*levels.reshape(2, -1))


class ClosedLoop(Allocation):
    """The loss is minus the availability. Work is counted in about seconds of one core.

    An *option* of a base is a pair of its stock and its repairers. The relaxation of a box gives
    each option an availability that no choice at the other sites exceeds. What is left is a
    multiple-choice knapsack. Options that cannot be part of a better plan shrink the box, which
    tightens those availabilities in turn.

    A range is *truncated* if the money buys more than its highest level. That level then stands for
    all higher ones: at its own cost, and with the availability of unlimited spares or repairers.
    """

    def __init__(self, choices: LoopChoices, goal: Goal, money: float = math.inf) -> None:
        """No plan that costs more than the budget, or else than `money`, is of interest."""
        money = goal.allowance if goal.is_budget else money
        super().__init__(goal, choices.least, top := _search_limits(choices, money))
        self.maximise = goal.is_budget
        self.network, self.prices, self._choices = choices.network, choices.prices, choices
        self.sites = 1 + len(self.network.bases)
        self._money_step = common_step(self.prices[self.min_levels < self.max_levels])
        self._identical_bases = _identical_bases(choices, top)
        self._loops: dict[tuple[int, int], Loop] = {}
        self._held = 0
        self._shop_bounds: dict[bytes, float] = {}
        self._is_truncated = top < choices.affordable(money)
        self.is_stock_truncated = bool(self._is_truncated[: self.sites].any())
        """Whether the range of some site's stock is truncated."""

    @abstractmethod
    def availability_bounds(self, box: Box) -> list[Floats]:
        """For each base, by repairers and stock, an upper bound on its availability in the box."""

    @abstractmethod
    def with_instant_depot(self, loop: Loop) -> Floats:
        """By number of units, an upper bound on a base's availability with an instant depot."""

    def outlay(self, levels: Ints) -> float:
        return self._choices.outlay(levels)

    def unbounded_in(self, box: Box) -> Flags:
        """The positions at which the box reaches the top of a truncated range."""
        return np.asarray(self._is_truncated & (box.high == self.max_levels))

    def cutoff(self, objective: float) -> float:
        if self.goal.is_budget:
            return super().cutoff(objective)
        return objective - max(self._money_step / 2, ROUNDING * objective)

    def quick_bound(self) -> float:
        """The knapsack bound if the depot took no time, and repairers were free."""
        costs, values = [], []
        for site, base in enumerate(self.network.bases, start=1):
            low, high = int(self.min_levels[site]), int(self.max_levels[site])
            own = self.with_instant_depot(
                self.loop(site, int(self.max_levels[self.sites + site]), high)
            )
            own = own[base.machines + low : base.machines + high + 1].copy()
            own[-1] = 1.0 if self._is_truncated[site] else own[-1]
            costs.append(self.prices[site] * np.arange(len(own)))
            values.append(self.network.weights[site - 1] * own)
        knapsack, spent = RelaxedKnapsack(costs, values), self.outlay(self.min_levels)
        if self.goal.is_budget:
            return -knapsack.max_value(self.goal.allowance - spent).bound
        return spent + knapsack.min_cost(-self.goal.allowance).bound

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
        money, target = (goal.allowance, -cutoff) if goal.is_budget else (cutoff, -goal.allowance)
        box = Box(box.low.copy(), box.high.copy())
        for _ in range(_TIGHTENINGS):
            self._break_symmetry(box)
            spent = self.outlay(box.low)
            left = self._round_down(money - spent, 1e-10)
            if left < 0 or (box.low > box.high).any():
                return None
            self._cap(box, left, slice(None))
            if (top := self._shop_bound(box)) < target:
                return None
            knapsack = self._knapsack(box)
            most, least = knapsack.max_value(left), knapsack.min_cost(target)
            if most.bound < target or least.bound > left * (1 + 1e-9):
                return None
            picks = (most if goal.is_budget else least).picks
            guess = self._levels(box, picks, box.low if goal.is_budget else box.high)
            before = box.low.copy()
            self._shrink(box, knapsack.viable(most, target))
            self._cap(box, max(left - least.bound, 0.0), slice(None, None, self.sites))
            if np.array_equal(before, box.low):
                break
        cost = spent - self._round_down(-least.bound, 1e-6)
        bound = -min(most.bound, top) if goal.is_budget else cost
        is_unbounded = bool(self.unbounded_in(box)[: self.sites].any())
        return BoxBound(bound, box, guess, self._split(box), is_unbounded)

    def _round_down(self, money: float, slack: float) -> float:
        """Round down to a multiple of the prices' common step, forgiving `slack` of a step."""
        if not self._money_step or math.isinf(money):
            return money
        return self._money_step * math.floor(money / self._money_step + slack)

    def _cap(self, box: Box, money: float, where: slice) -> None:
        """Lower the box's top to its bottom plus what this much money buys."""
        prices = self.prices[where]
        count = np.divide(money, prices, out=np.full(len(prices), np.inf), where=prices > 0)
        box.high[where] = np.minimum(box.high[where], box.low[where] + np.floor(count + 1e-7))

    def _break_symmetry(self, box: Box) -> None:
        """Among interchangeable bases, let none hold more than the one before it."""
        for sites in self._identical_bases:
            box.high[sites] = np.minimum.accumulate(box.high[sites])
            box.low[sites[::-1]] = np.maximum.accumulate(box.low[sites[::-1]])

    def _knapsack(self, box: Box) -> RelaxedKnapsack:
        costs, values, unbounded = [], [], self.unbounded_in(box)
        for site, table in enumerate(self.availability_bounds(box), start=1):
            if unbounded[site]:
                table[:, -1] = np.maximum(table[:, -1], self._with_unlimited_stock(box, site))
            repairers, stock = np.divmod(np.arange(table.size), table.shape[1])
            costs.append(self.prices[site] * stock + self.prices[self.sites + site] * repairers)
            values.append(self.network.weights[site - 1] * table.ravel())
        return RelaxedKnapsack(costs, values)

    def _shop_bound(self, box: Box) -> float:
        """The availability that the repair capacity allows. This is needed because the knapsack
        lets each base with unlimited stock have the whole depot."""
        unbounded = self.unbounded_in(box)
        if not unbounded[1 : self.sites].any():
            return math.inf
        repairers = np.where(unbounded, np.inf, box.high)[self.sites :]
        if (key := repairers.tobytes()) not in self._shop_bounds:
            self._shop_bounds[key] = (
                availability_bound(self.network, repairers).availability + 1e-12
            )
        return self._shop_bounds[key]

    def _with_unlimited_stock(self, box: Box, site: int) -> Floats:
        """By repairers, the availability of a base with unlimited stock and the whole depot."""
        base, staff = self.network.bases[site - 1], self.sites + site
        most = np.where(self.unbounded_in(box), np.inf, box.high)
        repairers = np.append(np.arange(box.low[staff], box.high[staff]), most[staff])
        return base_bound(base, repairers, most[self.sites] * self.network.depot_repair_rate)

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
        """Branch on the depot first: the relaxation gets its top for the price of its bottom."""
        width = box.high - box.low
        stake = width * (self.prices + 1e-9)
        if width[:: self.sites].any():
            position = self.sites * int(stake[:: self.sites].argmax())
        else:
            position = int(stake.argmax())
        return position, int(box.low[position] + box.high[position]) // 2


def _search_limits(choices: LoopChoices, money: float) -> Ints:
    """The highest levels that are searched.

    A shop needs no more repairers than there are units, nor than its full load ever keeps busy.
    """
    bases = choices.network.bases
    in_use = np.array([0.0, *(b.machines + b.demand * b.transport_time for b in bases)])
    in_use[0] = in_use.sum()
    stock, repairers = choices.affordable(money).reshape(2, -1)
    ample = plan_of(choices.least).stock + AMPLE_SPARES + AMPLE_PER_UNIT * in_use
    stock = np.floor(np.minimum(stock, ample))
    units = stock + np.array([0, *(base.machines for base in bases)])
    units[0] = units.sum()
    ever_busy = poisson_reach(offered_load(choices.network))
    top = np.append(stock, np.minimum.reduce([repairers, units, ever_busy]))
    return np.maximum(top, choices.least).astype(np.int64)


def _identical_bases(choices: LoopChoices, top: Ints) -> list[Ints]:
    """The sites of each group of bases that are alike in every respect."""
    terms = np.vstack([choices.prices, choices.owned, choices.least, top])
    by_site = terms.reshape(8, -1).T
    groups = defaultdict(list)
    for site, base in enumerate(choices.network.bases, start=1):
        groups[base, *by_site[site]].append(site)
    return [np.array(sites) for sites in groups.values() if len(sites) > 1]

"""A plan by diving: settle the part that the LP splits most widely, and solve the LP again.

A busy, dear part can be split between policies that lie far apart, above all under a fill rate.
Exchanges at the first prices then pay too much to make up for it. The LP is over the options that
the least change in the prices would choose:

    minimise    the sum of cost[j] x[j]
    subject to  the sum of load[r, j] x[j]  <=  capacity[r]    for each limit r
                the sum of x[j] over a part's options  =  1,    x >= 0
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.backends.programs import program_of, solve_with_duals
from solvers.portfolio.finish.core import Core, Knapsack, nearness
from solvers.portfolio.finish.improving import Beams
from solvers.portfolio.finish.incumbent import Incumbent
from solvers.portfolio.finish.rounding import exchange
from solvers.portfolio.problem import Policies, Portfolio, Prices
from solvers.portfolio.rounds import Rounds
from solvers.portfolio.ties import steadied
from solvers.search.meter import Meter
from solvers.search.terms import Search

OVERRUN = 100.0
"""What the LP pays for a unit of load beyond a capacity, so that it always has a solution."""
EXCLUDED, WHOLE = 1e150, 1e-9
SPENT = 0.9
"""A dive ends once its LP has risen by this share of the gap, and so has little left to gain."""
BEAM_SIZE = 4
"""Of the beam searches that then settle all other parts, at the last duals."""
WIDENINGS, IDLE = 4, 1e-4
"""An LP takes new options so often, if they gain this share of the largest load."""


class _Mix(NamedTuple):
    value: float
    weights: Floats
    """By option."""
    duals: Floats


def dive(
    portfolio: Portfolio,
    rounds: Rounds,
    prices: Prices,
    core: Core,
    incumbent: Incumbent,
    search: Search,
) -> None:
    """`core` has the generated policies. A part gets more to choose from before it is settled."""
    effort, floor = search.effort.portfolio, rounds.cheapest(prices).floor
    known = Policies.joined([core.best, core.options]).distinct()
    diving = _Dive(core, search, known.take(slice(0)), known.take(slice(0)))
    is_listed, programs = np.zeros(len(portfolio), bool), 0
    while programs + diving.programs < effort.dive_programs and (part := diving.widest()) >= 0:
        if not is_listed[part]:
            low, high, share = diving.splits()
            is_new = np.isin(np.arange(len(portfolio)), low.part) & ~is_listed
            ceilings = np.where(is_new, floor + incumbent.cost - incumbent.floor, -math.inf)
            listed = rounds.within(ceilings, effort.dive_list).policies
            more = Policies.joined([listed, *rounds.between(low, high, share)])
            known, is_listed = Policies.joined([known, more]).distinct(), is_listed | is_new
            core, programs = Core.of(portfolio, prices, known), programs + diving.programs
            diving = _Dive(core, search, diving.held, diving.settled)
            continue
        diving.settle(part)
        if (choice := exchange(diving.repriced())) is not None:
            incumbent.consider(core.plan(choice))
        lost = core.cost + diving.mix.value - incumbent.floor
        if lost >= SPENT * (incumbent.cost - incumbent.floor) or incumbent.is_within(search.gap):
            break
    if not incumbent.is_within(search.gap):
        left = known.take(_are_open(known, diving.settled))
        prices = Prices(diving.mix.duals[:-1] * core.scale)
        Beams(incumbent).run(Core.of(portfolio, prices, left), BEAM_SIZE, search)


def _are_open(policies: Policies, settled: Policies) -> Flags:
    """All of a part that is not settled, and the one that a settled part was given."""
    return ~np.isin(policies.part, settled.part) | policies.among(settled)


class _Dive:
    def __init__(self, core: Core, search: Search, held: Policies, settled: Policies) -> None:
        self._options, self._knapsack, self._backend = core.options, core.knapsack, search.backend
        self._part = core.knapsack.part
        self._meter, self.programs = Meter(search.deadline), 0
        self._most, self.settled = search.effort.portfolio.dive_options, settled
        self._is_open = _are_open(core.options, settled)
        self._is_held = core.options.among(held)
        self._hold(np.argsort(nearness(core.knapsack), kind="stable")[: self._most])
        self.mix = self._solve(self._is_open)

    @property
    def held(self) -> Policies:
        return self._options.take(self._is_held)

    def widest(self) -> int:
        """The part that is split most widely, or -1 if none is split."""
        weights = self.mix.weights * (np.bincount(self._part, self.mix.weights > 0) > 1)[self._part]
        spread = np.bincount(self._options.part, weights * self._distance()).astype(float)
        return int(steadied(spread, 16).argmax()) if spread.any() else -1

    def splits(self) -> tuple[Policies, Policies, Floats]:
        """Of each split part, the two options that weigh most, and the second one's share."""
        weights, part = self.mix.weights, self._part
        used = np.flatnonzero(weights > 0)
        used = used[np.lexsort((-weights[used], part[used]))]
        is_first = np.diff(part[used], prepend=-1) > 0
        at = np.flatnonzero(is_first[:-1] & ~is_first[1:])
        first, second = used[at], used[at + 1]
        share = weights[second] / (weights[first] + weights[second])
        return self._options.take(first), self._options.take(second), share

    def settle(self, part: int) -> None:
        """Give this part the best of a few options."""
        is_own, distance = self._options.part == part, self._distance()
        own = np.flatnonzero(is_own)
        tried = set(own[self.mix.weights[own] > 0].tolist())
        for share in (0.02, 0.2, 2):
            tried.add(own[np.argmin(self._knapsack.reduced[own] + share * distance[own])])
        each, options = np.arange(len(is_own)), sorted(tried)
        self._hold(np.array(options))
        choices = [self._is_open & (~is_own | (each == option)) for option in options]
        mixes = list(map(self._solve, choices))
        best = int(steadied(np.array([mix.value for mix in mixes]), 24).argmin())
        self._is_open, self.mix = choices[best], mixes[best]
        self.settled = Policies.joined([self.settled, self._options.take(each == options[best])])
        self._release()

    def _distance(self) -> Floats:
        """Of each option's loads from those of its part's mix."""
        load = self._knapsack.load
        mean = np.add.reduceat(self.mix.weights[:, None] * load, self._knapsack.start[:-1])
        return np.asarray(np.abs(load - mean[self._part]).sum(axis=1))

    def repriced(self) -> Knapsack:
        """At the last LP's duals, without options that are better than the LP knew."""
        reduced = self._reduced(self.mix.duals, self._is_open)
        is_offered = (self._is_held & self._is_open) | (reduced >= 0)
        reduced = np.where(is_offered, reduced.clip(0), EXCLUDED)
        return self._knapsack._replace(reduced=reduced, dual=self.mix.duals)

    def _hold(self, options: Ints) -> None:
        self._is_held[options] = True
        self._is_held[self._knapsack.start[self._part[self._is_held]]] = True

    def _release(self) -> None:
        """Keep the LP small: let go of the options that its last duals leave furthest behind."""
        reduced = self._reduced(self.mix.duals, self._is_open)
        distance = self._distance().clip(1e-200)
        behind = steadied(np.minimum(reduced, 1e9 * distance) / distance, 16)
        self._is_held[self._knapsack.start[:-1]] = False
        spare = np.flatnonzero(self._is_held & self._is_open & (self.mix.weights == 0))
        self._is_held &= self.mix.weights > 0
        self._hold(spare[np.argsort(behind[spare], kind="stable")[: self._most]])

    def _reduced(self, duals: Floats, is_open: Flags) -> Floats:
        """Against each part's best option in the LP."""
        knapsack, first = self._knapsack, self._knapsack.start[:-1]
        value = knapsack.cost + (knapsack.load * duals[knapsack.rows[self._part]]).sum(axis=1)
        value = np.where(is_open, value, EXCLUDED)
        is_held = self._is_held.copy()
        is_held[first] = True
        return value - np.minimum.reduceat(np.where(is_held, value, EXCLUDED), first)[self._part]

    def _solve(self, is_open: Flags) -> _Mix:
        """Options that would improve the LP are added, a few times over."""
        for _ in range(WIDENINGS):
            mix = self._solve_held(is_open)
            reduced = self._reduced(mix.duals, is_open)
            wanted = np.flatnonzero(reduced < -IDLE * np.abs(self._knapsack.load).max())
            if not len(wanted):
                return mix
            self._hold(wanted[np.argsort(reduced[wanted], kind="stable")[: self._most // 8]])
        return self._solve_held(is_open)

    def _solve_held(self, is_open: Flags) -> _Mix:
        """The solver sees reduced costs, and a part's best option as the slack of its row. It then
        starts from the core's prices, and needs few steps."""
        self._meter.charge()
        self.programs += 1
        knapsack, first = self._knapsack, self._knapsack.start[:-1]
        is_column, has_best = is_open & self._is_held, is_open[first]
        is_column[first] = False
        held, limits = np.flatnonzero(is_column), len(knapsack.capacity)
        load, count, each = knapsack.load[held], len(held), np.arange(limits)
        unit = (np.abs(load).max(initial=0) or 1.0) / 1e4
        column, place = np.nonzero(np.abs(load) > 1e-8 * unit)
        parts, convexity = np.unique(self._part[held], return_inverse=True)
        entries: tuple[Ints, Ints, Floats] = (
            np.r_[knapsack.rows[self._part[held[column]], place], limits + convexity, each, each],
            np.r_[column, : count + 2 * limits],
            np.r_[load[column, place] / unit, np.ones(count + limits), -np.ones(limits)],
        )
        cost = np.r_[knapsack.reduced[held] / unit, knapsack.dual, OVERRUN - knapsack.dual]
        levels = np.r_[(knapsack.capacity / unit).clip(max=1e4 * (count + 1)), np.ones(len(parts))]
        program = program_of(cost, entries, levels, np.r_[np.ones(limits, bool), ~has_best[parts]])
        values, duals = solve_with_duals(program, self._backend)
        weights = np.zeros(len(self._part))
        weights[held] = values[:count]
        weights[first] = has_best * (1 - np.add.reduceat(weights, first))
        value = knapsack.cost @ weights + OVERRUN * unit * values[count + limits :].sum()
        prices = steadied((knapsack.dual - duals[:limits]).clip(0), 24)
        return _Mix(float(value), weights * (weights > WHOLE), prices)

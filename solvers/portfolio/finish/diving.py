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
from solvers.portfolio.finish.incumbent import Incumbent
from solvers.portfolio.finish.rounding import exchange
from solvers.portfolio.problem import Policies, Portfolio, Prices
from solvers.portfolio.rounds import Rounds
from solvers.portfolio.ties import steadied
from solvers.search.meter import Meter
from solvers.search.terms import Search

OVERRUN = 100.0
"""What the LP pays for a unit of load beyond a capacity, so that it always has a solution."""
EXCLUDED = 1e150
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
    """`core` has the generated policies. The parts that its LP splits get more to choose from."""
    effort = search.effort.portfolio
    first = _Dive(core.knapsack, search, np.zeros(len(core.options), bool))
    is_split = np.zeros(len(portfolio), bool)
    is_split[core.options.part[(first.mix.weights > 1e-6) & (first.mix.weights < 1 - 1e-6)]] = True
    ceilings = rounds.cheapest(prices).floor + incumbent.cost - incumbent.floor
    listed = rounds.within(np.where(is_split, ceilings, -math.inf), effort.dive_list).policies
    core = Core.of(portfolio, prices, Policies.joined([core.best, core.options, listed]).distinct())
    diving = _Dive(core.knapsack, search, is_split[core.options.part])
    while diving.programs < effort.dive_programs and diving.step():
        if (choice := exchange(diving.repriced())) is not None:
            incumbent.consider(core.plan(choice))
        is_hopeless = core.cost + diving.mix.value >= incumbent.cost
        if is_hopeless or incumbent.is_within(search.gap):
            break


class _Dive:
    def __init__(self, knapsack: Knapsack, search: Search, is_wanted: Flags) -> None:
        self._knapsack, self._backend = knapsack, search.backend
        self._part = part = np.repeat(np.arange(len(knapsack.rows)), np.diff(knapsack.start))
        self._is_held, self._is_open = is_wanted.copy(), np.ones(len(part), bool)
        self._meter, self.programs = Meter(search.deadline), 0
        self._most = search.effort.portfolio.dive_options
        self._hold(np.argsort(nearness(knapsack), kind="stable")[: self._most])
        self.mix = self._solve(self._is_open)

    def step(self) -> bool:
        """Give the most widely split part the best of a few options. Says if any was split."""
        load, part, weights = self._knapsack.load, self._part, self.mix.weights
        mean = np.add.reduceat(weights[:, None] * load, self._knapsack.start[:-1])
        distance = np.abs(load - mean[part]).sum(axis=1)
        spread = steadied(np.bincount(part, weights * distance * (weights < 1 - 1e-6)), 16)
        if not spread.any():
            return False
        own = np.flatnonzero((part == spread.argmax()) & self._is_held)
        tried = {*own[weights[own] > 1e-6].tolist()}
        for share in (0.02, 0.1, 0.5):
            tried.add(own[np.argmin(self._knapsack.reduced[own] + share * distance[own])])
        is_other = part != spread.argmax()
        choices = [self._is_open & (is_other | (np.arange(len(part)) == j)) for j in sorted(tried)]
        mixes = list(map(self._solve, choices))
        best = int(steadied(np.array([mix.value for mix in mixes]), 24).argmin())
        self._is_open, self.mix = choices[best], mixes[best]
        return True

    def repriced(self) -> Knapsack:
        """At the last LP's duals, without options that are better than the LP knew."""
        reduced = self._reduced(self.mix.duals, self._is_open)
        is_offered = (self._is_held & self._is_open) | (reduced >= 0)
        reduced = np.where(is_offered, reduced.clip(0), EXCLUDED)
        return self._knapsack._replace(reduced=reduced, dual=self.mix.duals)

    def _hold(self, options: Ints) -> None:
        self._is_held[options] = True
        self._is_held[self._knapsack.start[self._part[self._is_held]]] = True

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
        self._meter.charge()
        self.programs += 1
        knapsack, held = self._knapsack, np.flatnonzero(is_open & self._is_held)
        load, limits = knapsack.load[held], len(knapsack.capacity)
        unit = max(np.abs(load).max(), 1e-200) / 1e4
        column, place = np.nonzero(np.abs(load) > 1e-8 * unit)
        parts, convexity = np.unique(self._part[held], return_inverse=True)
        entries: tuple[Ints, Ints, Floats] = (
            np.r_[knapsack.rows[self._part[held[column]], place], limits + convexity, :limits],
            np.r_[column, : len(held) + limits],
            np.r_[load[column, place] / unit, np.ones(len(held)), -np.ones(limits)],
        )
        cost = np.r_[knapsack.cost[held] / unit, np.full(limits, OVERRUN)]
        levels = np.r_[(knapsack.capacity / unit).clip(max=1e4 * len(held)), np.ones(len(parts))]
        program = program_of(cost, entries, levels, np.arange(len(levels)) >= limits)
        values, duals = solve_with_duals(program, self._backend)
        weights = np.zeros(len(self._part))
        weights[held] = values[: len(held)]
        return _Mix(float(cost @ values * unit), weights, steadied(-duals[:limits].clip(max=0), 24))

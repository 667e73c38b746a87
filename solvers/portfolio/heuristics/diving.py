"""Diving: fix the part that the master LP splits most widely, and solve the LP again.

A busy, dear part can be split between policies that lie far apart, above all under a fill rate.
Exchanges at the first duals then pay too much to make up for it. The master has a block for each
part, and holds the options that the least change in the duals would choose.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.portfolio.columns import Box, Columns
from solvers.portfolio.core import Core, Knapsack, dual_change_needed
from solvers.portfolio.heuristics.beam_passes import Beams
from solvers.portfolio.heuristics.rounding import exchange
from solvers.portfolio.incumbent import Incumbent
from solvers.portfolio.problem import NO_LIMIT, Policies, Portfolio, Prices
from solvers.portfolio.rounds import Rounds
from solvers.portfolio.ties import round_to_bits
from solvers.search.meter import Meter
from solvers.search.terms import Search

MOST_PROGRAMS, HELD, LISTED = 150, 300, 60
"""A dive solves about so many LPs. They hold so many options, and so many more of a split part."""
OVERRUN = 100.0
"""What the LP pays for a unit of load beyond a capacity, so that it always has a solution."""
EXCLUDED, WHOLE = 1e150, 1e-9
SPENT = 0.9
"""A dive ends once its LP has risen by this share of the gap, and so has little left to gain."""
BEAM_SIZE = 4
"""The size of the beam searches that then settle all other parts, at the last duals."""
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
    least = rounds.cheapest(prices).floor
    incumbent.set_step("dive", uses_solver=True)
    known = Policies.joined([core.best, core.options]).distinct()
    diving = _Dive(portfolio, core, search, known.take(slice(0)), known.take(slice(0)))
    is_listed, programs = np.zeros(len(portfolio), bool), 0
    while programs + diving.programs < MOST_PROGRAMS and (part := diving.widest()) >= 0:
        if not is_listed[part]:
            low, high, share = diving.splits()
            is_new = np.isin(np.arange(len(portfolio)), low.part) & ~is_listed
            cutoffs = np.where(is_new, least + incumbent.cost - incumbent.lower_bound, -math.inf)
            listed = rounds.within(cutoffs, LISTED).policies
            more = Policies.joined([listed, *rounds.between(low, high, share)])
            known, is_listed = Policies.joined([known, more]).distinct(), is_listed | is_new
            core, programs = Core.of(portfolio, prices, known), programs + diving.programs
            diving = _Dive(portfolio, core, search, diving.held, diving.settled)
            continue
        diving.settle(part)
        if (choice := exchange(diving.repriced())) is not None:
            incumbent.consider(core.plan(choice))
        lost = core.cost + diving.mix.value - incumbent.lower_bound
        if lost >= SPENT * (incumbent.cost - incumbent.lower_bound) or incumbent.is_within(
            search.gap
        ):
            break
    incumbent.report()
    if not incumbent.is_within(search.gap):
        incumbent.set_step("beam search")
        left = known.take(_are_open(known, diving.settled))
        prices = Prices(diving.mix.duals[:-1] * core.scale)
        Beams(incumbent).run(Core.of(portfolio, prices, left), BEAM_SIZE, search)


def _are_open(policies: Policies, settled: Policies) -> Flags:
    """All of a part that is not settled, and the one that a settled part was given."""
    return ~np.isin(policies.part, settled.part) | policies.among(settled)


class _Dive:
    def __init__(
        self, portfolio: Portfolio, core: Core, search: Search, held: Policies, settled: Policies
    ) -> None:
        self._portfolio = replace(portfolio, limits=core.knapsack.capacity[:-1])
        """Its limits are the knapsack's, so they count changes, and in money."""
        self._options, self._knapsack, self._backend = core.options, core.knapsack, search.backend
        self._part = core.knapsack.part
        self._meter, self.programs = Meter(search.deadline), 0
        self.settled = settled
        self._is_open = _are_open(core.options, settled)
        self._is_held = core.options.among(held)
        self._hold(np.argsort(dual_change_needed(core.knapsack), kind="stable")[:HELD])
        self.mix = self._solve(self._is_open)

    @property
    def held(self) -> Policies:
        return self._options.take(self._is_held)

    def widest(self) -> int:
        """The part that is split most widely, or -1 if none is split."""
        weights = self.mix.weights * (np.bincount(self._part, self.mix.weights > 0) > 1)[self._part]
        spread = np.bincount(self._options.part, weights * self._distance()).astype(float)
        return int(round_to_bits(spread, 16).argmax()) if spread.any() else -1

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
        best = int(round_to_bits(np.array([mix.value for mix in mixes]), 24).argmin())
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
        behind = round_to_bits(np.minimum(reduced, 1e9 * distance) / distance, 16)
        self._is_held[self._knapsack.start[:-1]] = False
        spare = np.flatnonzero(self._is_held & self._is_open & (self.mix.weights == 0))
        self._is_held &= self.mix.weights > 0
        self._hold(spare[np.argsort(behind[spare], kind="stable")[:HELD]])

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
            self._hold(wanted[np.argsort(reduced[wanted], kind="stable")[: HELD // 8]])
        return self._solve_held(is_open)

    def _solve_held(self, is_open: Flags) -> _Mix:
        from solvers.portfolio.master.model import Master  # It loads Pyomo.

        self._meter.charge()
        self.programs += 1
        knapsack, first = self._knapsack, self._knapsack.start[:-1]
        is_column = is_open & self._is_held
        is_column[first] = is_open[first] & np.logical_or.reduceat(is_column, first)
        held, limits = np.flatnonzero(is_column), self._portfolio.limits
        rows = knapsack.rows[self._part[held]]
        rows = np.where(rows == len(limits), NO_LIMIT, rows)
        columns = Columns(self._part[held], knapsack.cost[held], rows, knapsack.load[held])
        box = Box(knapsack.dual[:-1], 0 * limits, np.full(len(limits), OVERRUN))
        mix = Master(self._portfolio, columns, box).solve_linear(self._backend)
        weights = np.zeros(len(self._part))
        weights[held] = mix.weights
        weights[first] += 1 - np.add.reduceat(weights, first)
        value = mix.cost + OVERRUN * float((mix.used - limits).clip(0).sum())
        return _Mix(
            value, weights * (weights > WHOLE), round_to_bits(np.append(mix.duals, 0.0), 24)
        )

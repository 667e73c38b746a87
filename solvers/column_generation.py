"""The LP relaxation of a portfolio, by column generation."""

from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats
from solvers.infeasibility import refute
from solvers.master import Master, Mix
from solvers.portfolio import Portfolio, Prices
from solvers.result import LIMIT_TOLERANCE
from solvers.rounds import Round, Rounds
from solvers.scouting import Scout, first_prices
from solvers.search import Progress, Search

TOLERANCE = 5e-8
"""Of the LP's value."""
MOST_MASTERS = 400
SCOUTING_ROUNDS = 8
NEAR = 0.02
"""The master takes over once no price needs to change by more than this share."""


@dataclass(frozen=True)
class Relaxation:
    prices: Prices
    """Those that gave the bound."""
    bound: float
    converged: bool
    """The bound is the LP's value, as far as the pricer is exact."""

    @property
    def lp_bound(self) -> float | None:
        return self.bound if self.converged else None


class ColumnGeneration:
    """Every round gives a valid bound, so it may be stopped after any of them."""

    def __init__(self, portfolio: Portfolio, rounds: Rounds, search: Search) -> None:
        self._portfolio, self._rounds, self._search = portfolio, rounds, search
        self._limits = portfolio.limits
        self._master = Master(rounds.group_rows, self._limits, search.backend)
        self._found: list[Round] = []

    def solve(self) -> Relaxation:
        """Price and re-solve until no policy improves the master, or time runs out."""
        centre, radius = self._scout()
        converged = False
        for _ in range(MOST_MASTERS):
            if converged or self._free_plan() or self._search.deadline.passed():
                break
            mix = self._master.solve(centre, radius)
            reached = self._master.value_at(centre)
            promised = self._master.value_at(mix.prices) - reached
            if promised <= TOLERANCE * abs(mix.cost) / 2:
                overrun, unsold = self._held_by_box(mix)
                converged = not overrun.any() and mix.cost - reached <= TOLERANCE * mix.cost
                radius = np.where(overrun | unsold, radius * 8, radius)
                continue
            self._price(mix.prices)
            gained = self._master.value_at(mix.prices) - self._master.value_at(centre)
            radius = _resized(radius, np.abs(mix.prices - centre), gained / promised)
            if gained > 0:
                centre = mix.prices
        if free := self._free_plan():
            return Relaxation(free.prices, 0.0, converged=True)
        best = max(self._found, key=lambda found: found.bound(self._limits))
        return Relaxation(best.prices, max(best.bound(self._limits), 0.0), converged)

    def _scout(self) -> tuple[Floats, Floats]:
        """Prices near the best ones, and how far off each may be."""
        scout, prices = Scout(self._limits), first_prices(self._portfolio)
        for _ in range(SCOUTING_ROUNDS):
            step = scout.step(self._price(prices))
            near = np.abs(step).max(initial=0) < NEAR
            if near or self._free_plan() or self._search.deadline.passed():
                break
            prices = prices * np.exp(step)
        centre = max((found.prices.limits for found in self._found), key=self._master.value_at)
        share = np.clip(2 * np.abs(step), np.abs(step).max(initial=0).clip(1e-4, 0.1), 2)
        return centre, np.where(centre > 0, centre * share, 1.0)

    def _price(self, prices: Floats) -> Round:
        found = self._rounds.price(Prices(prices))
        self._master.add(found)
        self._found.append(found)
        bound = max(0.0, *(earlier.bound(self._limits) for earlier in self._found))
        self._search.report(Progress("pricing", bound=bound, done=len(self._found)))
        overrun_costs = prices @ (found.used - self._limits)
        if len(self._found) > SCOUTING_ROUNDS and overrun_costs > 100 * found.cost.sum():
            refute(self._portfolio, self._rounds, found)
        return found

    def _held_by_box(self, mix: Mix) -> tuple[Flags, Flags]:
        """The limits that the mix overruns, and those that have a price and room to spare."""
        overrun = mix.used > self._limits * (1 + TOLERANCE)
        return overrun, (mix.used < self._limits * (1 - TOLERANCE / 8)) & (mix.prices > 0)

    def _free_plan(self) -> Round | None:
        """The last round, if it keeps the limits at no cost."""
        last = self._found[-1]
        keeps = np.all(last.used <= self._limits * (1 + LIMIT_TOLERANCE))
        return last if keeps and not last.cost.any() else None


def _resized(radius: Floats, step: Floats, kept_promise: float) -> Floats:
    """Widen the box where it held back a good step, and narrow it after a poor one."""
    held_back = step > 0.99 * radius
    if kept_promise > 0.5:
        return np.where(held_back, radius * (8 if kept_promise > 0.95 else 2), radius)
    if kept_promise < 0.1:
        return np.where(held_back, radius / 2, np.maximum(radius / 2, step))
    return radius

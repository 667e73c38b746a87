"""The LP relaxation of a portfolio, by column generation.

In the LP, each part takes a mix of its policies. Its value is the maximum, over prices p >= 0, of

    L(p) = the sum over parts of min over policies of (cost + p . use)  -  p . limits.

One pricing round gives L at one p, which is a lower bound, and a column for each group of parts.
The master maximises L over the columns so far, near the best p, and so proposes the next prices.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats
from solvers.portfolio.grouped_master import GroupedMaster, MasterSolution
from solvers.portfolio.infeasibility import refute
from solvers.portfolio.initial_prices import Broyden, first_prices
from solvers.portfolio.problem import Portfolio, Prices
from solvers.portfolio.rounds import Round, Rounds
from solvers.portfolio.ties import steadied
from solvers.result import NoPlanError
from solvers.search.terms import Search

TOLERANCE = 5e-8
"""Of the LP's value."""
INITIAL_BITS = 16
DIVERGED = 1e12
WIDEST = 1e100
"""Of the box. A limit of 0, which plans miss by ever less, would widen it until it overflows."""
NEAR = 0.02
"""The master takes over once no price needs to change by more than this share."""


@dataclass(frozen=True)
class Relaxation:
    prices: Prices
    """Those of the highest Lagrangian."""
    value: float
    """That Lagrangian."""
    converged: bool
    """It is the LP's value, as far as the pricer is exact."""


class ColumnGenerator:
    """Every round gives a valid bound, so it may be stopped after any of them."""

    def __init__(
        self,
        portfolio: Portfolio,
        rounds: Rounds,
        search: Search,
        on_round: Callable[[Rounds, Round, float | None], None] = lambda *_: None,
    ) -> None:
        self._portfolio, self._rounds, self._search = portfolio, rounds, search
        self._limits, self._on_round = portfolio.limits, on_round
        self._master = GroupedMaster(rounds.group_rows, self._limits, search.backend)
        self._effort = search.effort.portfolio
        self._found: list[Round] = []
        self._step = np.zeros(len(self._limits))

    def initial_prices(self) -> Round:
        """Bring the prices near the best ones without a master. Returns the last round."""
        broyden, prices = Broyden(self._limits), first_prices(self._portfolio)
        for _ in range(self._effort.initial_rounds):
            self._step = broyden.step(found := self._price(prices))
            near = np.abs(self._step).max(initial=0) < NEAR
            if near or self._free_plan() or self._search.deadline.passed():
                break
            prices = steadied(prices * np.exp(self._step), INITIAL_BITS)
        return found

    def solve(self) -> Relaxation:
        """Price and re-solve until no policy improves the master, or time runs out."""
        if not self._found:
            self.initial_prices()
        converged = False
        try:
            converged = self._converge()
        except NoPlanError as error:
            if not self._master.was_solved:
                raise
            self._search.warn(f"The bound may be weak, as the LP was not solved. {error}")
        if free := self._free_plan():
            return Relaxation(free.prices, 0.0, converged=True)
        best = max(self._found, key=lambda found: found.lagrangian(self._limits))
        return Relaxation(best.prices, max(best.lagrangian(self._limits), 0.0), converged)

    def _converge(self) -> bool:
        centre, radius = self._first_box()
        for _ in range(self._effort.masters):
            if self._free_plan() or self._has_diverged() or self._search.deadline.passed():
                break
            mix = self._master.solve(centre, radius)
            reached = self._master.value_at(centre)
            promised = self._master.value_at(mix.prices) - reached
            tolerance = TOLERANCE * abs(mix.cost) + self._portfolio.noise
            overrun, unsold = self._limited_by_box(mix)
            if promised <= tolerance / 2:
                if not overrun.any() and mix.cost - reached <= tolerance:
                    return True
                if radius.max() > WIDEST:
                    break
                radius = np.where(overrun | unsold, radius * 8, radius)
                continue
            prices = self._price(mix.prices, None if overrun.any() else mix.cost).prices.limits
            gained = self._master.value_at(prices) - self._master.value_at(centre)
            radius = _resized(radius, np.abs(prices - centre), gained / promised)
            if gained > 0:
                centre = prices
        return False

    def _first_box(self) -> tuple[Floats, Floats]:
        """The best prices of the rounds so far, and how far off each may be."""
        centre = max((found.prices.limits for found in self._found), key=self._master.value_at)
        step = np.abs(self._step)
        share = np.clip(2 * step, step.max(initial=0).clip(1e-4, 0.1), 2)
        return centre, steadied(np.where(centre > 0, centre * share, 1.0), INITIAL_BITS)

    def _price(self, prices: Floats, master: float | None = None) -> Round:
        found = self._rounds.price(Prices(prices))
        self._master.add(found)
        self._found.append(found)
        self._on_round(self._rounds, found, master)
        is_far_off = prices @ (found.used - self._limits) > 100 * found.cost.sum()
        if len(self._found) > self._effort.initial_rounds and is_far_off:
            refute(self._portfolio, self._rounds, found)
        return found

    def _limited_by_box(self, mix: MasterSolution) -> tuple[Flags, Flags]:
        """The limits that the mix overruns, and those that have both a price and slack."""
        excess, margin = mix.used - self._limits, TOLERANCE * np.abs(self._limits)
        return excess > margin, (excess < -margin / 8) & (mix.prices > 0)

    def _has_diverged(self) -> bool:
        """Prices rise without end where no mix meets the limits and the pricers cannot prove it."""
        last, dearest = self._found[-1], max(found.cost.sum() for found in self._found)
        return bool(last.prices.limits @ (last.used - self._limits) > DIVERGED * (dearest or 1.0))

    def _free_plan(self) -> Round | None:
        """The last round, if it keeps the limits at no cost."""
        last = self._found[-1]
        return last if last.keeps(self._limits) and not last.cost.any() else None


def _resized(radius: Floats, step: Floats, kept_promise: float) -> Floats:
    """Widen the box where it has cut a good step short, and narrow it after a poor one."""
    is_at_edge = step > 0.99 * radius
    if kept_promise > 0.5:
        return np.where(is_at_edge, radius * (8 if kept_promise > 0.95 else 2), radius)
    if kept_promise < 0.1:
        return np.where(is_at_edge, radius / 2, np.maximum(radius / 2, step))
    return radius

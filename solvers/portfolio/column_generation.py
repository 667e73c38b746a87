"""The LP relaxation of a portfolio, by column generation. Every method uses this one loop.

In the LP each part takes a mix of its policies. Its value is the maximum, over duals y >= 0, of the
Lagrangian

    L(y) = the sum over parts of min over policies of (cost + y . use)
           +  min over the shared variables z of (c + y B) z  -  y . limits.

One pricing round gives L at one y, which is a lower bound, and a column for each group of parts.
The restricted master maximises L over the columns so far, in a box around the best y, and its duals
are priced next. The box grows after good steps and shrinks after poor ones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from evaluators.arrays import Flags, Floats
from solvers.backends.protocol import UNBOUNDED
from solvers.portfolio.columns import Box, Columns, MasterSolution
from solvers.portfolio.infeasibility import refute
from solvers.portfolio.initial_duals import Broyden, guessed_duals
from solvers.portfolio.problem import Portfolio, Prices
from solvers.portfolio.rounds import Round, Rounds
from solvers.portfolio.ties import round_to_bits
from solvers.portfolio.variables import SharedVariables
from solvers.result import NoPlanError
from solvers.search.terms import Search

TOLERANCE = 5e-8
"""The LP is solved to this share of its value."""
INITIAL_ROUNDS = 8
NEAR = 0.02
"""The master takes over after so many rounds, or once no dual needs to change by this share."""
MOST_MASTERS = 400
INITIAL_BITS = 16
FAR_OFF = 100.0
"""Infeasibility is tested once the dual-weighted overruns are so many times the cost."""
DIVERGED = 1e12
"""At so many times the cost, the loop gives up."""
WIDEST = 1e100
"""The largest radius of the box. Under a limit of 0 it would otherwise grow until it overflows."""
WIDENINGS = 8
"""An LP that is still unbounded after its box has been widened so often is taken to be so."""


@dataclass(frozen=True)
class Relaxation:
    prices: Prices
    """The duals of the highest Lagrangian."""
    value: float
    """That Lagrangian."""
    converged: bool
    """It is the LP's value, as far as the pricers are exact."""
    values: Floats
    """The shared variables in the last master's solution."""


class ColumnGenerator:
    """Keeps the columns of all rounds. Each round gives a bound, so any of them may be the last.

    `on_round` is told each round, and the solution of the master whose duals it priced, if any.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        rounds: Rounds,
        search: Search,
        on_round: Callable[[Rounds, Round, MasterSolution | None], None] = lambda *_: None,
    ) -> None:
        self._portfolio, self._rounds, self._search = portfolio, rounds, search
        self.on_round = on_round
        self._found: list[Round] = []
        self._step = np.zeros(len(portfolio.limits))
        self._mix: MasterSolution | None = None

    @property
    def has_solved_master(self) -> bool:
        return self._mix is not None

    def initial_duals(self) -> Round:
        """Bring the duals near the best ones without a master, and return the last round."""
        portfolio = self._portfolio
        duals = guessed_duals(portfolio) * ~portfolio.side_rows
        broyden = Broyden(portfolio.limits, duals > 0)
        for _ in range(INITIAL_ROUNDS):
            self._step = broyden.step((found := self._price(duals)).used)
            is_near = np.abs(self._step).max(initial=0) < NEAR
            if is_near or self._attains_least_cost() or self._search.deadline.passed():
                break
            duals = round_to_bits(duals * np.exp(self._step), INITIAL_BITS)
        return found

    def solve(self, variables: SharedVariables | None = None) -> Relaxation:
        """Run column generation until no column improves the master, or time runs out.

        `variables` replace the portfolio's own, for a node of branch and price.
        """
        if variables is not None:
            self._portfolio = replace(self._portfolio, variables=variables)
        if not self._found:
            self.initial_duals()
        portfolio, converged = self._portfolio, False
        try:
            converged = self._converge()
        except NoPlanError as error:
            if self._mix is None:
                raise
            self._search.warn(f"The bound may be weak, as the LP was not solved. {error}")
        values = np.zeros(0)
        if (variables := portfolio.variables) is not None:
            values = variables.nearest_zero if self._mix is None else self._mix.values
            values = values.clip(variables.lower, variables.upper)
        if self._attains_least_cost():
            return Relaxation(self._found[-1].prices, portfolio.least_cost, True, values)
        best = self._best_round()
        value = max(best.lagrangian(portfolio), portfolio.least_cost)
        return Relaxation(best.prices, value, converged, values)

    def _converge(self) -> bool:
        """Returns whether the LP's optimum was reached."""
        portfolio, (centre, radius) = self._portfolio, self._first_box()
        last_priced = np.zeros(0)
        for _ in range(MOST_MASTERS):
            if self._attains_least_cost() or self._search.deadline.passed():
                break
            mix, radius = self._solve_master(centre, radius)
            self._mix = mix
            reached = self._value_at(centre)
            predicted = self._value_at(mix.duals) - reached
            tolerance = TOLERANCE * abs(mix.cost) + portfolio.noise
            overrun, priced_slack = self._limited_by_box(mix)
            if not predicted > tolerance / 2:
                if not overrun.any() and mix.cost + portfolio.fixed_cost - reached <= tolerance:
                    return True
                if radius.max() > WIDEST or not (overrun | priced_slack).any():
                    break
                radius = np.where(overrun | priced_slack, radius * 8, radius)
                continue
            found = self._price(mix.duals, mix)
            if self._duals_diverge(found, mix):
                break
            duals = found.prices.limits
            if np.array_equal(duals, last_priced) and self._rounds.is_by_part:
                break  # The same round again can add nothing, and this box never shrinks.
            last_priced = duals
            gained = self._value_at(duals) - self._value_at(centre)
            gain_ratio = gained / predicted if math.isfinite(predicted) else 1.0
            if self._rounds.is_by_part:  # With a row for each part, the duals need no damping.
                gain_ratio = 1.0
            radius = _resized(radius, np.abs(duals - centre), gain_ratio)
            if gained > 0:
                centre = duals
        return False

    def _price(self, duals: Floats, mix: MasterSolution | None = None) -> Round:
        self._found.append(found := self._rounds.price(Prices(duals)))
        self.on_round(self._rounds, found, mix)
        return found

    def _columns(self) -> Columns:
        rows, count = self._rounds.group_rows, len(self._found)
        cost = np.concatenate([found.cost for found in self._found])
        use = np.concatenate([found.use for found in self._found])
        return Columns(np.tile(np.arange(len(rows)), count), cost, np.tile(rows, (count, 1)), use)

    def _solve_master(self, centre: Floats, radius: Floats) -> tuple[MasterSolution, Floats]:
        """Return the master's solution, and the box's radius.

        A variable without a bound makes the LP unbounded where the box has no duals that pay for
        it. The box is then widened.
        """
        from solvers.portfolio.master.model import Master  # It loads Pyomo.

        variables, columns = self._portfolio.variables, self._columns()
        for _ in range(WIDENINGS):
            box = Box(centre, (centre - radius).clip(0), centre + radius)
            try:
                master = Master(self._portfolio, columns, box)
                return master.solve_linear(self._search.backend), radius
            except NoPlanError:
                if variables is None or math.isfinite(self._value_at(centre)):
                    raise
                radius = np.where(variables.rows, 64 * radius, radius)
        raise NoPlanError(UNBOUNDED)

    def _value_at(self, duals: Floats) -> float:
        """The Lagrangian over the columns so far."""
        by_place = Prices(duals).of(self._rounds.group_rows)
        cost = np.array([found.cost for found in self._found])
        use = np.array([found.use for found in self._found])
        least = (cost + (use * by_place).sum(axis=2)).min(axis=0)
        return float(least.sum()) + self._portfolio.lagrangian_constant(Prices(duals))

    def _best_round(self) -> Round:
        """The round of the highest Lagrangian, under the variables' present bounds."""
        portfolio, rounds = self._portfolio, [found for found in self._found if found.prices.cost]
        duals = np.array([found.prices.limits for found in rounds])
        value = np.array([found.lower_bound for found in rounds]) - duals @ portfolio.limits
        if portfolio.variables is not None:
            value += np.prod(portfolio.variables.best_values(duals), axis=0).sum(axis=1)
        return rounds[int(value.argmax())]

    def _first_box(self) -> tuple[Floats, Floats]:
        """The best duals so far, and how far off each may be."""
        portfolio, centre = self._portfolio, self._best_round().prices.limits
        step = np.abs(self._step)
        share = np.clip(2 * step, step.max(initial=0).clip(1e-4, 0.1), 2)
        radius = np.where(centre > 0, centre * share, 1.0)
        if self._rounds.is_by_part or portfolio.side_rows.any():
            guess = guessed_duals(portfolio) * np.where(portfolio.side_rows, 10, centre == 0)
            radius = np.max([radius, centre, guess], axis=0)
        return centre, round_to_bits(radius, INITIAL_BITS)

    def _limited_by_box(self, mix: MasterSolution) -> tuple[Flags, Flags]:
        """The limits that the mix overruns, and those that have both a dual and slack."""
        limits = self._portfolio.limits
        size = np.abs(limits)
        if self._portfolio.side_rows.any():  # Their terms may cancel, under a limit of 0.
            size = np.maximum(size, self._portfolio.side_rows * self._row_sizes() / 100)
        excess, margin = mix.used - limits, TOLERANCE * size
        return excess > margin, (excess < -margin / 8) & (mix.duals > 0)

    def _row_sizes(self) -> Floats:
        """The largest coefficient that each row has had."""
        columns, size = self._columns(), np.zeros(len(self._portfolio.limits) + 1)
        np.maximum.at(size, columns.rows, np.abs(columns.coefficient))
        if (variables := self._portfolio.variables) is not None:
            entries = variables.matrix.tocoo()
            np.maximum.at(size, entries.row, np.abs(entries.data))
        return size[:-1]

    def _duals_diverge(self, found: Round, mix: MasterSolution) -> bool:
        """The duals rise without end where no mix meets the limits. This raises `InfeasibleError`
        if the pricers can prove that, and says whether to give up if they cannot."""
        portfolio, used = self._portfolio, found.used
        cost = abs(float(found.cost.sum()))
        if portfolio.variables is not None:
            used, cost = mix.used, max(cost, abs(mix.cost))
        penalty = found.prices.limits @ (used - portfolio.limits)
        if len(self._found) > INITIAL_ROUNDS and penalty > FAR_OFF * cost:
            duals = found.prices.limits if portfolio.variables is None else self._phase_one()
            refute(portfolio, self._rounds, duals, used)
        dearest = max(cost, *(abs(each.cost.sum()) for each in self._found))
        return bool(penalty > DIVERGED * (dearest or 1.0))

    def _phase_one(self) -> Floats:
        """The duals of the master that minimises the overruns at any cost. Their round is added.

        Unlike high duals of the usual master, they leave no shared variable a way out.
        """
        from solvers.portfolio.master.model import Master  # It loads Pyomo.

        portfolio, columns = self._portfolio, self._columns()
        assert portfolio.variables is not None
        free = replace(portfolio.variables, cost=0 * portfolio.variables.cost)
        size = np.where(portfolio.limits != 0, np.abs(portfolio.limits), self._row_sizes())
        box = Box(0 * size, 0 * size, 1 / np.where(size > 0, size, 1.0))
        columns = columns._replace(cost=0 * columns.cost)
        master = Master(replace(portfolio, variables=free), columns, box)
        duals = master.solve_linear(self._search.backend).duals
        duals[duals < 1e-9 * box.high] = 0.0
        if duals.any():
            self._found.append(self._rounds.price(Prices(duals, cost=0.0)))
        return duals

    def _attains_least_cost(self) -> bool:
        """Whether the last round keeps the limits at the least cost that any plan can have."""
        last, portfolio = self._found[-1], self._portfolio
        is_free = last.cost.sum() + portfolio.fixed_cost <= portfolio.least_cost
        return bool(is_free and last.keeps(portfolio.limits))


def _resized(radius: Floats, step: Floats, gain_ratio: float) -> Floats:
    """Widen the box where it has cut a good step short, and narrow it after a poor one."""
    is_at_edge = step > 0.99 * radius
    if gain_ratio > 0.5:
        return np.where(is_at_edge, radius * (8 if gain_ratio > 0.95 else 2), radius)
    if gain_ratio < 0.1:
        return np.where(is_at_edge, radius / 2, np.maximum(radius / 2, step))
    return radius

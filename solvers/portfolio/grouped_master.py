"""The restricted master, with one column for each group of parts and each round so far.

    minimise    the sum of cost[g, t] w[g, t]  +  high . overrun  -  low . slack
    subject to  the sum of use[r, g, t] w[g, t]  -  overrun[r]  +  slack[r]  =  limits[r]
                the sum over rounds t of w[g, t]  =  1    for each group g
                w, overrun, slack  >=  0

`low` and `high` are the sides of a box around the best prices so far. So the master is always
feasible, and its duals stay in the box (Marsten, Hogan and Blankenship, "The Boxstep Method for
Large-Scale Optimization"). Its size does not grow with the number of parts.
"""

from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.backends.programs import program_of, solve_with_duals
from solvers.backends.protocol import Backend
from solvers.portfolio.problem import NO_LIMIT, Prices, sum_by_limit
from solvers.portfolio.rounds import Round

LARGEST_COEFFICIENT = 1e4


@dataclass(frozen=True)
class MasterSolution:
    prices: Floats
    """Its duals."""
    cost: float
    used: Floats


class GroupedMaster:
    def __init__(self, group_rows: Ints, limits: Floats, backend: Backend) -> None:
        self._rows, self._limits, self._backend = group_rows, limits, backend
        groups, width = group_rows.shape
        self._cost, self._use = np.zeros((0, groups)), np.zeros((0, groups, width))
        self.was_solved = False

    def add(self, found: Round) -> None:
        self._cost = np.concatenate([self._cost, found.cost[None]])
        self._use = np.concatenate([self._use, found.use[None]])

    def value_at(self, prices: Floats) -> float:
        """The Lagrangian over the columns so far."""
        return float(self._priced(prices).min(axis=0).sum() - prices @ self._limits)

    def solve(self, centre: Floats, radius: Floats) -> MasterSolution:
        """The best mix with prices within `radius` of `centre`, and not below 0.

        The solver sees each column as a change to its group's cheapest at the centre, in units
        of the box. That keeps the last digits of a sum over a million parts.
        """
        priced = self._priced(centre)
        best, groups = priced.argmin(axis=0), np.arange(len(self._rows))
        reduced = priced - priced[best, groups]
        change = self._use - self._use[best, groups]
        scaled = change * Prices(radius).of(self._rows)
        turn, group = np.nonzero(self._can_win(reduced, scaled))
        used = sum_by_limit(self._rows, self._use[best, groups], len(self._limits))

        resale = np.divide(centre, radius, out=np.ones_like(centre), where=centre < radius)
        weights, duals = self._optimise(
            group, reduced[turn, group], scaled[turn, group], (self._limits - used) * radius, resale
        )
        base_cost, moved = self._cost[best, groups], weights[:, None] * change[turn, group]
        prices = np.where(duals < resale - 1e-9, centre - duals * radius, centre - radius)
        return MasterSolution(
            prices=prices.clip(0),
            cost=float(base_cost.sum() + weights @ (self._cost[turn, group] - base_cost[group])),
            used=used + sum_by_limit(self._rows[group], moved, len(self._limits)),
        )

    def _priced(self, prices: Floats) -> Floats:
        priced: Floats = self._cost + (self._use * Prices(prices).of(self._rows)).sum(axis=2)
        return priced

    @staticmethod
    def _can_win(reduced: Floats, scaled: Floats) -> Flags:
        """The columns that beat their group's cheapest somewhere in the box, each once."""
        keep: Flags = reduced < np.abs(scaled).sum(axis=2)
        order = np.argsort(reduced, axis=0, kind="stable")
        ranked = np.take_along_axis(scaled, order[:, :, None], axis=0)
        repeat, group = np.nonzero((ranked[1:] == ranked[:-1]).all(axis=2))
        keep[order[repeat + 1, group], group] = False
        return keep

    def _optimise(
        self, group: Ints, reduced: Floats, scaled: Floats, slack: Floats, resale: Floats
    ) -> tuple[Floats, Floats]:
        """The weight of each column, and how far each price falls, in radii."""
        count, limits = len(group), len(slack)
        swing = np.abs(scaled).sum(axis=1)
        unit = (swing.max() if count else 1.0) / LARGEST_COEFFICIENT
        # Slack beyond what all columns together could fill changes no dual, and upsets solvers.
        reach = 2 * swing.sum() + unit
        column, place = np.nonzero((self._rows[group] != NO_LIMIT) & (np.abs(scaled) > 1e-8 * unit))
        present, convexity = np.unique(group, return_inverse=True)
        each = np.arange(limits)
        entries = (
            np.concatenate([self._rows[group[column], place], limits + convexity, each, each]),
            np.concatenate([column, np.arange(count + 2 * limits)]),
            np.concatenate(
                [scaled[column, place] / unit, np.ones(count + limits), -np.ones(limits)]
            ),
        )
        program = program_of(
            np.concatenate([reduced / unit, resale, np.ones(limits)]),
            entries,
            np.concatenate([slack.clip(-reach, reach) / unit, np.ones(len(present))]),
            np.arange(limits + len(present)) < limits,
        )
        values, duals = solve_with_duals(program, self._backend)
        self.was_solved = True
        return values[:count], duals[:limits]

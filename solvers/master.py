"""The restricted master problem: the best mix of the rounds so far, group by group."""

from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.backends.protocol import Backend
from solvers.portfolio import NO_LIMIT, Prices
from solvers.programs import program_of, solve_with_duals
from solvers.rounds import Round

LARGEST_COEFFICIENT = 1e4


@dataclass(frozen=True)
class Mix:
    """The master's answer."""

    prices: Floats
    """Its duals."""
    cost: float
    used: Floats


class Master:
    """A column is the sum of one group's policies in one round, and each group's weights add to 1.

    Any limit may be overrun, at the highest price of a box around the best prices so far, and
    what is left of it is sold at the lowest. So the master is always feasible, and its duals stay
    in the box (Marsten, Hogan and Blankenship, "The Boxstep Method for Large-Scale Optimization").
    """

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

    def solve(self, centre: Floats, radius: Floats) -> Mix:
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
        used = self._per_limit(self._rows, self._use[best, groups])

        resale = np.divide(centre, radius, out=np.ones_like(centre), where=centre < radius)
        weights, duals = self._optimise(
            group, reduced[turn, group], scaled[turn, group], (self._limits - used) * radius, resale
        )
        base_cost = self._cost[best, groups]
        return Mix(
            prices=np.where(duals < resale - 1e-9, centre - duals * radius, centre - radius).clip(
                0
            ),
            cost=float(base_cost.sum() + weights @ (self._cost[turn, group] - base_cost[group])),
            used=used + self._per_limit(self._rows[group], weights[:, None] * change[turn, group]),
        )

    def _priced(self, prices: Floats) -> Floats:
        priced: Floats = self._cost + (self._use * Prices(prices).of(self._rows)).sum(axis=2)
        return priced

    def _per_limit(self, rows: Ints, use: Floats) -> Floats:
        return np.bincount(rows.ravel() + 1, use.ravel(), len(self._limits) + 1)[1:].astype(float)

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
        self, group: Ints, reduced: Floats, scaled: Floats, room: Floats, resale: Floats
    ) -> tuple[Floats, Floats]:
        """The weight of each column, and how far each price falls, in radii."""
        count, limits = len(group), len(room)
        swing = np.abs(scaled).sum(axis=1)
        unit = (swing.max() if count else 1.0) / LARGEST_COEFFICIENT
        # Room beyond what all columns together could fill changes no dual, and upsets solvers.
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
            np.concatenate([room.clip(-reach, reach) / unit, np.ones(len(present))]),
            np.arange(limits + len(present)) < limits,
        )
        values, duals = solve_with_duals(program, self._backend)
        self.was_solved = True
        return values[:count], duals[:limits]

"""The restricted master problem. Every LP and integer program of a portfolio is this Pyomo model.

    minimise    total_cost:        cost . choose  +  c . variable  +  high . overrun  -  low . slack
    subject to  limit[name]:       A choose  +  B variable  -  overrun  +  slack  =  the limit
                one_policy[block]: the sum over its columns of choose[block, column]  =  1

A block is one part, or a group of parts whose columns are sums of policies. With a box, `overrun`
and `slack` make every master feasible and keep its duals between `low` and `high` (Marsten, Hogan
and Blankenship, "The Boxstep Method for Large-Scale Optimization"). Without one the rows are <=.

The model counts each column as a change to its block's reference column, which thereby becomes the
slack of `one_policy`. With a box, costs are reduced costs at its centre. So a sum over a million
parts keeps its last digits, and the simplex method starts at the expected duals. Rows and costs
are scaled, so that the solver's tolerances are a small share of each.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    Integers,
    NonNegativeReals,
    Objective,
    Reals,
    Suffix,
    Var,
)
from scipy import sparse

from evaluators.arrays import Flags, Floats, Ints
from solvers.backends.compiled import CompiledModel
from solvers.backends.linear_form import Sparse, linear_sum
from solvers.backends.protocol import Backend, Effort, Outcome
from solvers.portfolio.columns import Box, Columns, MasterSolution
from solvers.portfolio.naming import distinct_names
from solvers.portfolio.problem import NO_LIMIT, Portfolio, Prices, sum_by_limit
from solvers.portfolio.variables import SharedVariables
from solvers.result import exceeds

LARGEST_CHANGE = 1e4
"""With a box, the scaled sum of a column's coefficients is at most this."""
LARGEST_COST, LIMIT_SIZE = 2.0**10, 2.0**6
"""Without one, costs are scaled to at most the first number, and limits to about the second."""
GRID = 2.0**-22
"""The scaled numbers of a reproducible integer program are multiples of this."""


class Master:
    """One master over these columns, under the portfolio's limits. It is solved once."""

    def __init__(self, portfolio: Portfolio, columns: Columns, box: Box | None = None) -> None:
        self._limits, self._names = portfolio.limits, distinct_names(portfolio.limit_names)
        self._columns, self._box = columns, box
        self._variables = variables = portfolio.variables or _no_variables(len(self._limits))
        self._centre = centre = np.zeros(len(self._limits)) if box is None else box.centre
        value = columns.cost + (columns.coefficient * Prices(centre).of(columns.rows)).sum(axis=1)
        self._reference = reference = _reference_columns(columns.block, value)
        self._variable_cost, best = variables.best_values(centre)
        self._origin = np.where(np.isfinite(best), best, variables.nearest_zero)
        """The model counts the shared variables from these values."""

        is_reference = reference == np.arange(len(reference))
        self._rhs = self._limits - self._used(1.0 * is_reference, self._origin)
        """What the reference columns leave of each limit."""
        cost, change = (
            value - value[reference],
            columns.coefficient - columns.coefficient[reference],
        )
        is_held = ~is_reference
        if box is not None:
            is_held &= _can_win(columns, cost, change, box)
        self._kept = held = np.flatnonzero(is_held)
        self._cost, self._change = cost[held], change[held]

    def solve_linear(self, backend: Backend) -> MasterSolution:
        """Solve the LP. Raises `NoPlanError` if the solver does not reach an optimum."""
        model, row_scale = self._build(is_integer=False)
        duals = np.zeros(len(self._limits))
        if model.limit:
            CompiledModel(model).solve_linear(backend)
            for row, name in enumerate(self._names):
                duals[row] = -model.dual[model.limit[name]] if name in model.limit else 0.0
        duals = self._centre + duals * row_scale * self._cost_scale
        if (box := self._box) is not None:
            duals = np.where(duals <= box.low + 1e-9 * (box.centre - box.low), box.low, duals)
        return self._mix(model, duals.clip(0))

    def solve_integer(
        self,
        backend: Backend,
        effort: Effort,
        start: tuple[Flags, Floats] | None = None,
        is_reproducible: bool = False,
    ) -> tuple[Outcome, MasterSolution | None]:
        """Solve the integer program, from the columns and the variables' values of `start`.

        A solver's search turns any difference in the last digits into another plan. A reproducible
        program is rounded, so that it is the same on every processor. It gives no bound.
        """
        model, _ = self._build(is_integer=True, grid=GRID * is_reproducible)
        is_constant = np.array([name not in model.limit for name in self._names], bool)
        if exceeds(self._limits - self._rhs, self._limits)[is_constant].any():
            return Outcome("infeasible"), None
        least = self._mix(model, 0 * self._limits)
        if not model.limit:  # No choice changes any row, so each block takes its cheapest column.
            return Outcome("optimal", bound=least.cost), least
        if start is not None:
            values = np.r_[start[0][self._kept], (start[1] - self._origin) / self._variable_scale]
            for variable, value in zip(_unknowns(model), values.tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
        effort = replace(effort, gap=effort.gap / self._cost_scale)
        outcome = CompiledModel(model).solve_integer(backend, effort, start is not None)
        bound = None
        if outcome.bound is not None and not is_reproducible:
            bound = least.cost + outcome.bound * self._cost_scale
        mix = None if outcome.values is None else self._mix(model, least.duals)
        return Outcome(outcome.status, bound=bound), mix

    def _build(self, is_integer: bool, grid: float = 0.0) -> tuple[Any, Floats]:
        """Return the Pyomo model, and the factor by which each of its rows is scaled."""
        matrix, left, cost, row_scale = self._scaled()
        if grid:
            matrix.data, left, cost = (np.round(x / grid) * grid for x in (matrix.data, left, cost))
        matrix.eliminate_zeros()
        variables, block = self._variables, self._columns.block[self._kept]
        model = ConcreteModel("master")
        with PauseGC():
            keys = list(zip(block.tolist(), self._kept.tolist(), strict=True))
            model.choose = Var(keys, domain=Binary if is_integer else NonNegativeReals)
            model.variable = Var(list(variables.names))
            bounds = (
                np.c_[variables.lower, variables.upper].T - self._origin
            ) / self._variable_scale
            for variable, low, high, whole in zip(
                model.variable.values(), *bounds.tolist(), variables.whole, strict=True
            ):
                variable.domain = Integers if whole and is_integer else Reals
                variable.bounds = low, high
            unknowns = _unknowns(model)
            if (box := self._box) is not None:
                model.overrun = Var(self._names, domain=NonNegativeReals)
                model.slack = Var(self._names, domain=NonNegativeReals)
                unknowns += [*model.overrun.values(), *model.slack.values()]
                each = sparse.eye_array(len(left), format="csr")
                matrix = sparse.hstack([matrix, -each, each], format="csr")
                sides = np.array([box.high - box.centre, box.centre - box.low])
                cost = np.r_[cost, (sides / row_scale / self._cost_scale).ravel()]
            model.total_cost = Objective(expr=linear_sum(cost.tolist(), unknowns))
            model.limit = Constraint(self._names)
            for name, total, level in zip(
                self._names, _row_sums(matrix, unknowns), left.tolist(), strict=True
            ):
                if total is not None:
                    model.limit[name] = (None if box is None else level, total, level)
            self._add_convexity(model, block, unknowns)
            model.dual = Suffix(direction=Suffix.IMPORT)
        return model, row_scale

    @staticmethod
    def _add_convexity(model: Any, block: Ints, choices: list[Any]) -> None:
        blocks, row = np.unique(block, return_inverse=True)
        each = np.arange(len(block))
        members = sparse.csr_array((np.ones(len(block)), (row, each)), (len(blocks), len(block)))
        model.one_policy = Constraint(blocks.tolist())
        for name, total in zip(blocks.tolist(), _row_sums(members, choices), strict=True):
            model.one_policy[name] = (None, total, 1)

    def _scaled(self) -> tuple[Sparse, Floats, Floats, Floats]:
        """The matrix over the columns and the variables, the right-hand sides, the costs, and the
        rows' factors. It also sets the units of the objective and of each variable."""
        variables, rows = self._variables, self._columns.rows[self._kept]
        column, place = np.nonzero((rows != NO_LIMIT) & (self._change != 0))
        entries = self._change[column, place], (rows[column, place], column)
        matrix = sparse.csr_array(entries, (len(self._limits), len(rows)))
        left, is_scaled = self._rhs, ~variables.whole
        if (box := self._box) is not None:
            radius = np.maximum(box.high - box.centre, box.centre - box.low)
            swing = radius @ abs(matrix)
            largest = np.r_[swing, np.abs(left * radius)[variables.rows]].max(initial=0)
            self._cost_scale = (largest or 1.0) / LARGEST_CHANGE
            row_scale, is_scaled = radius / self._cost_scale, np.ones(len(variables), bool)
            # Slack beyond what all columns together could fill changes no dual, and upsets solvers.
            reach = np.where(variables.rows, np.inf, 2 * swing.sum() + self._cost_scale) / radius
            left = left.clip(-reach, reach)
        else:
            largest = np.maximum(_largest(matrix), _largest(variables.matrix))
            size = np.maximum(np.abs(self._limits), np.where(self._limits, 1e-9, 1e-3) * largest)
            row_scale = LIMIT_SIZE / _power_of_two(size)
        self._variable_scale = np.ones(len(variables))
        if len(variables):
            size = _largest((variables.matrix * row_scale[:, None]).T.tocsr())
            self._variable_scale = np.where(is_scaled, 1 / _power_of_two(size), 1.0)
            matrix = sparse.hstack([matrix, variables.matrix * self._variable_scale], format="csr")
        cost = np.r_[self._cost, self._variable_cost * self._variable_scale]
        if box is None:
            self._cost_scale = float(_power_of_two(np.abs(cost).max(initial=0))) / LARGEST_COST
        matrix.data *= np.repeat(row_scale, np.diff(matrix.indptr))
        if box is not None:
            matrix.data[np.abs(matrix.data) < 1e-8] = 0.0
        return matrix, left * row_scale, cost / self._cost_scale, row_scale

    def _mix(self, model: Any, duals: Floats) -> MasterSolution:
        """Read the model's values, of which those that are not set count as 0."""
        found = np.array([variable.value or 0.0 for variable in _unknowns(model)], float)
        chosen, steps = np.split(found, [len(self._kept)])
        reference, values = self._reference, self._origin + steps * self._variable_scale
        weights = 1.0 * (reference == np.arange(len(reference)))
        weights -= np.bincount(reference[self._kept], chosen, len(reference))
        weights[self._kept] = chosen
        cost = float(self._columns.cost @ weights + self._variables.cost @ values)
        return MasterSolution(weights, values, cost, self._used(weights, values), duals)

    def _used(self, weights: Floats, values: Floats) -> Floats:
        columns = self._columns
        used = sum_by_limit(columns.rows, columns.coefficient * weights[:, None], len(self._limits))
        return np.asarray(used + self._variables.matrix @ values)


def _no_variables(limits: int) -> SharedVariables:
    none, flags = np.zeros(0), np.zeros(0, bool)
    return SharedVariables([], sparse.csr_array((limits, 0)), none, none, none, flags, flags)


def _unknowns(model: Any) -> list[Any]:
    return [*model.choose.values(), *model.variable.values()]


def _reference_columns(block: Ints, value: Floats) -> Ints:
    """For each column, the column of least value in its block."""
    order = np.lexsort((value, block))
    blocks, first = np.unique(block[order], return_index=True)
    return order[first][np.searchsorted(blocks, block)]


def _can_win(columns: Columns, reduced: Floats, change: Floats, box: Box) -> Flags:
    """The columns that beat their reference somewhere in the box, without repeats."""
    down, up = (Prices(side - box.centre).of(columns.rows) for side in (box.low, box.high))
    wins: Flags = reduced + np.minimum(change * down, change * up).sum(axis=1) < 0
    order = np.flatnonzero(wins)
    order = order[np.lexsort((reduced[order], columns.block[order]))]
    keys = np.column_stack([columns.block[order], change[order]])
    wins[order[1:][(keys[1:] == keys[:-1]).all(axis=1)]] = False
    return wins


def _row_sums(matrix: Sparse, unknowns: Sequence[Any]) -> list[Any]:
    """Each row as a Pyomo expression, or None if it is empty."""
    coefficients, ends = matrix.data.tolist(), matrix.indptr.tolist()
    terms = [unknowns[column] for column in matrix.indices.tolist()]
    return [
        linear_sum(coefficients[first:end], terms[first:end]) if first < end else None
        for first, end in pairwise(ends)
    ]


def _largest(matrix: Sparse) -> Floats:
    """The largest absolute entry of each row."""
    largest = np.zeros(matrix.shape[0])
    rows = np.repeat(np.arange(len(largest)), np.diff(matrix.indptr))
    np.maximum.at(largest, rows, np.abs(matrix.data))
    return largest


def _power_of_two(size: Any) -> Floats:
    """The next power of two up, and 1 for 0. Scaling by it changes no digit."""
    return np.ldexp(1.0, np.frexp(size)[1])

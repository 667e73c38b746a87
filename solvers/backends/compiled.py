"""A Pyomo model in the form that any back end takes, and the back end's answer in the model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from evaluators.arrays import Flags, Floats, Ints
from solvers.backends.linear_form import LinearForm, Sparse
from solvers.backends.programs import with_duals
from solvers.backends.protocol import Backend, Effort, Outcome, Program

LARGEST_COST = 2.0**10
LEVEL = 2.0**6
"""Each row is scaled to about this level, so that a solver's tolerance is a small share of it."""
_GRID = 2.0**22


@dataclass(frozen=True)
class ModelProgram(Program):
    """A solver that Pyomo reaches is given the model itself, and not these arrays."""

    source: "CompiledModel | None" = None


class CompiledModel:
    """The program has the model's variables shifted to start at 0, and all rows scaled.

    A *definition* is a variable and an equation that has no other defined variable. These are
    substituted away, and get their values and duals afterwards.
    """

    def __init__(self, model: Any, definitions: Sequence[tuple[Any, Any]] = ()) -> None:
        self.model = model
        self._form = form = LinearForm.of(model)
        self._defined = form.columns_of(variable for variable, _ in definitions)
        self._defining = form.rows_of(equation for _, equation in definitions)
        self._kept = np.setdiff1d(np.arange(len(form.variables)), self._defined)
        self._rows = np.setdiff1d(np.arange(len(form.level)), self._defining)
        self._pivot = form.matrix[self._defining][:, self._defined].diagonal()

        lower, upper, whole = form.domains(self._kept)
        binary = whole & (lower == 0) & (upper == 1)
        self._start = np.where(lower > -np.inf, lower, np.where(upper < np.inf, upper, 0.0))
        falling = np.flatnonzero(lower == -np.inf)
        rising = np.flatnonzero((lower > -np.inf) | (upper == np.inf))
        self._variable = column = np.r_[rising, falling]
        self._step = np.r_[np.ones(len(rising)), -np.ones(len(falling))]

        basis, origin = self._substitution()
        span = (upper - lower)[column]
        capped = np.flatnonzero((span < np.inf) & ~binary[column])
        caps = _picking(capped, len(column))
        matrix = sparse.vstack([form.matrix[self._rows] @ basis, caps], format="csr")
        level = np.r_[(form.level - form.matrix @ origin)[self._rows], span[capped]]
        equal = np.r_[form.equal[self._rows], np.zeros(len(capped), bool)]

        matrix.eliminate_zeros()
        self._row_scale = _row_scales(matrix, level)
        matrix = (matrix * self._row_scale[:, None]).tocsr()
        size = np.where(whole[column], 1.0, _largest(matrix.T.tocsr()) / LEVEL)
        stretch = np.where((size > 2**-12) | (size == 0), 1.0, 1 / _power_of_two(size))
        self._matrix, self._level = (matrix * stretch).tocsr(), level * self._row_scale
        self._equal, self._filled = equal, np.diff(matrix.indptr) > 0
        self._is_void = np.any(~self._filled & ((level < -1e-12) | (equal & (level > 1e-12))))
        """A row of zeros cannot hold."""
        self._step, self._basis, self._origin = self._step * stretch, basis * stretch, origin
        cost = form.cost @ self._basis
        self._unit = float(_power_of_two(np.abs(cost).max(initial=0) or 1.0)) / LARGEST_COST
        self._constant = form.constant + float(form.cost @ origin)
        self._program = ModelProgram(
            cost / self._unit,
            *self._filled_rows(self._matrix),
            binary[column],
            (whole & ~binary)[column],
            source=self,
        )

    def solve_linear(self, backend: Backend) -> float | None:
        """The optimal value, with the values and duals loaded; None if there is no solution."""
        program = self._program
        outcome = Outcome("infeasible") if self._is_void else backend.solve(program, Effort())
        if outcome.status == "infeasible":
            return None
        values, duals = with_duals(outcome, program, backend)
        self._load_duals(duals * self._unit, self._form.cost, self._filled)
        return self._load(values)

    def solve_softly(self, backend: Backend, hard: Sequence[Any]) -> float:
        """The least sum of shares by which constraints must be broken, with its duals loaded."""
        soft = np.flatnonzero(~np.isin(self._rows, self._form.rows_of(hard)))
        breach = _picking(soft, len(self._level)).T
        matrix = sparse.hstack([self._matrix, -breach, breach[:, self._equal[soft]]], format="csr")
        cost = 1.0 * (np.arange(matrix.shape[1]) >= self._matrix.shape[1])
        softened = Program(cost, *self._filled_rows(matrix), np.zeros(len(cost), bool))
        values, duals = with_duals(backend.solve(softened, Effort()), softened, backend)
        self._load_duals(duals / LEVEL, 0 * self._form.cost, np.diff(matrix.indptr) > 0)
        return float(cost @ values) / LEVEL

    def solve_integer(self, backend: Backend, effort: Effort, steady: bool = False) -> Outcome:
        """The status and the bound of the model. If there are `values`, they are loaded.

        A solver's search turns any difference in the last digits into another plan. A `steady`
        program is rounded, so that it is the same on every processor; it proves nothing.
        """
        if self._is_void:
            return Outcome("infeasible")
        program = self._program
        if steady:
            program = replace(
                program,
                cost=_rounded(program.cost),
                coefficients=_rounded(program.coefficients),
                limits=_rounded(program.limits),
            )
        outcome = backend.solve(program, replace(effort, gap=effort.gap / self._unit))
        if outcome.values is not None:
            self._load(np.where(program.whole, outcome.values.round(), outcome.values))
        if steady or outcome.bound is None:
            return replace(outcome, bound=None)
        return replace(outcome, bound=outcome.bound * self._unit + self._constant)

    def model_effort(self, effort: Effort) -> Effort:
        """These four are for a solver that is given the model, and answers for the program."""
        return replace(effort, gap=effort.gap * self._unit)

    def program_bound(self, bound: float) -> float:
        return (bound - self._constant) / self._unit

    def program_values(self) -> Floats:
        found = [self._form.variables[column].value or 0.0 for column in self._kept.tolist()]
        return ((np.array(found, float) - self._start)[self._variable] / self._step).clip(0)

    def program_duals(self) -> Floats:
        form, duals = self._form, np.zeros(len(self._filled))
        found = [self.model.dual.get(form.constraints[row], 0.0) for row in self._rows.tolist()]
        signed = np.array(found, float) * form.sign[self._rows]
        duals[: len(found)] = np.where(form.equal[self._rows], signed, signed.clip(max=0))
        return (duals / self._row_scale / self._unit)[self._filled]

    def _substitution(self) -> tuple[Sparse, Floats]:
        """The model's variables are `basis` x + `origin`."""
        form, count = self._form, len(self._form.variables)
        solved = -form.matrix[self._defining][:, self._kept] / self._pivot[:, None]
        spread = _picking(self._kept, count).T + _picking(self._defined, count).T @ solved
        origin = spread @ self._start
        origin[self._defined] += form.level[self._defining] / self._pivot
        return (spread @ (_picking(self._variable, len(self._kept)).T * self._step)).tocsr(), origin

    def _filled_rows(self, matrix: Sparse) -> tuple[Ints, Ints, Floats, Floats, Flags]:
        """As a `Program` has them."""
        rows = matrix[filled := np.diff(matrix.indptr) > 0]
        start, columns = rows.indptr.astype(np.int64), rows.indices.astype(np.int64)
        return start, columns, rows.data, self._level[filled], self._equal[filled]

    def _load(self, values: Floats) -> float:
        point = self._basis @ values + self._origin
        for variable, value in zip(self._form.variables, point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        return float(self._form.cost @ point) + self._form.constant

    def _load_duals(self, found: Floats, cost: Floats, filled: Flags) -> None:
        form, scaled = self._form, np.zeros(len(self._filled))
        scaled[filled] = found
        duals = np.zeros(len(form.level))
        duals[self._rows] = (scaled * self._row_scale)[: len(self._rows)]
        duals[self._defining] = (cost - duals @ form.matrix)[self._defined] / self._pivot
        suffix = self.model.dual
        suffix.clear()
        for constraint, dual in zip(form.constraints, (duals * form.sign).tolist(), strict=True):
            suffix[constraint] = suffix.get(constraint, 0.0) + dual


def _picking(chosen: Any, among: int) -> Sparse:
    """The matrix whose rows pick these places of a vector."""
    count = len(chosen)
    return sparse.csr_array((np.ones(count), chosen, np.arange(count + 1)), (count, among))


def _largest(matrix: Sparse) -> Floats:
    """The largest size of an entry in each row."""
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(
        largest, np.repeat(np.arange(len(largest)), np.diff(matrix.indptr)), abs(matrix.data)
    )
    return largest


def _row_scales(matrix: Sparse, level: Floats) -> Floats:
    largest = _largest(matrix)
    size = np.where(level == 0, 1e-3 * largest, np.maximum(np.abs(level), 1e-9 * largest))
    return LEVEL / _power_of_two(np.where(size > 0, size, 1.0))


def _power_of_two(size: Any) -> Floats:
    """The next one up. Scaling by it changes no digit."""
    return np.ldexp(1.0, np.frexp(size)[1])


def _rounded(values: Floats) -> Floats:
    return np.round(values * _GRID) / _GRID

"""A Pyomo model in the form that any back end takes, and the back end's answer in the model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from evaluators.arrays import Floats
from solvers.backends.linear_form import LinearForm
from solvers.backends.programs import solve_with_duals
from solvers.backends.protocol import Backend, Effort, Outcome, Program


@dataclass(frozen=True)
class ModelProgram(Program):
    """A program that Pyomo has compiled. A solver of Pyomo's is given the model itself."""

    source: "CompiledModel | None" = None


class CompiledModel:
    """A `Program` has only variables from 0 up, so each of the model's is counted from one of its
    bounds, or is split in two if it has none. Its other bound becomes a row.

    The model must have a constraint, and a suffix `dual`.
    """

    def __init__(self, model: Any) -> None:
        self.model = model
        self._form = form = LinearForm.of(model)
        lower, upper, whole = form.domains(np.arange(len(form.variables)))
        binary = whole & (lower == 0) & (upper == 1)
        self._origin = np.where(lower > -np.inf, lower, np.where(upper < np.inf, upper, 0.0))
        falling = np.flatnonzero(lower == -np.inf)
        rising = np.flatnonzero((lower > -np.inf) | (upper == np.inf))
        self._variable = variable = np.r_[rising, falling]
        self._direction = np.r_[np.ones(len(rising)), -np.ones(len(falling))]

        span = (upper - lower)[variable]
        capped = np.flatnonzero((span < np.inf) & ~binary[variable])
        caps = np.ones(len(capped)), capped, np.arange(len(capped) + 1)
        matrix = form.matrix[:, variable] * self._direction if len(falling) else form.matrix
        if len(capped):
            matrix = sparse.vstack([matrix, sparse.csr_array(caps, (len(capped), len(variable)))])
        matrix = matrix.tocsr()
        self._constant = form.constant + float(form.cost @ self._origin)
        self._program = ModelProgram(
            cost=form.cost[variable] * self._direction,
            row_start=matrix.indptr.astype(np.int64),
            columns=matrix.indices.astype(np.int64),
            coefficients=matrix.data,
            limits=np.r_[form.level - form.matrix @ self._origin, span[capped]],
            equal=np.r_[form.equal, np.zeros(len(capped), bool)],
            binary=binary[variable],
            integer=(whole & ~binary)[variable],
            source=self,
        )

    def solve_linear(self, backend: Backend) -> None:
        """Load the optimal values and duals into the model, or raise `NoPlanError`."""
        form = self._form
        values, duals = solve_with_duals(self._program, backend)
        self._load(values)
        by_row = (duals[: len(form.sign)] * form.sign).tolist()
        self.model.dual.update(zip(form.constraints, by_row, strict=True))

    def solve_integer(self, backend: Backend, effort: Effort, has_start: bool = False) -> Outcome:
        """Return the model's status and bound. If the solver has a solution, it is loaded.

        With `has_start`, the variables' present values are a solution to start from.
        """
        program = self._program
        if has_start:
            program = replace(program, start=self.program_values())
        outcome = backend.solve(program, effort)
        if outcome.values is not None:
            self._load(np.where(program.whole, outcome.values.round(), outcome.values))
        bound = None if outcome.bound is None else outcome.bound + self._constant
        return replace(outcome, bound=bound)

    def program_bound(self, bound: float) -> float:
        """Translate the bound of a solver that was given the model. The next two do the same for
        the values and the duals that it has loaded."""
        return bound - self._constant

    def program_values(self) -> Floats:
        found = np.array([variable.value or 0.0 for variable in self._form.variables], float)
        return ((found - self._origin)[self._variable] * self._direction).clip(0)

    def program_duals(self) -> Floats:
        form, duals = self._form, np.zeros(len(self._program.limits))
        signed = np.array([self.model.dual.get(row, 0.0) for row in form.constraints]) * form.sign
        duals[: len(signed)] = np.where(form.equal, signed, signed.clip(max=0))
        return duals

    def _load(self, values: Floats) -> None:
        moved = np.bincount(self._variable, values * self._direction, len(self._origin))
        point = (self._origin + moved).tolist()
        for variable, value in zip(self._form.variables, point, strict=True):
            variable.set_value(value, skip_validation=True)

"""Building linear programs, and getting duals from any solver."""

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.backends.protocol import Backend, Effort, Outcome, Program
from solvers.result import NoPlanError


def program_of(
    cost: Floats,
    entries: tuple[Ints, Ints, Floats],
    limits: Floats,
    equal: Flags,
    *,
    binary: bool = False,
) -> Program:
    """Build a program from its entries, as rows, columns and coefficients in any order."""
    rows, columns, coefficients = entries
    order = np.argsort(rows, kind="stable")
    row_start = np.searchsorted(rows[order], np.arange(len(limits) + 1)).astype(np.int64)
    whole = np.full(len(cost), binary)
    return Program(cost, row_start, columns[order], coefficients[order], limits, equal, whole)


def solve_with_duals(program: Program, backend: Backend) -> tuple[Floats, Floats]:
    """The optimal values and duals. A solver that gives no duals is handed the dual program."""
    outcome = backend.solve(program, Effort())
    values = _optimum(outcome)
    if outcome.duals is not None:
        return values, outcome.duals
    parts = _optimum(backend.solve(_dual(program), Effort()))
    negative, positive = np.split(parts, [len(program.limits)])
    duals = -negative
    duals[program.equal] += positive
    return values, duals


def _optimum(outcome: Outcome) -> Floats:
    if outcome.status != "optimal" or outcome.values is None:
        raise NoPlanError(
            "The solver stopped before it had solved the master problem. "
            "Relax the limits in its options, or choose another solver."
        )
    return outcome.values


def _dual(program: Program) -> Program:
    """The variables are each dual's negative part, then the positive part of each equality's."""
    count = len(program.limits)
    rows = np.repeat(np.arange(count), np.diff(program.row_start))
    free = program.equal[rows]
    positive = count - 1 + np.cumsum(program.equal)
    entries = (
        np.r_[program.columns, program.columns[free]],
        np.r_[rows, positive[rows[free]]],
        np.r_[-program.coefficients, program.coefficients[free]],
    )
    cost = np.r_[program.limits, -program.limits[program.equal]]
    return program_of(cost, entries, program.cost, np.zeros(len(program.cost), bool))

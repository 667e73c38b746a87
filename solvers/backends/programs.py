"""The duals of a linear program, from any solver."""

import numpy as np
from scipy import sparse

from evaluators.arrays import Floats
from solvers.backends.protocol import Backend, Effort, Outcome, Program
from solvers.result import NoPlanError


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
    entries = program.coefficients, program.columns, program.row_start
    matrix = sparse.csr_array(entries, (len(program.limits), len(program.cost)))
    dual = sparse.vstack([-matrix, matrix[program.equal]]).T.tocsr()
    return Program(
        cost=np.r_[program.limits, -program.limits[program.equal]],
        row_start=dual.indptr.astype(np.int64),
        columns=dual.indices.astype(np.int64),
        coefficients=dual.data.astype(float),
        limits=program.cost,
        equal=np.zeros(dual.shape[0], bool),
        binary=np.zeros(dual.shape[1], bool),
    )

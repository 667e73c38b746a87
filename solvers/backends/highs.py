"""HiGHS in this process, which is the default.

It gets the matrix that Pyomo compiles from a model. Pyomo's own interface to HiGHS cannot be
cancelled, and captures the process's output on extra threads, which takes longer than a small
master does.
"""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np

from evaluators.arrays import Ints
from solvers.backends.checked import satisfies
from solvers.backends.dialects import UnusableError
from solvers.backends.protocol import FEASIBILITY, UNBOUNDED, Effort, Outcome, Program
from solvers.result import NoPlanError

_STATUS = highspy.HighsModelStatus
_INFEASIBLE = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
_STOPPED = (
    _STATUS.kTimeLimit,
    _STATUS.kIterationLimit,
    _STATUS.kSolutionLimit,
    _STATUS.kInterrupt,
    _STATUS.kObjectiveBound,
    _STATUS.kObjectiveTarget,
)
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": FEASIBILITY,
    "dual_feasibility_tolerance": FEASIBILITY,
    "mip_feasibility_tolerance": FEASIBILITY,
    "mip_rel_gap": 0.0,
}
_SECOND_TRY = {
    "presolve": "on",
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-7,
}
"""After numerical trouble."""


class Highs:
    """HiGHS on one thread, silent. `options` are HiGHS's own, and win over ours."""

    def __init__(self, options: Mapping[str, object] | None = None) -> None:
        self._options = dict(options or {})
        _configured(self._options)

    def solve(self, program: Program, effort: Effort) -> Outcome:
        """Solve on a new thread, so as to leave the caller's own use of HiGHS alone.

        HiGHS keeps a scheduler for each thread that calls it. The first solve fixes that
        scheduler's number of threads, and a later solve that asks for another number fails.
        """
        with ThreadPoolExecutor(1) as thread:
            try:
                return thread.submit(self._solve, program, effort).result()
            finally:  # On Windows, a thread that ends with its scheduler running may hang.
                thread.submit(highspy.Highs.resetGlobalScheduler, True)

    def _solve(self, program: Program, effort: Effort) -> Outcome:
        highs = _configured(_effort_options(program, effort) | self._options)
        self._load(program, highs)
        if (highs.getNumRow(), highs.getNumCol()) != (len(program.limits), len(program.cost)):
            raise NoPlanError("HiGHS refused the program: it has numbers that are out of range.")
        if program.is_integer:
            highs.cbMipInterrupt += lambda event: event.interrupt(effort.cancelled())
        if (start := program.start) is not None:
            highs.setSolution(len(start), _indices(np.arange(len(start))), start)
        highs.run()
        if highs.getModelStatus() not in (_STATUS.kOptimal, *_INFEASIBLE, *_STOPPED):
            _run_again(highs, _SECOND_TRY)
        outcome = _outcome(program, highs)
        if outcome.duals is None or satisfies(program, np.asarray(outcome.values)):
            return outcome
        # Its tolerances hold in the program as it has scaled it, and may be far off in ours.
        _run_again(highs, {"simplex_scale_strategy": 0})
        return _outcome(program, highs)

    def _load(self, program: Program, highs: Any) -> None:
        size = len(program.cost)
        highs.addVars(size, np.zeros(size), np.where(program.binary, 1.0, math.inf))
        columns = _indices(np.arange(size))
        highs.changeColsCost(size, columns, program.cost)
        highs.changeColsIntegrality(size, columns, program.whole.astype(np.uint8))
        highs.addRows(
            len(program.limits),
            np.where(program.equal, program.limits, -math.inf),
            program.limits,
            len(program.columns),
            _indices(program.row_start[:-1]),
            _indices(program.columns),
            program.coefficients,
        )


def _indices(positions: Ints) -> Any:
    return positions.astype(np.int32)


def _configured(options: Mapping[str, object]) -> Any:
    highs = highspy.Highs()
    for name, value in (_OPTIONS | dict(options)).items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise UnusableError(f"HiGHS does not accept the option {name} = {value!r}.")
    return highs


def _effort_options(program: Program, effort: Effort) -> dict[str, object]:
    options: dict[str, object] = {"time_limit": float(effort.seconds)}
    if not program.is_integer:
        return options | {"presolve": "off"}
    if effort.nodes is not None:
        options["mip_max_nodes"] = min(int(effort.nodes), highspy.kHighsIInf)
    return options | {"mip_abs_gap": float(effort.gap)}


def _run_again(highs: Any, options: Mapping[str, object]) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.clearSolver()
    highs.run()


def _outcome(program: Program, highs: Any) -> Outcome:
    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    if status in _INFEASIBLE:
        return Outcome("infeasible")
    if status == _STATUS.kUnbounded:
        raise NoPlanError(UNBOUNDED)
    if status != _STATUS.kOptimal and status not in _STOPPED:
        raise NoPlanError(f"HiGHS failed: {highs.modelStatusToString(status)}.")
    solved = status == _STATUS.kOptimal
    feasible = solved or info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(solution.col_value) if feasible else None
    if program.is_integer:
        bound = info.mip_dual_bound if info.valid and math.isfinite(info.mip_dual_bound) else None
        return Outcome("optimal" if solved else "stopped", values, bound=bound)
    if not solved:
        return Outcome("stopped", values)
    return Outcome("optimal", values, np.array(solution.row_dual), info.objective_function_value)

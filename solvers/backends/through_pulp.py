"""Any solver that PuLP knows.

PuLP's `LpStatus` says "Optimal" of any solution, however the solver stopped, and for GLPK so does
`sol_status`. So each solver is asked in the nearest way that tells the truth.
"""

import contextlib
import inspect
import math
import tempfile
import time
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from solvers.backends import dialects
from solvers.backends.dialects import UnusableError
from solvers.backends.highs import DirectHighs
from solvers.backends.protocol import Effort, Outcome, Program

_HIGHS_NAMES = {
    "timeLimit": "time_limit",
    "gapRel": "mip_rel_gap",
    "gapAbs": "mip_abs_gap",
    "msg": "output_flag",
}


def pulp_problem(program: Program) -> tuple[Any, list[Any], list[Any]]:
    """The problem, its variables and its rows. PuLP sorts variables by name, hence the zeros."""
    problem = pulp.LpProblem("master", pulp.LpMinimize)
    variables = [
        problem.add_variable(f"x{column:07}", 0, cat=pulp.LpBinary if binary else pulp.LpContinuous)
        for column, binary in enumerate(program.binary)
    ]
    problem.setObjective(
        pulp.LpAffineExpression(zip(variables, program.cost.tolist(), strict=True))
    )
    entries = [variables[column] for column in program.columns.tolist()]
    terms = list(zip(entries, program.coefficients.tolist(), strict=True))
    rows = []
    for row, (start, end) in enumerate(pairwise(program.row_start.tolist())):
        sense = pulp.LpConstraintEQ if program.equal[row] else pulp.LpConstraintLE
        used = pulp.LpAffineExpression(terms[start:end])
        rows.append(pulp.LpConstraint(used, sense, f"r{row}", float(program.limits[row])))
        problem.addConstraint(rows[-1])
    return problem, variables, rows


class PulpHighs(DirectHighs):
    """PuLP loads the problem. Its own `solve` raises a `KeyError` at a limit on nodes."""

    def __init__(self, options: Mapping[str, object]) -> None:
        super().__init__({_HIGHS_NAMES.get(name, name): value for name, value in options.items()})

    def _load(self, program: Program, highs: Any) -> None:
        problem, _, _ = pulp_problem(program)
        problem.solverModel = highs
        pulp.HiGHS().buildSolverModel(problem)


class PulpSolver:
    """`options` are arguments of PuLP's class for the solver, or else the solver's own."""

    def __init__(self, name: str, options: Mapping[str, object]) -> None:
        self._dialect = dialects.dialect_of(name)
        self._options = options
        forms = self._dialect.pulp if name.lower() in dialects.DIALECTS and self._dialect else ()
        names = {known.lower(): known for known in pulp.listSolvers()}
        forms = forms or (name, f"{name}_py", f"{name}_cmd")
        known = [getattr(pulp, names[form.lower()]) for form in forms if form.lower() in names]
        if not known:
            raise UnusableError(f'PuLP knows no solver "{name}".')
        self._kind = next((kind for kind in known if self._installed(kind)), None)
        if self._kind is None:
            raise dialects.missing(name)

    def _installed(self, kind: Any) -> bool:
        with contextlib.suppress(Exception):
            return bool(kind(**self._arguments(kind, {})).available())
        return False

    def _arguments(self, kind: Any, ours: Mapping[str, object]) -> dict[str, Any]:
        """Our options and the user's, each as an argument or in the list of the solver's own."""
        accepted = inspect.signature(kind).parameters
        arguments: dict[str, Any] = {"msg": False}
        if kind is pulp.COIN_CMD:
            arguments["path"] = dialects.cbc_program()
        own = []
        for name, value in {**ours, **self._options}.items():
            if name in accepted or (self._dialect is None and "options" not in accepted):
                arguments[name] = value
            else:
                own += _spelled(kind, name, value)
        return arguments | ({"options": own + list(arguments.get("options", []))} if own else {})

    def solve(self, program: Program, effort: Effort) -> Outcome:
        assert self._kind is not None
        problem, variables, rows = pulp_problem(program)
        effort = replace(effort, seconds=dialects.seconds_for(self._dialect, effort))
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "log")
            solver = self._kind(**self._arguments(self._kind, self._ours(program, effort, log)))
            solver.tmpDir = folder
            started = time.monotonic()
            problem.solve(solver)
            in_time = time.monotonic() - started < (solver.timeLimit or math.inf)
            proven = in_time and self._proven(program, problem, log)
        if problem.status == pulp.LpStatusInfeasible:
            return Outcome("infeasible" if in_time else "stopped")
        values = None
        if problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
            values = np.array([variable.varValue or 0.0 for variable in variables], dtype=float)
        if self._kind is pulp.SCIP_PY:
            return _scip_outcome(problem.solverModel, values)
        has_duals = not program.binary.any() and all(row.pi is not None for row in rows)
        duals = np.array([row.pi for row in rows], dtype=float) if has_duals else None
        return Outcome("optimal" if proven else "stopped", values, duals)

    def _ours(self, program: Program, effort: Effort, log: Path) -> dict[str, object]:
        if self._dialect is dialects.GLPK:
            return self._dialect.options(program, effort) | {"log": log}
        if self._dialect:
            return self._dialect.options(program, effort)
        wanted = {"gapRel": 0.0, "gapAbs": effort.gap, "timeLimit": effort.seconds}
        return {
            name: value for name, value in wanted.items() if self._takes(name) and value < math.inf
        }

    def _takes(self, argument: str) -> bool:
        assert self._kind is not None
        return argument in inspect.signature(self._kind).parameters

    def _proven(self, program: Program, problem: Any, log: Path) -> bool:
        if problem.sol_status != pulp.LpSolutionOptimal:
            return False
        integer = program.binary.any()
        if self._dialect is dialects.GLPK:
            return ("INTEGER OPTIMAL SOLUTION" if integer else "OPTIMAL") in log.read_text()
        no_gap = self._takes("gapRel") and not dialects.loosens_proof(self._options)
        return not integer or no_gap


def _spelled(kind: Any, name: str, value: object) -> list[object]:
    """One of a solver's own options, as PuLP's class for it wants it listed."""
    if kind is pulp.SCIP_PY:
        return [name, value]
    if issubclass(kind, pulp.GLPK_CMD):
        return [f"--{name}", *([str(value)] if value != "" else [])]
    if issubclass(kind, pulp.COIN_CMD):
        return [f"{name} {value}"]
    return [(name, value)] if kind is pulp.GUROBI_CMD else [f"{name}={value}"]


def _scip_outcome(model: Any, values: Any) -> Outcome:
    ending = model.getStatus()
    if ending == "userinterrupt":
        dialects.pass_on_interrupt()
    if ending == "inforunbd":
        return Outcome("infeasible")
    bound = None if model.isInfinity(abs(model.getDualbound())) else model.getDualbound()
    return Outcome(
        "optimal" if ending in ("optimal", "gaplimit") else "stopped", values, bound=bound
    )

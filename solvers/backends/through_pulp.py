"""Any solver that PuLP knows.

PuLP 3's `LpStatus` says "Optimal" of any solution, however the solver stopped, and for GLPK so
does `sol_status`. So each solver is asked in the nearest way that tells the truth.
"""

import contextlib
import inspect
import math
import tempfile
import time
import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from evaluators.arrays import Floats
from solvers.backends import dialects, native
from solvers.backends.cbc_command import Ending, run_cbc
from solvers.backends.dialects import UnusableError
from solvers.backends.highs import Highs
from solvers.backends.protocol import Effort, Outcome, Program

_HIGHS_NAMES = {
    "timeLimit": "time_limit",
    "gapRel": "mip_rel_gap",
    "gapAbs": "mip_abs_gap",
    "msg": "output_flag",
}


_IS_PULP_4 = hasattr(pulp, "LpSolveStatus")
_NATIVE = {
    "GUROBI": native.run_gurobi,
    "CPLEX_PY": native.run_cplex,
    "XPRESS_PY": native.run_xpress,
    "SCIP_PY": native.run_scip,
}
"""The solvers that we run ourselves, on the model that PuLP builds for them."""


def pulp_problem(program: Program) -> tuple[Any, list[Any], list[Any]]:
    """The problem, its variables and its rows. PuLP sorts variables by name, hence the zeros."""
    problem = pulp.LpProblem("master", pulp.LpMinimize)
    kinds = [pulp.LpContinuous, pulp.LpInteger, pulp.LpBinary]
    variables = [
        problem.add_variable(f"x{column:07}", 0, cat=kinds[kind])
        for column, kind in enumerate((1 * program.whole + program.binary).tolist())
    ]
    expression = pulp.LpAffineExpression.from_list if _IS_PULP_4 else pulp.LpAffineExpression
    problem.setObjective(expression(list(zip(variables, program.cost.tolist(), strict=True))))
    entries = [variables[column] for column in program.columns.tolist()]
    terms = list(zip(entries, program.coefficients.tolist(), strict=True))
    rows = []
    for row, (start, end) in enumerate(pairwise(program.row_start.tolist())):
        used, limit = expression(terms[start:end]), float(program.limits[row])
        constraint = used == limit if program.equal[row] else used <= limit
        added = problem.addConstraint(constraint, f"r{row}")
        rows.append(added if _IS_PULP_4 else constraint)
    return problem, variables, rows


class PulpHighs(Highs):
    """HiGHS on a model that PuLP loads. PuLP's own `solve` raises `KeyError` at a node limit."""

    def __init__(self, options: Mapping[str, object]) -> None:
        super().__init__({_HIGHS_NAMES.get(name, name): value for name, value in options.items()})

    def _load(self, program: Program, highs: Any) -> None:
        problem, _, _ = pulp_problem(program)
        problem.solverModel = highs
        pulp.HiGHS(msg=False).buildSolverModel(problem)
        if problem.solverModel is not highs:  # PuLP 4 makes a HiGHS of its own.
            highs.passModel(problem.solverModel.getLp())


class PulpSolver:
    """A solver of PuLP's. Options go to PuLP's class if it takes them, and else to the solver."""

    def __init__(self, name: str, options: Mapping[str, object]) -> None:
        self._dialect = dialects.dialect_of(name)
        self._options = options
        forms = self._dialect.pulp if name.lower() in dialects.DIALECTS and self._dialect else ()
        names = {known.lower(): known for known in pulp.listSolvers()}
        forms = forms or (name, f"{name}_py", f"{name}_cmd")
        known = [getattr(pulp, names[form.lower()]) for form in forms if form.lower() in names]
        if not known:
            raise UnusableError(f'PuLP knows no solver "{name}".')
        self._kind: Any = next((kind for kind in known if self._installed(kind)), None)
        if self._kind is None:
            raise dialects.missing(name)
        self._run = _NATIVE.get(self._kind.name)
        if not self._run and self._dialect not in dialects.OPEN.values():
            self._dialect = None
        limits = {"time limit": "timeLimit", "gap": "gapAbs", "node limit": "maxNodes"}
        unknown = [what for what, argument in limits.items() if not self._takes(argument)]
        self.caveat = None if self._dialect else dialects.caveat(name, unknown)

    def _installed(self, kind: Any) -> bool:
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            options = {} if kind.name in _NATIVE else self._options
            return bool(kind(**_arguments(kind, options)).available())
        return False

    def solve(self, program: Program, effort: Effort) -> Outcome:
        problem, variables, rows = pulp_problem(program)
        effort = replace(effort, seconds=dialects.seconds_for(self._dialect, effort))
        if self._run and self._dialect:
            given, own = self._split(self._dialect)
            solver = self._kind(**{"msg": False} | given)
            solver.buildSolverModel(problem)
            options = self._dialect.options(program, effort) | own
            with native.cancellable(effort, lambda: problem.solverModel):
                return self._run(problem.solverModel, options, program.is_integer)
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "log")
            ours = self._ours(program, effort, log)
            solver = self._kind(**_arguments(self._kind, {**ours, **self._options}))
            solver.tmpDir = folder
            started = time.monotonic()
            duals: Floats | None
            if self._kind is pulp.COIN_CMD:
                ending, values, duals = run_cbc(solver, problem, Path(folder))
            else:
                ending, values, duals = _solved(solver, problem, variables, rows)
            seconds = ours.get(self._dialect.seconds) if self._dialect else None
            allowed: Any = solver.timeLimit or seconds or math.inf
            in_time = time.monotonic() - started < abs(allowed)
            proven = in_time and ending == "optimal" and self._proven(program, log)
        if ending == "infeasible":
            return Outcome("infeasible" if in_time else "stopped")
        return Outcome(
            "optimal" if proven else "stopped",
            None if ending == "nothing" else values,
            None if program.is_integer else duals,
        )

    def _split(self, dialect: dialects.Dialect) -> tuple[dict[str, object], dict[str, object]]:
        """The user's options for PuLP's class, and those for the solver, under its own names."""
        renamed = {
            "timeLimit": dialect.seconds,
            "gapAbs": dialect.gap,
            "gapRel": dialect.relative_gap,
            "maxNodes": dialect.nodes,
        }
        given = {n: v for n, v in self._options.items() if n not in renamed and self._takes(n)}
        return given, {renamed.get(n) or n: v for n, v in self._options.items() if n not in given}

    def _ours(self, program: Program, effort: Effort, log: Path) -> dict[str, object]:
        if self._dialect is dialects.GLPK:
            return self._dialect.options(program, effort) | {"log": log}
        if self._dialect:
            return self._dialect.options(program, effort)
        nodes = math.inf if effort.nodes is None else effort.nodes
        wanted = {"gapRel": 0.0, "gapAbs": effort.gap, "timeLimit": effort.seconds}
        return {
            name: value
            for name, value in (wanted | {"maxNodes": nodes}).items()
            if self._takes(name) and value < math.inf
        }

    def _takes(self, argument: str) -> bool:
        return argument in inspect.signature(self._kind).parameters

    def _proven(self, program: Program, log: Path) -> bool:
        integer = program.is_integer
        if self._dialect is dialects.GLPK:
            return ("INTEGER OPTIMAL SOLUTION" if integer else "OPTIMAL") in log.read_text()
        no_gap = self._takes("gapRel") and not dialects.loosens_proof(self._options)
        return not integer or no_gap


def _solved(
    solver: Any, problem: Any, variables: list[Any], rows: list[Any]
) -> tuple[Ending, Floats, Floats | None]:
    """How PuLP's solve ended, the variables' values, and the rows' duals if it has them."""
    ending = _ending(problem, problem.solve(solver))
    values = np.array([variable.varValue or 0.0 for variable in variables], dtype=float)
    has_duals = all(row.pi is not None for row in rows)
    return ending, values, np.array([row.pi for row in rows], dtype=float) if has_duals else None


def _ending(problem: Any, answer: Any) -> Ending:
    """What PuLP says of a solve: version 4 in its answer, and version 3 on the problem."""
    if _IS_PULP_4:
        is_infeasible, has_values = answer.status.name == "Infeasible", answer.has_solution
        is_optimal = answer.status.name in ("Optimal", "GapLimit")
    else:
        is_infeasible = problem.status == pulp.LpStatusInfeasible
        is_optimal = problem.sol_status == pulp.LpSolutionOptimal
        has_values = is_optimal or problem.sol_status == pulp.LpSolutionIntegerFeasible
    if is_infeasible or not has_values:
        return "infeasible" if is_infeasible else "nothing"
    return "optimal" if is_optimal else "feasible"


def _arguments(kind: Any, options: Mapping[str, object]) -> dict[str, Any]:
    """Each option as an argument of PuLP's class for the solver, or among the solver's own."""
    accepted = inspect.signature(kind).parameters
    arguments: dict[str, Any] = {"msg": False}
    if kind is pulp.COIN_CMD:
        arguments["path"] = dialects.cbc_program()
    own = {n: v for n, v in options.items() if n not in accepted and "options" in accepted}
    arguments |= {name: value for name, value in options.items() if name not in own}
    if own and kind is pulp.MOSEK:
        arguments["options"] = own
    elif own:
        listed = [word for name, value in own.items() for word in _spelled(kind, name, value)]
        arguments["options"] = listed + list(arguments.get("options", []))
    return arguments


def _spelled(kind: Any, name: str, value: object) -> list[object]:
    """One of a solver's own options, as PuLP's class for it wants it listed."""
    if issubclass(kind, pulp.GLPK_CMD):
        return [f"--{name}", *([str(value)] if value != "" else [])]
    if issubclass(kind, pulp.COIN_CMD):
        return [f"{name} {value}"]
    return [(name, value)] if kind is pulp.GUROBI_CMD else [f"{name}={value}"]

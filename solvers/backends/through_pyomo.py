"""Any solver that Pyomo knows."""

import contextlib
import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise, starmap
from typing import Any

import numpy as np
from pyomo.environ import (
    Binary,
    ConcreteModel,
    ConstraintList,
    NonNegativeIntegers,
    NonNegativeReals,
    Objective,
    SolverFactory,
    Suffix,
    Var,
)

from evaluators.arrays import Floats
from solvers.backends import dialects
from solvers.backends.compiled import CompiledModel, ModelProgram
from solvers.backends.dialects import UnusableError
from solvers.backends.linear_form import linear_sum
from solvers.backends.native import cancellable
from solvers.backends.protocol import Effort, Outcome, Program

_FAILED = {
    "unknown",
    "error",
    "solverFailure",
    "internalSolverError",
    "licensingProblems",
    "invalidProblem",
}
_INFEASIBLE = {"infeasible", "infeasibleOrUnbounded"}


class PyomoSolver:
    """`options` are the solver's own, and win over ours; `executable` is its program's path."""

    def __init__(self, name: str, options: Mapping[str, object]) -> None:
        self._dialect = dialects.dialect_of(name)
        self._options = dict(options)
        program = self._options.pop("executable", None)
        if self._dialect is dialects.CBC:
            program = program or dialects.cbc_program()
        self._arguments = {"executable": str(program)} if program else {}
        forms = self._dialect.pyomo if name.lower() in dialects.DIALECTS and self._dialect else ()
        known = [form for form in forms or (name, name.lower()) if form in SolverFactory]
        if not known:
            raise UnusableError(f'Pyomo knows no solver "{name}".')
        self._name = next((form for form in known if self._installed(form)), "")
        if not self._name:
            raise dialects.missing(name)
        unknown = [] if self._dialect else ["gap", "node limit", "(in some forms) time limit"]
        self.caveat = dialects.caveat(name, unknown)

    def _installed(self, name: str) -> bool:
        with _no_logging(), contextlib.suppress(Exception):
            return bool(SolverFactory(name, **self._arguments).available(exception_flag=False))
        return False

    def solve(self, program: Program, effort: Effort) -> Outcome:
        named = program.source if isinstance(program, ModelProgram) else None
        source = named or _Transcript(program)
        model = source.model
        effort = replace(effort, seconds=dialects.seconds_for(self._dialect, effort))
        has_duals = not program.is_integer and self._dialect is not dialects.SCIP
        if self._dialect:
            terms: dict[str, Any] = {
                "options": self._dialect.options(program, effort) | self._options
            }
        else:
            seconds = effort.seconds if math.isfinite(effort.seconds) else None
            terms = {"options": self._options, "timelimit": seconds}
        with _no_logging(), _importing_duals(model, has_duals):
            solver = SolverFactory(self._name, **self._arguments)
            if self._dialect is dialects.CBC:
                _without_statistics(solver)
            if self._name.endswith("_persistent") and self._dialect is not dialects.SCIP:
                solver.set_instance(model)
            with cancellable(effort, lambda: solver._solver_model):
                results = solver.solve(model, load_solutions=False, **terms)
            return self._outcome(program, source, results)

    def _outcome(
        self, program: Program, source: "CompiledModel | _Transcript", results: Any
    ) -> Outcome:
        ending = str(results.solver.termination_condition)
        # These call a run that a limit or an interrupt has stopped an error, and still give a plan.
        is_stopped = self._dialect in (dialects.GUROBI, dialects.CPLEX) and len(results.solution)
        if ending in _FAILED and not is_stopped:
            raise RuntimeError("it gave no answer")
        if ending in ("userInterrupt", "resourceInterrupt") and self._dialect is dialects.SCIP:
            dialects.pass_on_interrupt()
        # Pyomo reads GLPK's word for a linear program without a solution as "unbounded".
        if ending in _INFEASIBLE or (ending == "unbounded" and self._dialect is dialects.GLPK):
            return Outcome("infeasible")
        bound = self._bound(results) if program.is_integer else None
        bound = None if bound is None else source.program_bound(bound)
        if not len(results.solution):
            return Outcome("stopped", bound=bound)
        results.solver.status = "ok"
        source.model.solutions.load_from(results)
        values = source.program_values()
        if program.is_integer:
            trusted = self._dialect is not None and not dialects.loosens_proof(self._options)
            proven = ending == "optimal" and (bound is not None or trusted)
            return Outcome("optimal" if proven else "stopped", values, bound=bound)
        duals = source.program_duals() if len(source.model.dual) else None
        return Outcome("optimal" if ending == "optimal" else "stopped", values, duals)

    def _bound(self, results: Any) -> float | None:
        """Pyomo takes CBC's and GLPK's from a rounded log or from the solution: no proof."""
        bound = results.problem.lower_bound
        if self._dialect in (dialects.CBC, dialects.GLPK) or not isinstance(bound, int | float):
            return None
        return float(bound) if math.isfinite(bound) else None


class _Transcript:
    """A Pyomo model of a program that has none, such as the dual of a master."""

    def __init__(self, program: Program) -> None:
        self.model = model = ConcreteModel()
        domains = [NonNegativeReals, NonNegativeIntegers, Binary]
        kinds = (1 * program.whole + program.binary).tolist()
        model.x = Var(range(len(kinds)), domain=lambda _, column: domains[kinds[column]])
        variables = list(model.x.values())
        model.cost = Objective(expr=linear_sum(program.cost.tolist(), variables))
        model.rows, model.dual = ConstraintList(), Suffix()
        entries = [variables[column] for column in program.columns.tolist()]
        coefficients, spans = program.coefficients.tolist(), pairwise(program.row_start.tolist())
        for span, limit, equal in zip(
            starmap(slice, spans), program.limits.tolist(), program.equal, strict=True
        ):
            used = linear_sum(coefficients[span], entries[span])
            model.rows.add((limit if equal else None, used, limit))

    def program_bound(self, bound: float) -> float:
        return bound

    def program_values(self) -> Floats:
        return np.array([variable.value or 0.0 for variable in self.model.x.values()], float)

    def program_duals(self) -> Floats:
        return np.array([self.model.dual.get(row, 0.0) for row in self.model.rows.values()])


def _without_statistics(solver: Any) -> None:
    """Pyomo asks CBC for them with `-stat=1`, at which newer builds of CBC stop."""
    create = solver.create_command_line

    def created(*terms: Any) -> Any:
        command = create(*terms)
        command.cmd = [word for word in command.cmd if word != "-stat=1"]
        return command

    solver.create_command_line = created


@contextlib.contextmanager
def _importing_duals(model: Any, wanted: bool) -> Iterator[None]:
    """Some solvers fail if they are asked for duals that they do not have."""
    direction = model.dual.direction
    model.dual.direction = Suffix.IMPORT if wanted else Suffix.LOCAL
    model.dual.clear()
    try:
        yield
    finally:
        model.dual.direction = direction


@contextlib.contextmanager
def _no_logging() -> Iterator[None]:
    """Pyomo logs to standard output what it also raises or returns."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)

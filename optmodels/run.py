"""One problem under one configuration: the work behind each command."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from optmodels.config import Config
from optmodels.errors import InputError, SolveError, UnreachableError
from optmodels.files.plans import read_plan
from optmodels.models import model_named
from optmodels.models.base import Model, Simulation
from optmodels.models.outcome import warned
from optmodels.own_columns import with_own_columns
from optmodels.problem import Problem, Table
from optmodels.result import Fit, Frontier, Result
from optmodels.rows import Rows
from solvers.result import InfeasibleError, NoPlanError
from solvers.search import Deadline, Search

FRONTIER_POINTS = 9
REPAIR_TIMES = ("exponential", "fixed", "lognormal")


@dataclass(frozen=True)
class Run:
    problem: Problem
    config: Config
    search: Search

    @property
    def model(self) -> Model:
        return model_named(self.problem.model)

    def within(self, seconds: float) -> "Run":
        """The same run for at most this long from now."""
        deadline = _Allowance(seconds, self.search.deadline)
        return replace(self, search=replace(self.search, deadline=deadline))

    def solve(self, method: str | None = None) -> Result:
        method = method or self.config.method or self.model.methods(self.problem)[0]
        started = time.perf_counter()
        try:
            with _solver_failures():
                result = self.model.solve(self.problem, method, self.search)
        except UnreachableError as proof:
            result = self._infeasible(method, proof)
        is_open = result.status in ("optimal", "feasible") and result.gap != 0
        if is_open and self.search.deadline.passed():
            cause = "An interrupt" if self.search.deadline.interrupted else "The time limit"
            notice = f"{cause} ended the search: this is the best plan found by then."
            result = warned(result, [notice])
        elif result.status == "feasible" and result.bound is not None and not self.search.gap:
            notice = (
                f"{result.method} cannot prove a gap of 0 here, and ended with all that it found."
            )
            result = warned(result, [notice])
        return self._finished(result, time.perf_counter() - started)

    def evaluate(self, plan: Any = None) -> Result:
        started = time.perf_counter()
        run, table = self._with_plan(plan)
        with _solver_failures():
            result = self.model.evaluate(self.problem, table, self.search)
        return run._finished(result, time.perf_counter() - started)

    def simulate(self, plan: Any, terms: Simulation) -> Result:
        _check_terms(terms)
        started = time.perf_counter()
        run, table = self._with_plan(plan)
        with _solver_failures():
            result = self.model.simulate(self.problem, table, terms, self.search)
        result = replace(result, limits=self._beside_computed(result.limits, table))
        return run._finished(result, time.perf_counter() - started)

    def frontier(self, points: int) -> Frontier:
        if points < 2:
            raise InputError(f"A frontier needs at least 2 points, not {points}.")
        started = time.perf_counter()
        try:
            with _solver_failures():
                results = self.model.frontier(self.problem, points, self.search)
        except UnreachableError as proof:
            results = [self._infeasible("frontier", proof)]
        if not results:
            raise SolveError("No plan was found for any point of the frontier.")
        each = (time.perf_counter() - started) / len(results)
        return Frontier(tuple(self._finished(r, r.seconds or each) for r in results))

    def fit(self) -> Fit:
        with _solver_failures():
            return Fit(self.model.fit(self.problem, self.search), self.problem)

    def _with_plan(self, plan: Any) -> tuple["Run", Table | None]:
        """The plan as a table, and a run that counts its file among the inputs."""
        if plan is None:
            return self, None
        files = (Path(plan).absolute(),) if isinstance(plan, str | PathLike) else ()
        table, warnings = read_plan(plan, self.problem)
        problem = replace(
            self.problem,
            sources=self.problem.sources + files,
            warnings=self.problem.warnings + warnings,
        )
        return replace(self, problem=problem), table

    def _beside_computed(self, limits: Rows, plan: Table | None) -> Rows:
        """Simulated limits with what the evaluator computes for each, where it can."""
        if not limits or "computed" in limits.columns:
            return limits
        try:
            computed = self.model.evaluate(self.problem, plan, self.search).limits
        except InputError:
            return limits
        value_of = {(row["name"], row["kind"]): row["value"] for row in computed}
        values = [value_of.get((row["name"], row["kind"])) for row in limits]
        return Rows({**limits.columns, "computed": values})

    def _infeasible(self, method: str, proof: UnreachableError) -> Result:
        return Result(self.problem.model, method, None, "infeasible", None, warnings=(str(proof),))

    def _finished(self, result: Result, seconds: float) -> Result:
        return replace(
            result,
            plan=with_own_columns(result.plan, self.problem, self.model.schema),
            warnings=tuple(dict.fromkeys((*self.problem.warnings, *result.warnings))),
            seconds=seconds,
            problem=self.problem,
            config=self.config,
        )


class _Allowance(Deadline):
    """A deadline that also passes when an outer one does."""

    def __init__(self, seconds: float, outer: Deadline) -> None:
        super().__init__(seconds)
        self._outer = outer

    def remaining(self) -> float:
        self.interrupted |= self._outer.interrupted
        return min(super().remaining(), self._outer.remaining())


@contextmanager
def _solver_failures() -> Iterator[None]:
    try:
        yield
    except NoPlanError as error:
        raise SolveError(str(error) or "No plan was found.") from error
    except InfeasibleError as error:
        raise UnreachableError("No plan meets all the limits together.") from error


def _check_terms(terms: Simulation) -> None:
    if terms.repair_times not in REPAIR_TIMES:
        known = ", ".join(REPAIR_TIMES)
        raise InputError(f'Repair times cannot be "{terms.repair_times}". Choose from {known}.')
    if not 0 <= terms.seed < 2**63:
        raise InputError(f"The seed must be from 0 to {2**63 - 1}, not {terms.seed}.")
    if terms.runs is not None and terms.runs < 2:
        raise InputError(f"A confidence interval needs at least 2 runs, not {terms.runs}.")
    if terms.length is not None and not 0 < terms.length < math.inf:
        raise InputError(f"The length of a run must be above 0, not {terms.length:g}.")

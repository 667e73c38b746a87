"""One problem under one configuration: solve it, or judge a plan. Other studies build on this."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from optmodels.config import Config
from optmodels.core.errors import InputError, SolveError, UnreachableError
from optmodels.core.own_columns import with_own_columns
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.core.rows import Rows
from optmodels.importing.plans import read_plan
from optmodels.models.base import Approach, Engine, Model, Simulation
from optmodels.models.registry import MODELS
from optmodels.plugins import run_checked
from optmodels.studies.plan_stocks import PlanStocks
from optmodels.studies.trace import TraceRecorder
from solvers.portfolio.problem import Method
from solvers.result import InfeasibleError, NoPlanError
from solvers.search.spread import Spreader
from solvers.search.terms import Deadline, Progress, Search

MethodLike = str | Method | Any
"""A method's name, a function of a portfolio and a search, or an object with such a `solve`."""


def approach_of(method: MethodLike) -> Approach:
    if isinstance(method, str):
        return Approach(method)
    if isinstance(method, Approach):
        return method
    from solvers.toolkit.algorithms import Algorithm

    if isinstance(method, type):
        raise InputError(f"method must be an object, not its class: write {method.__name__}().")
    if isinstance(method, Algorithm) and type(method).solve is Algorithm.solve:
        return Approach(method.name)
    if not callable(function := getattr(method, "solve", method)):
        raise InputError(f"method must be a name, a function or an algorithm, not {method!r}.")
    name = getattr(method, "__name__", type(method).__name__).strip("<>")
    return Approach(name, partial(run_checked, name, function))


@dataclass(frozen=True)
class Run:
    problem: Problem
    config: Config
    search: Search
    extend: Callable[[Any], object] | None = None
    whole_deadline: Deadline | None = None
    """The deadline of the whole command, where this search has only a share of the time. The demand
    fit may run until then, so that all the methods in a comparison get the same fit."""

    @property
    def model(self) -> Model:
        return MODELS[self.problem.model]

    @property
    def engine(self) -> Engine[Any, Any]:
        return self.model.engine()

    def instance(self) -> Any:
        """Convert the problem to the engine's arrays, and fit its demand."""
        self.search.report(Progress("fitting demand" if self.problem.history else "preparing"))
        search = replace(self.search, deadline=self.whole_deadline or self.search.deadline)
        with solver_failures():
            return self.engine.instance(self.problem, Spreader.of(search))

    def within(self, seconds: float) -> "Run":
        """The same run for at most this long from now."""
        search = replace(self.search, deadline=Deadline(seconds, self.search.deadline))
        whole = self.whole_deadline or self.search.deadline
        return replace(self, search=search, whole_deadline=whole)

    def at_gap(self, gap: float) -> "Run":
        """The same run with this gap, unless its own is wider."""
        return replace(self, search=replace(self.search, gap=max(self.search.gap, gap)))

    def solve(self, method: MethodLike | None = None) -> ResultData:
        method = method or self.config.method or self.engine.methods(self.problem)[0]
        approach = replace(approach_of(method), extend=self.extend)
        started, recorder = time.perf_counter(), TraceRecorder(self.search)
        try:
            with solver_failures():
                instance = self.instance()
                result = self.engine.solve(instance, approach, recorder.search)
            if approach.own is not None:
                self._require_allowed_stocks(instance, result)
            if (with_record := self.engine.track_record) is not None:
                result = with_record(instance, result)
        except UnreachableError as proof:
            result = self.infeasible(approach.method, proof)
        result = replace(result, trace=recorder.trace(result))
        is_open = result.status in ("optimal", "feasible") and result.gap != 0
        is_unproven = is_open and result.status == "feasible"
        if is_open and self.search.deadline.passed():
            cause = "An interrupt" if self.search.deadline.interrupted else "The time limit"
            notice = f"{cause} ended the search: this is the best plan found by then."
            result = warned(result, [notice])
        elif is_unproven and result.bound is not None and not self.search.gap:
            notice = (
                f"{result.method} cannot prove a gap of 0 here, and ended with all that it found."
            )
            result = warned(result, [notice])
        return self.finished(result, time.perf_counter() - started)

    def evaluate(self, plan: Any = None) -> ResultData:
        return self._judged(plan, self.engine.evaluate)

    def simulate(self, plan: Any, terms: Simulation) -> ResultData:
        def simulated(instance: Any, whole: Any, search: Search) -> ResultData:
            result = self.engine.simulate(instance, whole, terms, search)
            if result.limits and "computed" not in result.limits.columns:
                with suppress(InputError):  # A simulation covers more than the evaluators do.
                    computed = self.engine.evaluate(instance, whole, search).limits.columns["value"]
                    return replace(result, limits=result.limits.with_values("computed", computed))
            return result

        _check_terms(terms)
        if terms.replay and not self.model.schema.has_history:
            model = self.problem.model
            raise InputError(f"The {model} model has no history to replay. Leave out --replay.")
        return self._judged(plan, simulated)

    def fit(self) -> Rows:
        if (fit := self.engine.fit) is None:
            model = self.problem.model
            raise InputError(f"The {model} model takes its demand rates as they are given.")
        with solver_failures():
            return fit(self.instance())

    def _judged(self, plan: Any, judge: Callable[[Any, Any, Search], ResultData]) -> ResultData:
        started = time.perf_counter()
        run, instance, whole, warnings = self.opened(plan)
        with solver_failures():
            result = warned(judge(instance, whole, self.search), warnings)
        return run.finished(result, time.perf_counter() - started)

    def _require_allowed_stocks(self, instance: Any, result: ResultData) -> None:
        """A user's method can make up any policy, where ours take only those of the pricers."""
        plan = PlanStocks(self, instance, result)
        if not (is_allowed := plan.allows(plan.stock)).all():
            part = plan.parts.names[int(is_allowed.all(axis=1).argmin())]
            raise SolveError(
                f'The method {result.method} gave "{part}" a stock that is not allowed: below what '
                "is owned, outside min_stock and max_stock, or not in whole orders."
            )

    def opened(self, plan: Any) -> tuple["Run", Any, Any, list[str]]:
        """Read a given plan and complete it from the stock owned.

        Returns the run with the plan's file among its sources, the instance, the completed plan,
        and warnings on what was filled in.
        """
        problem, table = self.problem, None
        if plan is not None:
            table, read = read_plan(plan, problem, self.model.schema)
            problem = with_source(problem, plan, read)
        with solver_failures():
            instance = self.instance()
            whole, warnings = self.engine.complete(instance, table, self.search)
        return replace(self, problem=problem), instance, whole, warnings

    def infeasible(self, method: str, proof: UnreachableError) -> ResultData:
        result = ResultData(self.problem.model, method, None, "infeasible", None)
        return warned(with_totals(result, supported_targets=proof.supported_targets), [str(proof)])

    def finished(self, result: ResultData, seconds: float) -> ResultData:
        """Add what no model sets: the user's own columns, the reader's warnings and the time."""
        return replace(
            result,
            plan=with_own_columns(result.plan, self.problem, self.model.schema),
            warnings=tuple(dict.fromkeys((*self.problem.warnings, *result.warnings))),
            seconds=seconds,
            problem=self.problem,
        )


def with_source(problem: Problem, source: Any, warnings: tuple[str, ...] = ()) -> Problem:
    """Add a file to the problem's sources, so that no result is written over it."""
    files = (Path(source).absolute(),) if isinstance(source, str | PathLike) else ()
    return replace(problem, sources=problem.sources + files, warnings=problem.warnings + warnings)


@contextmanager
def solver_failures() -> Iterator[None]:
    try:
        yield
    except NoPlanError as error:
        raise SolveError(str(error) or "No plan was found.") from error
    except InfeasibleError as error:
        raise UnreachableError("No plan meets all the limits together.") from error


def _check_terms(terms: Simulation) -> None:
    from evaluators.sampling import REPAIR_TIMES  # It loads Numba.

    if terms.repair_times not in REPAIR_TIMES:
        known = ", ".join(REPAIR_TIMES)
        raise InputError(f'Repair times cannot be "{terms.repair_times}". Choose from {known}.')
    if not 0 <= terms.seed < 2**63:
        raise InputError(f"The seed must be from 0 to {2**63 - 1}, not {terms.seed}.")
    if terms.runs is not None and terms.runs < 2:
        raise InputError(f"A confidence interval needs at least 2 runs, not {terms.runs}.")
    if terms.length is not None and not 0 < terms.length < math.inf:
        raise InputError(f"The length of a run must be above 0, not {terms.length:g}.")

"""The study behind a report: every extra solve with which a workbook or a page compares a plan.

Reports and writers start no search. Each solve here has a bounded time, and one that fails or has
no time left becomes a sentence on what the report leaves out.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from evaluators.demand.kept_tables import tables_kept
from optmodels.core.errors import OptmodelsError, stored_text
from optmodels.core.problem import PurchaseCap
from optmodels.core.result import (
    Alternatives,
    Background,
    ResultData,
    is_decision,
    is_extended,
    is_other_model,
)
from optmodels.core.rows import Rows
from optmodels.studies.compare import compare
from optmodels.studies.frontier import frontier
from optmodels.studies.run import Run
from optmodels.studies.sensitivity import Sensitivity
from solvers.search.terms import DEFAULT_GAP, Progress

Found = TypeVar("Found")

_LEAST_SECONDS = 30.0
_SOLVES = 2.0
"""Each step may take this many times as long as the plan did, and at least `_LEAST_SECONDS`."""
_POINTS, _FEWER_POINTS = 7, 5
_CHART_GAP = 5e-3
"""The gap of the extra solves, which is finer than a chart can show."""
_WIDEST_GAP = 0.1
_LARGE_PLAN = 1000
"""A plan with more rows gets fewer frontier points and fewer other methods."""


def background(run: Run, result: ResultData, with_alternatives: bool) -> Background:
    """Run all the solves for one report. Only the page shows the `Alternatives`."""
    with tables_kept():
        steps = _Steps(run, result)
        found = Background(today=_today(steps))
        if is_decision(result) and not is_extended(result):
            found = replace(
                found,
                unpinned=_unpinned(steps),
                capped=_capped(steps),
                shorter_repairs=_shorter_repairs(steps),
            )
        if with_alternatives and is_decision(result):
            found = replace(found, alternatives=_alternatives(_Steps(run, result)))
    return replace(found, omissions=steps.omissions)


@dataclass(frozen=True)
class _Steps:
    """Runs each step under its time limit, and notes those that gave nothing."""

    run: Run
    result: ResultData
    omissions: list[str] = field(default_factory=list)

    def attempt(
        self, name: str, compute: Callable[[Run], Found], searches: bool = True
    ) -> Found | None:
        deadline = self.run.search.deadline
        if searches and deadline.passed():
            cause = "the run was interrupted" if deadline.interrupted else "the time ran out"
            self.omissions.append(f"This report leaves out {name}, because {cause}.")
            return None
        self.run.search.report(Progress(f"For the report: {name}"))
        try:
            return compute(self.run.within(max(_LEAST_SECONDS, _SOLVES * self.result.seconds)))
        except OptmodelsError as error:
            self.omissions.append(f"This report leaves out {name}: {stored_text(error)}")
            return None


def _today(steps: _Steps) -> ResultData | None:
    """Evaluate the stock owned, unless the result is a simulation or is of that stock itself."""
    result = steps.result
    if not is_decision(result) and result.method != "evaluate":
        return None
    today = steps.attempt("today's stock", Run.evaluate, searches=False)
    return today if today and (is_decision(result) or today.limits != result.limits) else None


def _unpinned(steps: _Steps) -> ResultData | None:
    if (freed := steps.run.problem.without_pins()) is None:
        return None
    method = steps.result.method
    return steps.attempt(
        "the cost of the pins", lambda run: replace(run, problem=freed).solve(method)
    )


def _capped(steps: _Steps) -> dict[PurchaseCap, ResultData]:
    """Where a plan buys beyond all demand seen, solve again under each suggested purchase cap."""
    if (beyond := steps.result.totals.beyond_history) is None:
        return {}

    def solved(cap: PurchaseCap, run: Run) -> ResultData:
        problem = run.problem.with_setting(cap, beyond[cap])
        return replace(run.at_gap(_CHART_GAP), problem=problem).solve()

    return {
        cap: plan
        for cap in steps.run.problem.unset_purchase_caps
        if (plan := steps.attempt(f"the plan with a {cap}", partial(solved, cap)))
    }


def _shorter_repairs(steps: _Steps) -> Rows | None:
    if is_other_model(result := steps.result):
        return None
    return steps.attempt(
        "the worth of shorter repairs",
        lambda run: Sensitivity.solved(run, result).shorter_repairs(),
    )


def _alternatives(steps: _Steps) -> Alternatives:
    if is_extended(result := steps.result):
        why = "This report leaves out other limits and methods, because the master was extended."
        return Alternatives(omissions=[why])
    # Where the plan itself has a wide gap, the frontier need not be any closer to its bounds.
    gap = max(_CHART_GAP, 1.5 * min(result.gap or 0.0, _WIDEST_GAP))
    is_large = len(result.plan) > _LARGE_PLAN
    count = _FEWER_POINTS if is_large else _POINTS
    middle = result if is_large and all(each.limit for each in result.limits.each) else None
    points = steps.attempt(
        "cost against service", lambda run: frontier(run.at_gap(gap), count, middle)
    )
    comparison = None
    if methods := _other_methods(steps.run, result):
        comparison = steps.attempt(
            "the other methods", lambda run: compare(run.at_gap(DEFAULT_GAP), methods, result)
        )
    return Alternatives(points or (), comparison, steps.omissions)


def _other_methods(run: Run, result: ResultData) -> list[str]:
    """A large plan is compared only with the planner's rules of thumb, which are quick."""
    from solvers.portfolio.methods import METHODS

    names = [name for name in run.engine.methods(run.problem) if name != result.method]
    if not result.totals.expedited_rate > 0:
        names = [name for name in names if name != "fixed-lead-time"]
    return [name for name in names if len(result.plan) <= _LARGE_PLAN or name not in METHODS]

"""What a report sets a plan against, each piece at a bounded effort."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from optmodels.core.errors import OptmodelsError, stored_text
from optmodels.core.result import Background, ResultData, is_decision, is_extended, is_other_model
from optmodels.core.rows import Rows
from optmodels.studies.compare import compare
from optmodels.studies.frontier import frontier
from optmodels.studies.margins import PricedPlan
from optmodels.studies.run import Run
from solvers.search.terms import DEFAULT_GAP, Progress

Piece = TypeVar("Piece")

_LEAST_SECONDS = 30.0
_SOLVES = 2.0
"""A piece may take as long as this many solves, or `_LEAST_SECONDS` if that is more."""
_POINTS, _FEWER_POINTS = 7, 5
_FRONTIER_GAP = 5e-3
"""Finer than a chart can show. Where the plan itself is further from its bound, more."""
_WIDEST_GAP = 0.1
_LARGE = 1000
"""Rows of a plan."""


def background(run: Run, result: ResultData) -> Background:
    """The stock owned today, the plan without the pins, those that curb its purchases, and what
    shorter repairs would save."""
    pieces = _Pieces(run, result)
    today = unpinned = savings = None
    can_be_redone = is_decision(result) and not is_extended(result)
    if is_decision(result) or result.method == "evaluate":
        today = pieces.attempt("today's stock", Run.evaluate, searches=False)
    if today and not is_decision(result) and today.limits == result.limits:
        today = None
    if can_be_redone and (freed := run.problem.without_pins()):
        unpinned = pieces.attempt(
            "the cost of the pins", lambda run: replace(run, problem=freed).solve(result.method)
        )
    curbed = {}
    if can_be_redone and result.totals.beyond_history:
        for name in run.problem.unset_curbs:
            if plan := pieces.attempt(f"the plan with a {name}", partial(_curbed, result, name)):
                curbed[name] = plan
    if can_be_redone and not is_other_model(result):
        savings = pieces.attempt(
            "the worth of shorter repairs",
            lambda run: PricedPlan.solved(run, result).shorter_repairs(),
        )
    return Background(
        today,
        unpinned,
        omissions=pieces.omissions,
        curbed=curbed,
        shorter_repairs=savings or Rows(),
    )


def _curbed(result: ResultData, setting: str, run: Run) -> ResultData:
    problem = run.problem.with_setting(setting, result.measures["beyond_history"][setting])
    return replace(_at_gap(run, _FRONTIER_GAP), problem=problem).solve()


def with_alternatives(run: Run, result: ResultData, known: Background) -> Background:
    """Also the plans for other limits, and those of the other methods."""
    if not is_decision(result):
        return known
    if is_extended(result):
        why = "This report leaves out other limits and methods, because the master was extended."
        return replace(known, omissions=[*known.omissions, why])
    pieces = _Pieces(run, result, list(known.omissions))
    gap = max(_FRONTIER_GAP, 1.5 * min(result.gap or 0.0, _WIDEST_GAP))
    count = _POINTS if len(result.plan) <= _LARGE else _FEWER_POINTS
    is_middle = len(result.plan) > _LARGE and all(each.limit for each in result.limits.each)
    points = pieces.attempt(
        "cost against service",
        lambda run: frontier(_at_gap(run, gap), count, result if is_middle else None),
    )
    methods = None
    if rivals := _rivals(run, result):
        methods = pieces.attempt(
            "the other methods", lambda run: compare(_at_gap(run, DEFAULT_GAP), rivals, result)
        )
    return replace(known, frontier=points or (), comparison=methods, omissions=pieces.omissions)


def _rivals(run: Run, result: ResultData) -> list[str]:
    """A large plan is set only against the planner's rules of thumb; `compare` runs them all."""
    from solvers.portfolio.methods import METHODS

    names = [name for name in run.engine.methods(run.problem) if name != result.method]
    if not result.totals.expedited_rate > 0:
        names = [name for name in names if name != "fixed-lead-time"]
    return [name for name in names if len(result.plan) <= _LARGE or name not in METHODS]


@dataclass(frozen=True)
class _Pieces:
    run: Run
    result: ResultData
    omissions: list[str] = field(default_factory=list)

    def attempt(
        self, name: str, compute: Callable[[Run], Piece], searches: bool = True
    ) -> Piece | None:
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


def _at_gap(run: Run, gap: float) -> Run:
    return replace(run, search=replace(run.search, gap=max(run.search.gap, gap)))

"""Cost against service: one problem under a series of limits."""

import time
from collections.abc import Sequence
from dataclasses import replace

from optmodels.core.errors import InputError, SolveError, UnreachableError
from optmodels.core.result import ResultData, with_bound
from optmodels.models.base import Step
from optmodels.studies.run import Run, solver_failures
from solvers.search.terms import Progress, Search

FRONTIER_POINTS = 9


def frontier(run: Run, points: int, known: ResultData | None = None) -> list[ResultData]:
    """About so many plans, cheapest first; or the proof that there is none.

    The `known` plan, for the problem's own limits, is not sought again.
    """
    if points < 2:
        raise InputError(f"A frontier needs at least 2 points, not {points}.")
    started = time.perf_counter()
    try:
        with solver_failures():
            steps = run.engine.frontier(run.instance(), points, run.search)
            if known is not None and len(steps) == points:
                steps[points // 2] = lambda search: known
            found = _traced(steps, run.search)
        results = [replace(_best_for(own, found), source=None) for own in found]
    except UnreachableError as proof:
        results = [run.infeasible("frontier", proof)]
    seconds = (time.perf_counter() - started) / len(results)
    return [run.finished(result, seconds) for result in results]


def _traced(steps: Sequence[Step], search: Search) -> list[ResultData]:
    """The steps that have a plan. If none has, the one in the middle says why.

    They run from the middle outwards, so that a time limit cuts off the ends.
    """
    found: dict[int, ResultData] = {}
    failures: list[Exception] = []
    outwards = sorted(range(len(steps)), key=lambda point: abs(point - len(steps) // 2))
    for done, point in enumerate(outwards):
        if found and search.deadline.passed():
            break
        search.report(Progress("tracing the frontier", done=done, total=len(steps)))
        try:
            with solver_failures():
                found[point] = steps[point](search.aside())
        except (UnreachableError, SolveError) as failure:
            failures.append(failure)
    if not found:
        raise failures[0]
    return [found[point] for point in sorted(found)]


def _best_for(own: ResultData, others: Sequence[ResultData]) -> ResultData:
    """Where another point's plan keeps this one's limits and is nearer its bound, it serves too."""
    for other in others:
        if own.bound is None or own.objective is None or other.objective is None:
            break
        low, high = sorted((own.bound, own.objective))
        is_better = low <= other.objective <= high and other.objective != own.objective
        if not is_better or own.limits.columns.get("name") != other.limits.columns.get("name"):
            continue
        limits = own.limits.with_values("value", other.limits.columns["value"])
        if limits.status == "feasible":
            own = with_bound(replace(other, limits=limits, lp_bound=own.lp_bound), own.bound)
    return own

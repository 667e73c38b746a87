"""Cost against service: one problem under a series of limits."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from optmodels.core.errors import InputError, OptmodelsError, SolveError, UnreachableError
from optmodels.core.result import ResultData, with_bound
from optmodels.core.schema import Kind
from optmodels.core.view import Service
from optmodels.models.base import Step
from optmodels.studies.run import Run, solver_failures
from solvers.result import exceeds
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
        best = _undominated(run, [_best_for(own, found) for own in found])
        results = [replace(each, source=None) for each in best]
    except UnreachableError as proof:
        results = [run.infeasible("frontier", proof)]
    seconds = (time.perf_counter() - started) / len(results)
    return [run.finished(result, seconds) for result in results]


def _traced(steps: Sequence[Step], search: Search) -> list[ResultData]:
    """Run the steps and return their plans. If none has one, raise the middle step's error.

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
    """Take another point's plan if it meets this point's limits and is nearer to its bound."""
    for other in others:
        if own.bound is None or own.objective is None or other.objective is None:
            break
        low, high = sorted((own.bound, own.objective))
        is_better = low <= other.objective <= high and other.objective != own.objective
        if is_better:
            own = _with_plan_of(other, own) or own
    return own


def _with_plan_of(other: ResultData, own: ResultData) -> ResultData | None:
    """The other plan under this point's limits and with its bound; None if it breaks a limit."""
    if own.bound is None or own.limits.columns.get("name") != other.limits.columns.get("name"):
        return None
    limits = own.limits.achieved_by(other.limits)
    if limits.status != "feasible":
        return None
    taken = replace(other, method=own.method, limits=limits, lp_bound=own.lp_bound)
    return with_bound(taken, own.bound)


def _undominated(run: Run, points: Sequence[ResultData]) -> list[ResultData]:
    """Remove each point that another point, or today's stock, dominates in cost and service.

    It takes over such a plan if that keeps its limits and holds the same stock, and is otherwise
    left out.
    """
    candidates = list(points)
    if not run.search.deadline.passed():
        with suppress(OptmodelsError):  # Today's stock may be one that cannot be evaluated.
            quiet = replace(run, search=run.search.aside())
            # Given as a whole plan, it has no warnings about what was left open.
            candidates.append(quiet.evaluate(quiet.evaluate()))
    services = [run.model.view(run.problem, each).service for each in candidates]
    kept = []
    for own, service in zip(points, services, strict=False):
        better = [each for each in range(len(candidates)) if _dominates(services[each], service)]
        if not better:
            kept.append(own)
            continue
        best = candidates[min(better, key=lambda each: _shortfall(services[each]))]
        is_alike = np.array_equal(best.plan.columns["stock"], own.plan.columns["stock"])
        if is_alike and (taken := _with_plan_of(best, own)):
            kept.append(taken)
    return kept or list(points)


def _dominates(one: Service, other: Service) -> bool:
    pairs = (one.cost, other.cost), (_shortfall(one), _shortfall(other))
    is_no_worse = one.name == other.name and not any(exceeds(a, b) for a, b in pairs)
    return is_no_worse and any(exceeds(b, a) for a, b in pairs)


def _shortfall(service: Service) -> float:
    """The service as a number to minimise: backorders and waits as they are, or 1 minus a share."""
    return 1 - service.level if service.kind is Kind.SHARE else service.level

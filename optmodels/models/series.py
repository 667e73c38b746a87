"""A frontier as a series of problems that differ in one setting."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from evaluators.arrays import Floats
from optmodels.errors import SolveError, UnreachableError
from optmodels.problem import Problem
from optmodels.result import Result
from solvers.result import InfeasibleError, NoPlanError
from solvers.search import Progress, Search

LIMIT_SPAN = 10.0
"""A limit on backorders, waiting or downtime runs from this many times its own value down to
this share of it."""
BUDGET_SPAN = 3.0


def factors(span: float, points: int) -> Floats:
    """Rising in equal ratios, with exactly 1 among them."""
    middle = points // 2
    return np.asarray(span ** ((np.arange(points) - middle) / max(middle, 1)))


def budgets(budget: float, points: int) -> Floats:
    return np.unique(budget * factors(BUDGET_SPAN, points))


def shares(target: float, points: int, most: float = 1.0, span: float = LIMIT_SPAN) -> Floats:
    """Rising targets around this one, in equal ratios of the odds against the most there is."""
    if not 0 < target < most:
        return np.array([target])
    ratios = factors(span, points)
    odds = ratios * target / (most - target)
    return np.where(ratios == 1, target, most * odds / (1 + odds))


def series(
    problem: Problem,
    setting: str,
    values: Iterable[float],
    solve: Callable[[Problem, Search], Result],
    search: Search,
) -> list[Result]:
    """A result for each value that has a plan. If none has, the problem's own solve says why.

    The middle ones come first, so that a time limit cuts off the ends.
    """
    found: dict[int, Result] = {}
    values, quiet = list(values), search.aside()
    outwards = sorted(range(len(values)), key=lambda point: abs(point - len(values) // 2))
    for done, point in enumerate(outwards):
        if found and search.deadline.passed():
            break
        search.report(Progress("tracing the frontier", done=done, total=len(values)))
        with suppress(UnreachableError, SolveError, InfeasibleError, NoPlanError):
            found[point] = solve(problem.with_setting(setting, float(values[point])), quiet)
    return [found[point] for point in sorted(found)] or [solve(problem, search)]

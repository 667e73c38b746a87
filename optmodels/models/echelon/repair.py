"""Tighten the limits of a search on an approximation until its plan passes the check."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import SolveError
from optmodels.core.limits import Limit
from optmodels.core.result import ResultData, with_totals
from optmodels.core.text import listed
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.echelon.results import limits_of, misses_fill_rate, performance
from optmodels.models.echelon.verification import CheckedPlan, checked, shortfall
from solvers.result import Bound, InfeasibleError, NoPlanError, Solution
from solvers.search.terms import Deadline, Progress, Search

_ATTEMPTS = 10
_FIRST_SEARCH_SHARE = 0.6
"""The first search gets this share of a time limit. The rest is for the checks and the repairs."""
_MARGIN = 1.3
"""A repair aims so many half widths inside a limit, since the next plan has an error of its own."""
_ESTIMATED = ("availability", "backorders", "confidence", "fill_rate")


@dataclass(frozen=True)
class Candidate:
    """What one search has found."""

    stock: Ints
    solution: Solution[Any]
    with_proof: Callable[[ResultData, Solution[Any]], ResultData]
    """Adds the proof of a solution to the evaluation of the stock."""


Planner = Callable[[Floats | None, Search], Candidate]
"""Searches under the problem's own limits; or, with no need of a bound, under these levels: one
for each limit of the question and of the table, and then each protected stock point's fill rate."""


def repaired(instance: EchelonInstance, plan: Planner, method: str, search: Search) -> ResultData:
    """Search, check and repair. The bound is the first search's, since only that search has the
    problem's own limits."""
    if (approximation := instance.approximation) is None:
        found = plan(None, search)
        return found.with_proof(
            checked(instance, found.stock, method, search).result, found.solution
        )
    time_left = search.deadline.remaining()
    first = plan(
        None, replace(search, deadline=Deadline(_FIRST_SEARCH_SHARE * time_left, search.deadline))
    )
    found, result = _holding(instance, first, plan, method, search)
    share = 1.0
    if instance.problem.settings["budget"] is not None and found.solution.objective > 0:
        # Where the check shows fewer backorders than the approximation, its bounds fall with them.
        share = min((result.objective or 0.0) / found.solution.objective, 1.0)
    bound, lp_bound = (
        None if each is None else Bound(share * each)
        for each in (first.solution.bound, first.solution.lp_bound)
    )
    if result.objective:  # Nothing is better than 0, by any evaluator.
        result = with_totals(result, bound_evaluator=approximation)
    solution = replace(found.solution, bound=None, lp_bound=lp_bound)
    return found.with_proof(result, solution.bounded_by(bound))


def _holding(
    instance: EchelonInstance, found: Candidate, plan: Planner, method: str, search: Search
) -> tuple[Candidate, ResultData]:
    """Return the first plan that meets each limit with its half width to spare.

    If pins or other limits leave no such plan, one whose estimates meet the limits will do.
    """
    check = checked(instance, found.stock, method, search)
    reached = np.array([limit.limit for limit in check.limits], float)
    reached = np.append(reached, instance.min_fill_rate[instance.protected])
    levels, fallback, is_new = reached, None, True
    for attempt in range(_ATTEMPTS + 1):
        if not (any(check.is_in_doubt) or _fill_rates_in_doubt(instance, check).any()):
            return found, check.result
        if fallback is None and check.result.status != "violated":
            fallback = found, check.result
        if attempt == _ATTEMPTS:
            break
        if is_new:
            reached, levels = levels, _tightened(instance, found.stock, check, levels, attempt)
        else:
            levels = (levels + reached) / 2
        search.report(Progress("repairing the plan"))
        try:
            found, is_new = plan(levels, search.bounded().aside()), True
        except (InfeasibleError, NoPlanError):
            is_new = False
        else:
            check = checked(instance, found.stock, method, search)
    if fallback is None:
        missed = listed([each.title for each in check.result.limits.each if each.is_broken], most=3)
        raise SolveError(
            f"The plans that meet the limits by the {instance.approximation} approximation miss "
            f"{missed} when they are checked, and no other was found. Relax a limit or a pin."
        )
    return fallback


def _tightened(
    instance: EchelonInstance, stock: Ints, check: CheckedPlan, levels: Floats, attempt: int
) -> Floats:
    """The levels for the next search, in the order that a `Planner` takes."""
    searched, step = performance(instance, stock, instance.stocking.evaluator), 1e-3 * 2**attempt
    levels, fill_rates = np.split(levels, [len(check.limits)])
    seeming, steps = limits_of(instance, stock, searched), step * np.array(check.is_in_doubt)
    rows = zip(check.limits, seeming, check.half_widths, levels, steps, strict=True)
    tighter = [_level(true, rough.value, *rest) for true, rough, *rest in rows]
    fill_rates, points = fill_rates.copy(), np.transpose(instance.protected)
    for row in np.flatnonzero(_fill_rates_in_doubt(instance, check)).tolist():
        point, width = tuple(points[row]), check.fill_rate_widths[row]
        true, rough = (1 - each.unfilled[point] for each in (check.service, searched.service))
        limit = Limit("", "fill_rate", true, instance.min_fill_rate[point], is_minimum=True)
        fill_rates[row] = min(_level(limit, rough, width, fill_rates[row], step), 1 - 1e-12)
    return np.append(tighter, fill_rates)


def _fill_rates_in_doubt(instance: EchelonInstance, check: CheckedPlan) -> Flags:
    return misses_fill_rate(instance, check.service, -check.fill_rate_widths)


def _level(limit: Limit, seeming: float, width: float, level: float, step: float) -> float:
    """The level for the next search, if the approximation errs in the same proportion there.

    `seeming` is the approximation's value. A `step` above 0 rules out the plan that has it.
    """
    if limit.kind not in _ESTIMATED or limit.limit is None:
        return level
    allowed, true, seeming, level = (
        shortfall(limit, each) for each in (limit.limit, limit.value, seeming, level)
    )
    ratio = seeming / true if true > 0 and seeming > 0 else 1.0
    if limit.is_minimum == (limit.kind == "backorders"):  # It asks for less service.
        aim = ratio * (allowed + _MARGIN * width)
        return shortfall(limit, max(level, aim, seeming * (1 + step) if step else 0.0))
    aim = ratio * max(allowed - _MARGIN * width, allowed / 2)
    return shortfall(limit, min(level, aim, seeming * (1 - step) if step else level))

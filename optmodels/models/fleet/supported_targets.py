"""Refuse a target that needs more stock than the history supports, or that its holdout test
refutes, and name the tightest target that it does support."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from evaluators.demand.history import CAP_RULE
from optmodels.core.errors import SolveError, UnreachableError
from optmodels.core.result import ResultData, warned
from optmodels.core.text import listed
from optmodels.models.base import Approach, Step
from optmodels.models.common.evidence import (
    BEYOND_CAP,
    OVERRULE,
    as_flags,
    refusal,
    refuted_by,
    stays_within_history,
)
from optmodels.models.common.targets import Target
from optmodels.models.fleet import solving
from optmodels.models.fleet.holdout import HoldoutTest, holdout_tests
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.promises import (
    changes_for,
    phrase,
    promises_of,
    restated,
    total_shortfall,
)
from optmodels.models.fleet.reachable_service import (
    LOT_ERROR,
    bulk_lots,
    is_uncoupled,
    within_reach,
)
from optmodels.models.fleet.unreachable import require_limits
from solvers.portfolio.methods import DEFAULT_METHOD
from solvers.result import InfeasibleError, NoPlanError
from solvers.search.terms import Progress, Search
from solvers.search.waiting import finished_by, with_first_plan_in_time

_MOST_SOLVES = 8
"""The most searches that are run to confirm the targets that a refusal suggests."""
_STEP = 1.25
"""The factor by which those targets are loosened when a method finds no plan though one exists."""
_MOST_NAMED = 6
_LONG_TABLES = 2e7
"""Tabulating so many stock levels of bulk parts takes some seconds."""
_NO_PLAN = (UnreachableError, InfeasibleError, NoPlanError)

Solver = Callable[[FleetInstance, Search], ResultData]


def solve(instance: FleetInstance, approach: Approach, search: Search) -> ResultData:
    solver = partial(_solved, approach)
    try:
        return _supported(instance, partial(solver, instance), solver, search)
    except UnreachableError as conflict:
        if approach.extend is None or not _is_guarded(instance) or OVERRULE in str(conflict):
            raise
        rule = f"No part may be stocked above {CAP_RULE}, unless you give {OVERRULE}."
        raise UnreachableError(f"{conflict} {rule}") from None


def frontier(instance: FleetInstance, points: int, search: Search) -> list[Step]:
    """Points that the history does not support have no plan. If the problem's own targets are
    among them, the other points warn of that."""
    steps, own = solving.frontier(instance, points, search), solving.centred(instance)
    if not _is_guarded(instance):
        return steps
    refusals: list[str] = []

    def middle(step: Step, search: Search) -> ResultData:
        try:
            return _supported(own, step, partial(_solved, Approach(DEFAULT_METHOD)), search)
        except UnreachableError as error:
            refusals.append(str(error))
            raise

    def other(step: Step, search: Search) -> ResultData:
        result = step(search)
        if _refuted(_as_achieved(own, result), result):
            raise UnreachableError("The holdout test refutes this point of the frontier.")
        return warned(result, refusals)

    return [
        partial(middle if point == len(steps) // 2 else other, step)
        for point, step in enumerate(steps)
    ]


def _solved(approach: Approach, instance: FleetInstance, search: Search) -> ResultData:
    """Solve. Tabulating the fitted demand of bulk parts is slow, so that obeys the deadline too."""
    run = partial(solving.solve, instance, approach)
    if instance.fit is None or not _has_long_tables(instance):
        return run(search)
    why = (
        "the fitted demand runs to millions of units, and takes long to tabulate. Allow more time, "
        "or count bulk parts in packs."
    )
    return with_first_plan_in_time(run, search, why)


def _has_long_tables(instance: FleetInstance) -> bool:
    rows = instance.fleet_problem.ample
    return bool(rows.sum() > _LONG_TABLES and rows @ (bulk_lots(instance) > 1) > _LONG_TABLES)


def _is_guarded(instance: FleetInstance) -> bool:
    return instance.fit is not None and stays_within_history(instance.problem)


def _as_achieved(instance: FleetInstance, result: ResultData) -> FleetInstance:
    """Tighten each target to the service that this point of a frontier shows, and so promises."""
    plan = result.plan.columns
    shown = [each.allowing(total_shortfall(instance, each, plan)) for each in promises_of(instance)]
    return restated(instance, shown)


def _refuted(instance: FleetInstance, result: ResultData) -> list[HoldoutTest]:
    return [each for each in holdout_tests(instance, result) if each.is_refuted]


def _supported(instance: FleetInstance, step: Step, solver: Solver, search: Search) -> ResultData:
    """Run the step, and refuse its targets if the history does not support them. The `solver` finds
    plans for the looser targets that a refusal suggests."""
    if instance.fit is None or not _is_guarded(instance):
        return step(search)
    search.report(Progress("testing the fit on the end of the history"))
    instance.fit.run_holdout_test()  # First, because the search may take all the time there is.
    asked = promises_of(instance)
    if is_uncoupled(instance) and _has_long_tables(instance):  # A search would take long.
        require_limits(instance)
        _refuse_beyond_cap(instance, asked, solver, search, LOT_ERROR)
    search.report(Progress("tabulating demand"))
    try:
        result = step(search)
    except _NO_PLAN:
        _refuse_beyond_cap(instance, asked, solver, search)
        raise
    if not (refuted := _refuted(instance, result)):
        return result
    reason = refuted_by(max(each.outcome.ratio for each in refuted))
    raise _refusal(instance, asked, _loosened(asked, refuted), reason, solver, search)


def _refuse_beyond_cap(
    instance: FleetInstance,
    asked: list[Target],
    solver: Solver,
    search: Search,
    tolerance: float = 0,
) -> None:
    """Raise the refusal if the cap puts a promise out of reach, and nothing else does."""
    search.report(Progress("finding the best service that the history supports"))
    free = replace(instance, problem=instance.problem.with_setting("beyond_history", "allow"))
    try:
        reachable = within_reach(instance, asked, search, tolerance)
        if reachable == asked or within_reach(free, asked, search) != asked:
            return
    except _NO_PLAN:
        return
    raise _refusal(instance, asked, reachable, BEYOND_CAP, solver, search) from None


def _loosened(promises: list[Target], refuted: list[HoldoutTest]) -> list[Target]:
    """Loosen each refuted promise to the level that its test supports.

    The tests may be of a restated instance, in which several parts' own fill rates have merged.
    """
    supported = [each.supported() for each in refuted]

    def latest(promise: Target) -> Target:
        for new in supported:
            if new.key == promise.key and promise.counted[0] in new.counted:
                return replace(promise, level=new.level)
        return promise

    return list(map(latest, promises))


def _confirmed(
    instance: FleetInstance,
    asked: list[Target],
    new: list[Target],
    solver: Solver,
    search: Search,
) -> list[Target] | None:
    """Loosen the `new` promises until the solver meets them and the holdout test upholds them."""
    for _ in range(_MOST_SOLVES):
        looser = restated(instance, new)
        try:
            refuted = _refuted(looser, solver(looser, search))
        except (*_NO_PLAN, SolveError):
            if search.deadline.passed():
                return None
            failed = new
            with suppress(*_NO_PLAN):
                new = within_reach(looser, failed, search)
            if new == failed:
                new = [
                    each if each is old else each.allowing(_STEP * each.shortfall)
                    for old, each in zip(asked, failed, strict=True)
                ]
        else:
            if not refuted:
                return new
            new = _loosened(new, refuted)
    return None


def _refusal(
    instance: FleetInstance,
    asked: list[Target],
    new: list[Target],
    reason: str,
    solver: Solver,
    search: Search,
) -> UnreachableError:
    search.report(Progress("finding the tightest target that the history supports"))
    refused = [old for old, each in zip(asked, new, strict=True) if each is not old]
    work = partial(_confirmed, instance, asked, new, solver, search.aside())
    done = None if search.deadline.passed() else finished_by(search.deadline, work)
    confirmed = None if done is None else done.result()
    named = [each for old, each in zip(asked, confirmed or new, strict=True) if each is not old]
    changes = {name: level for each in named for name, level in changes_for(instance, each).items()}

    def phrases(promises: list[Target]) -> str:
        return listed([phrase(instance, each) for each in promises], most=_MOST_NAMED)

    offer = phrases(named) + f" ({as_flags(changes)})" * (len(changes) <= _MOST_NAMED)
    tightest = "targets that it supports are" if len(named) > 1 else "target that it supports is"
    advice = f"The tightest {tightest} {offer}."
    if confirmed is None:
        why = "the run was stopped" if search.deadline.passed() else "no plan for it was found"
        advice = f"It supports nothing tighter than {offer}; that is unconfirmed, because {why}."
    notes = " ".join(instance.fit.warnings() if instance.fit else [])
    return refusal(phrases(refused), reason, advice, changes if confirmed else {}, notes)

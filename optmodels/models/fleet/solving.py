"""Hand a `fleet` problem to a search, and turn what it finds into a result.

    minimise  the sum over parts of (price + handling_cost) x units bought
    such that each target's row holds.

Under a budget that cost is a row, and the objective is the sum of the fleets' rows, each divided by
its level.
"""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from optmodels.core.errors import InputError
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.core.text import percent
from optmodels.core.units import Units
from optmodels.models.base import Approach, Formulate, Step
from optmodels.models.common.checks import require_method
from optmodels.models.common.frontier_levels import LIMIT_SPAN, budgets, factors
from optmodels.models.common.portfolios import PortfolioSearch
from optmodels.models.common.proof import with_proof
from optmodels.models.fleet.equal_plans import choose_among_equals
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.results import evaluated
from optmodels.models.fleet.unreachable import require_limits, require_protection, unreachable
from optmodels.plugins import portfolio_methods
from solvers.fleet.formulation import formulate, naming
from solvers.fleet.free_parts import with_standard_stocks
from solvers.fleet.least_stocks import with_least_stocks
from solvers.fleet.per_part import per_part
from solvers.fleet.presolve import presolved
from solvers.fleet.problem import BACKORDERS, MEASURES, FleetProblem
from solvers.portfolio.conflict import Conflict, conflict_of
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS
from solvers.portfolio.pricing import COST, PricedMeasures
from solvers.result import InfeasibleError, NoPlanError, Solution
from solvers.search.anytime import anytime
from solvers.search.terms import Progress, Search
from solvers.search.threads import release_memory

BENCHMARKS = ("per-part", "fixed-lead-time")
"""The methods that only this model has."""
SHARE_OF_PIPELINE = 0.05
"""A frontier gives a fleet without a limit this share of the backorders that it has without
stock."""
BACKORDER_ERROR = 1e-15
"""The evaluator's rounding error in one part's backorders."""


def methods_for(problem: Problem) -> list[str]:
    return [*METHODS, *(BENCHMARKS if problem.settings["budget"] is None else ())]


def solve(instance: FleetInstance, approach: Approach, search: Search) -> ResultData:
    if approach.own is None:
        require_method("fleet", approach.method, [*portfolio_methods(), *BENCHMARKS])
    if approach.own is not None or (method := approach.method) not in BENCHMARKS:
        require_limits(instance)
        return _searched(instance, approach, search)
    if approach.extend is not None:
        raise InputError(f"The method {method} is a benchmark, and cannot take extend.")
    if method == "per-part" and instance.budget is not None:
        raise InputError("The method per-part works to a service limit, not to a budget.")
    require_limits(instance)
    if method == "fixed-lead-time":
        return _without_expediting(instance, search)
    try:
        solution = anytime(partial(per_part, problem := _sized(instance)), search)
    except NoPlanError:
        if instance.table.given("obsolete").any():  # An LP says if these rule out every plan.
            _searched(instance, Approach("lp-rounding"), search.aside())
        raise
    if problem.is_free.any():
        fill_rate = instance.problem.settings["unpriced_fill_rate"]
        plan = with_standard_stocks(problem, solution.plan, problem.limits, fill_rate)
        solution = replace(solution, plan=plan)
    return with_proof(_evaluated(instance, solution, method), solution, None)


def formulator(instance: FleetInstance, search: Search, tight: bool = True) -> Formulate:
    """A `tight` formulation is presolved. It has better bounds, but its proof of a conflict may
    leave out a row."""
    return _formulator(instance, _sized(instance), search, tight=tight)


def _formulator(
    instance: FleetInstance,
    sized: FleetProblem,
    search: Search,
    like: Formulation | None = None,
    tight: bool = True,
) -> Formulate:
    """The default formulation is built once, so that its pricers' tables serve after the search."""

    def formulated(priced_measures: PricedMeasures | None) -> Formulation:
        problem = (
            sized if priced_measures is None else replace(sized, priced_measures=priced_measures)
        )
        if tight and priced_measures is None:
            problem, _ = _presolved(instance, sized)
        names = naming(problem, instance.table.texts("part"), _row_names(instance))
        formulation = replace(formulate(problem, search.pricing, like), naming=names)
        if instance.budget is None:
            return formulation
        error = BACKORDER_ERROR * len(instance.parts)
        return formulation.with_budget(instance.budget, instance.weights, error)

    plain = cache(partial(formulated, None))
    return lambda priced_measures: (
        plain() if priced_measures is None else formulated(priced_measures)
    )


def _sized(instance: FleetInstance) -> FleetProblem:
    problem = with_least_stocks(instance.fleet_problem)
    require_protection(instance, problem)
    return problem


def _presolved(instance: FleetInstance, problem: FleetProblem) -> tuple[FleetProblem, set[int]]:
    if not problem.is_lumpy:
        return problem, set()
    if instance.budget is None:
        return presolved(problem, problem.limits)
    spending = LimitRows.totals_of(np.array([COST]), np.array([instance.budget]), len(problem))
    return presolved(problem, problem.limits.only(instance.weights == 0) + spending)


def _row_names(instance: FleetInstance) -> list[str]:
    """Name each target's row in the master. A name that is taken gets its kind after it."""
    names: list[str] = []
    taken = set()
    for target in instance.targets:
        names.append(target.limit().label if target.name in taken else target.name)
        taken.add(target.name)
    return names


def frontier(instance: FleetInstance, points: int, search: Search) -> list[Step]:
    """Scale the shortfall that each limit on service allows, or the budget, for each point.

    All points share the pricers' tables, unless their ranges of stock may differ.
    """
    if instance.budget is None:
        variants = list(map(centred(instance).relaxed, (1 / factors(LIMIT_SPAN, points)).tolist()))
    else:
        amounts = budgets(instance.budget, points).tolist()
        problems = [instance.problem.with_setting("budget", amount) for amount in amounts]
        variants = [replace(instance, problem=each) for each in problems]
    require_limits(own := variants[len(variants) // 2])
    differ = own.fleet_problem.is_lumpy or own.min_fill_rate.any()
    shared = None if differ else formulator(own, search)(None)

    def step(variant: FleetInstance, search: Search) -> ResultData:
        approach = Approach(DEFAULT_METHOD)
        return _searched(variant, approach, search, shared, is_one_of_many=variant is not own)

    return [partial(step, variant) for variant in variants]


def centred(instance: FleetInstance) -> FleetInstance:
    """Give a limit to each fleet that has none, unless there is a budget."""
    if instance.budget is not None:
        return instance
    pipeline = np.zeros((len(instance.parts), MEASURES))
    pipeline[:, BACKORDERS] = instance.demand_rate * instance.parts.mean_lead_time
    levels = (SHARE_OF_PIPELINE * instance.rows.values(pipeline)).tolist()
    unlimited = set(instance.uses.fleets.names[instance.unlimited_fleets])
    targets = [
        replace(target, level=level)
        if target.owner == "fleet" and target.name in unlimited
        else target
        for target, level in zip(instance.targets, levels, strict=True)
    ]
    return replace(instance, targets=targets)


def _searched(
    instance: FleetInstance,
    approach: Approach,
    search: Search,
    like: Formulation | None = None,
    *,
    is_one_of_many: bool = False,
) -> ResultData:
    """Search for a plan, and evaluate it afresh against its limits."""
    sized = _sized(instance)
    try:
        found = PortfolioSearch(_formulator(instance, sized, search, like), approach, search)
    except InfeasibleError as proof:
        conflict = Conflict(proof.limits, [])
        if not is_one_of_many:
            search.report(Progress("finding how far a limit must give"))
            loose = _formulator(instance, sized, search, tight=False)(None)
            _, assumed = _presolved(instance, sized)
            conflict = conflict_of(loose, proof.limits, assumed, search)
        raise unreachable(instance, conflict) from None
    setbacks: list[str] = []
    choose_among_equals(instance, sized, found, approach, replace(search, warn=setbacks.append))
    surplus = like is None and not is_one_of_many
    result = _evaluated(instance, found.solution, approach.method, surplus=surplus)
    duals = found.solution.shadow_prices
    if duals is not None:
        has_dual = [limit.is_enforced and bool(limit.limit) for limit in result.limits.each]
        duals = np.where(has_dual, np.resize(duals, len(has_dual)), np.nan)
    return warned(found.proven(result, duals), setbacks)


def _evaluated(
    instance: FleetInstance, solution: Solution[Any], method: str, *, surplus: bool = True
) -> ResultData:
    """Evaluate the plan, on this machine if the cluster fails, so that the plan is not lost."""
    policies = solution.plan.decision.astype(np.int64)
    release_memory()
    try:
        result = evaluated(instance, policies, method, surplus=surplus)
    except NoPlanError as failure:
        result = evaluated(replace(instance, spread=map), policies, method, surplus=surplus)
        result = warned(result, [f"The plan was evaluated on this machine. {failure}"])
    return warned(result, _warnings(instance, result))


def _without_expediting(instance: FleetInstance, search: Search) -> ResultData:
    """Solve the paper's benchmark, in which lead times are fixed and nothing is expedited."""
    parts = instance.fleet_problem.with_fixed_lead_times().parts
    targets = [target for target in instance.targets if target.measure != "expedited_rate"]
    fixed = replace(instance, parts=parts, targets=targets)
    result = _searched(fixed, Approach(DEFAULT_METHOD), search)
    warning = (
        "This plan is for a different model: no repair is expedited, and each lead time is fixed "
        "and shortened by what the expediting capacity would give on average."
    )
    return replace(
        with_totals(warned(result, [warning]), different_model=True),
        method="fixed-lead-time",
        source=None,
    )


def _warnings(instance: FleetInstance, result: ResultData) -> list[str]:
    problem, demanded = instance.fleet_problem, instance.demand_rate > 0
    fill_rate = percent(instance.problem.settings["unpriced_fill_rate"])
    rule = (
        "Each is planned at the handling_cost alone"
        if instance.handling_cost
        else f"Each is stocked to a fill rate of {fill_rate} (or its min_fill_rate), or as near to "
        "that as the limits allow at this cost"
    )
    found = instance.about(
        (instance.price == 0) & demanded,
        f"The price is 0 for {{parts}}: taken as missing. {rule}, and is left out of the count. "
        "Check the price.",
    )
    found += instance.about(
        problem.always_expedited & demanded & np.equal(instance.resource_names, np.array(None)),
        "No max_load applies to {parts}: expediting is free, so every repair is expedited.",
    )
    is_left_out = (
        demanded & (instance.price > 0) & (instance.uses.by_part(instance.is_asked_for) == 0)
    )
    found += instance.about(
        is_left_out & (instance.budget is None), "No limit asks for {parts}: none is bought."
    )
    units = Units.of(instance.problem)
    return found + [
        f'The budget does not reach the limit of fleet "{limit.name}": '
        f"{units.text(limit.value, limit.unit)} {limit.kind.replace('_', ' ')} against "
        f"{units.text(limit.limit or 0.0, limit.unit)}."
        for limit in (each.as_stated for each in result.limits.each)
        if limit.is_objective_weight and limit.is_missed
    ]

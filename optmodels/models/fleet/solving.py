"""Hand a `fleet` problem to a search, and turn what it finds into a result."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from optmodels.core.errors import InputError, UnreachableError
from optmodels.core.limits import Limits
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, warned
from optmodels.core.text import money, number
from optmodels.models.base import Approach, Formulate, Step
from optmodels.models.common.checks import require_method
from optmodels.models.common.portfolios import PortfolioSearch
from optmodels.models.common.proof import with_proof
from optmodels.models.common.spans import LIMIT_SPAN, budgets, factors
from optmodels.models.fleet.groups import missing_limit_faults
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.results import evaluated
from optmodels.plugins import portfolio_methods
from solvers.fleet.formulation import formulate, naming
from solvers.fleet.per_part import per_part
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.measures import Interest
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS
from solvers.portfolio.problem import NO_LIMIT
from solvers.result import InfeasibleError, Solution
from solvers.search.anytime import anytime
from solvers.search.terms import Search

BENCHMARKS = ("per-part", "fixed-lead-time")
"""The methods that only this model has."""
SHARE_OF_PIPELINE = 0.05
"""A fleet without a limit is centred on this share of the backorders that it has without stock."""
BACKORDER_ERROR = 1e-15
"""The evaluator's rounding, in one part."""


def methods_for(problem: Problem) -> list[str]:
    return [*METHODS, *(BENCHMARKS if problem.settings["budget"] is None else ())]


def solve(instance: FleetInstance, approach: Approach, search: Search) -> ResultData:
    if approach.own is None:
        require_method("fleet", approach.method, [*portfolio_methods(), *BENCHMARKS])
    if approach.own is not None or (method := approach.method) not in BENCHMARKS:
        _require_limits(instance)
        return _searched(instance, approach, search)
    if approach.extend is not None:
        raise InputError(f"The method {method} is a benchmark, and cannot take extend.")
    if method == "per-part" and instance.budget is not None:
        raise InputError("The method per-part works to a service limit, not to a budget.")
    _require_limits(instance)
    if method == "fixed-lead-time":
        return _without_expediting(instance, search)
    solution = anytime(partial(per_part, instance.fleet_problem), search)
    return with_proof(_evaluated(instance, solution, method), solution, None)


def formulator(
    instance: FleetInstance, search: Search, like: Formulation | None = None
) -> Formulate:
    def formulated(interest: Interest | None) -> Formulation:
        problem = instance.fleet_problem
        problem = problem if interest is None else replace(problem, interest=interest)
        fleets = instance.fleets.names.tolist()
        limits = fleets + [
            f"{name} load" if name in fleets else name for name in instance.resources.names
        ]
        names = naming(problem, instance.table.texts("part"), limits)
        formulation = replace(formulate(problem, search.pricing, like), naming=names)
        if instance.budget is None:
            return formulation
        error = BACKORDER_ERROR * len(instance.parts)
        return formulation.with_budget(instance.budget, instance.weights, error)

    return formulated


def frontier(instance: FleetInstance, points: int, search: Search) -> list[Step]:
    """The backorder limits, or the budget, scaled. All points share the pricers' tables."""
    if instance.budget is None:
        fleets, parts = instance.fleets, instance.parts
        pipeline = fleets.totals(instance.demand_rate * (parts.fixed_time + parts.mean_wait))
        middle = np.where(np.isnan(fleets.limits), SHARE_OF_PIPELINE * pipeline, fleets.limits)
        scaled = [replace(fleets, limits=middle * by) for by in 1 / factors(LIMIT_SPAN, points)]
        variants = [replace(instance, fleets=each) for each in scaled]
    else:
        amounts = budgets(instance.budget, points).tolist()
        problems = [instance.problem.with_setting("budget", amount) for amount in amounts]
        variants = [replace(instance, problem=each) for each in problems]
    _require_limits(own := variants[len(variants) // 2])
    shared = formulate(own.fleet_problem, search.pricing)

    def step(variant: FleetInstance, search: Search) -> ResultData:
        return _searched(variant, Approach(DEFAULT_METHOD), search, shared)

    return [partial(step, variant) for variant in variants]


def _searched(
    instance: FleetInstance, approach: Approach, search: Search, like: Formulation | None = None
) -> ResultData:
    """The plan that is found, evaluated afresh against its limits."""
    try:
        found = PortfolioSearch(formulator(instance, search, like), approach, search)
    except InfeasibleError as proof:
        raise _unreachable(instance, proof.limits) from None
    result = _evaluated(instance, found.solution, approach.method, surplus=like is None)
    prices = found.solution.shadow_prices
    if prices is not None:
        has_price = [limit.binds and limit.limit != 0 for limit in result.limits.each]
        prices = np.where(has_price, prices, np.nan)
    return found.proven(result, prices)


def _evaluated(
    instance: FleetInstance, solution: Solution[Any], method: str, *, surplus: bool = True
) -> ResultData:
    result = evaluated(instance, solution.plan.decision.astype(np.int64), method, surplus=surplus)
    return warned(result, _warnings(instance, result))


def _without_expediting(instance: FleetInstance, search: Search) -> ResultData:
    """The paper's benchmark: a plan for other lead times, evaluated with those."""
    fixed = replace(instance, parts=instance.fleet_problem.with_fixed_lead_times().parts)
    result = _searched(fixed, Approach(DEFAULT_METHOD), search)
    warning = (
        "This plan is for a different model: no repair is expedited, and each lead time is fixed "
        "and shortened by what the expediting capacity would give on average."
    )
    return replace(
        warned(result, [warning]),
        method="fixed-lead-time",
        source=None,
        limits=Limits(limit for limit in result.limits.each if limit.kind != "load"),
        measures={**result.measures, "different_model": True},
    )


def _require_limits(instance: FleetInstance) -> None:
    """Refuse a fleet without a limit, and one whose limit of 0 no stock can meet."""
    if instance.budget is not None:
        return
    if faults := missing_limit_faults(instance.problem, instance.fleets):
        raise InputError(faults)
    parts = instance.parts
    least_time = parts.fixed_time + np.where(
        instance.fleet_problem.may_expedite, 0.0, parts.mean_wait
    )
    waiting = instance.fleets.totals(instance.demand_rate * least_time) > 0
    for name in instance.fleets.names[waiting & (instance.fleets.limits == 0)]:
        raise UnreachableError(
            f'No plan meets the max_backorders of 0 of fleet "{name}": while a repair takes time, '
            "some demand waits, whatever the stock. Allow a little."
        )


def _warnings(instance: FleetInstance, result: ResultData) -> list[str]:
    demanded, in_no_resource = instance.demand_rate > 0, instance.resources.of_part == NO_LIMIT
    found = instance.about(
        (instance.price == 0) & (np.asarray(result.plan.columns["buy"]) > 0),
        "The price is 0 for {parts}: stocked until more gains nothing. Check the price.",
    )
    found += instance.about(
        instance.fleet_problem.always_expedited & demanded & in_no_resource,
        "No max_load applies to {parts}: expediting is free, so every repair is expedited.",
    )
    return found + [
        f'The budget does not reach the limit of fleet "{limit.name}": '
        f"{number(limit.value)} backorders against {number(limit.limit)}."
        for limit in result.limits.each
        if not limit.binds and limit.limit and replace(limit, binds=True).is_broken
    ]


def _unreachable(instance: FleetInstance, rows: tuple[int, ...]) -> UnreachableError:
    fleets, resources = instance.fleets, instance.resources
    described = [
        f'the {setting} of {number(limit)} of {group} "{name}"'
        for setting, group, groups in (
            ("max_backorders", "fleet", fleets),
            ("max_load", "resource", resources),
        )
        for name, limit in zip(groups.names, groups.limits, strict=True)
    ]
    if instance.budget is not None:
        described.append(
            f"the budget of {money(instance.budget, instance.problem.settings['currency'])}"
        )
    named = " together with ".join(described[row] for row in rows) or "all limits together"
    advice = "Relax it" if len(rows) == 1 else "Relax one of them"
    if instance.problem.without_pins() is not None:
        advice += ", or the parts' min_stock and max_stock"
    return UnreachableError(f"No plan meets {named}. {advice}.")

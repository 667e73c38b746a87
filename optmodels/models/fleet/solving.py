"""Hand a `fleet` problem to a search, and turn what it finds into a result."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.dual_index.parts import NEVER, RepairableParts
from optmodels.errors import InputError, UnreachableError
from optmodels.models.checks import require_method
from optmodels.models.fleet.instance import Instance
from optmodels.models.fleet.limits import NONE, missing_limit_faults
from optmodels.models.fleet.results import evaluated
from optmodels.models.outcome import warned, with_proof
from optmodels.plugins import portfolio_methods
from optmodels.reports.words import money, number
from optmodels.result import Result
from optmodels.rows import Rows
from solvers.anytime import anytime
from solvers.budget import with_budget
from solvers.fleet.fixed_lead_time import with_fixed_lead_times
from solvers.fleet.per_part import per_part
from solvers.portfolio import Policies, Portfolio
from solvers.pricing.fleet import FleetProblem, portfolio
from solvers.result import InfeasibleError, Solution
from solvers.search import Search

DEFAULT_METHOD = "column-generation"
BACKORDER_ERROR = 1e-15
"""The evaluator's rounding, in one part."""


def solve(instance: Instance, method: str, search: Search) -> Result:
    methods = portfolio_methods()
    _require_method(instance, method, methods)
    require_limits(instance)
    problem = fleet_problem(instance, search)
    try:
        if method == "fixed-lead-time":
            return _without_flexibility(instance, with_fixed_lead_times(problem), search)
        if method == "per-part":
            solution = anytime(partial(per_part, problem), search)
        else:
            solution = methods[method](portfolio_of(instance, problem), search)
    except InfeasibleError as error:
        raise _unreachable(instance, error.limits) from None
    return solved(instance, solution, method)


def fleet_problem(instance: Instance, search: Search) -> FleetProblem:
    """A part whose expediting is free is searched as one with the short, fixed lead time."""
    parts, fleets, resources = instance.parts, instance.fleets, instance.resources
    mean_wait = np.where(instance.always_expedited, 0.0, parts.mean_wait)
    counts = (mean_wait > 0) & (resources.of_part != NONE)
    return FleetProblem(
        parts=RepairableParts(parts.demand, parts.fixed_time, mean_wait),
        price=instance.price,
        owned=instance.owned,
        min_stock=instance.min_stock,
        max_stock=instance.max_stock,
        load=np.where(instance.rationed, instance.load, 1.0),
        fleet_row=fleets.of_part,
        resource_row=np.where(counts, len(fleets) + resources.of_part, NONE),
        limits=np.concatenate([np.nan_to_num(fleets.limits, nan=1.0), resources.limits]),
        up_to_stock=instance.up_to_stock,
        pricing=search.pricing,
    )


def portfolio_of(instance: Instance, problem: FleetProblem) -> Portfolio:
    if instance.budget is None:
        return portfolio(problem)
    error = BACKORDER_ERROR * len(problem)
    return with_budget(portfolio(problem), instance.budget, backorder_weights(instance), error)


def backorder_weights(instance: Instance) -> Floats:
    """Per limit, what its use counts for where backorders are the objective."""
    return np.concatenate([instance.weights, np.zeros(len(instance.resources))])


def solved(
    instance: Instance, solution: Solution[Policies], method: str, *, surplus: bool = True
) -> Result:
    """The solution, evaluated afresh against its limits."""
    result = evaluated(instance, _policies(instance, solution), method, surplus=surplus)
    shadow_prices = solution.shadow_prices
    if shadow_prices is not None:
        is_zero = np.asarray(result.limits.columns["limit"]) == 0
        shadow_prices = np.where(is_zero, np.nan, shadow_prices)
        if instance.budget is not None:
            shadow_prices[: len(instance.fleets)] = np.nan
    return with_proof(warned(result, _warnings(instance, result)), solution, shadow_prices)


def require_limits(instance: Instance) -> None:
    """Refuse a fleet without a limit, and one whose limit of 0 no stock can meet."""
    if instance.budget is not None:
        return
    if faults := missing_limit_faults(instance.problem, instance.fleets):
        raise InputError(faults)
    parts = instance.parts
    least_time = parts.fixed_time + np.where(instance.may_expedite, 0.0, parts.mean_wait)
    waiting = instance.fleets.totals(instance.demand_rate * least_time) > 0
    for name in instance.fleets.names[waiting & (instance.fleets.limits == 0)]:
        raise UnreachableError(
            f'No plan meets the max_backorders of 0 of fleet "{name}": while a repair takes time, '
            "some demand waits, whatever the stock. Allow a little."
        )


def _policies(instance: Instance, solution: Solution[Policies]) -> Ints:
    policies = solution.plan.decision.astype(np.int64)
    policies[instance.always_expedited, 1:] = 0
    policies[~instance.may_expedite, 1:] = NEVER
    return policies


def _without_flexibility(instance: Instance, problem: FleetProblem, search: Search) -> Result:
    """The paper's benchmark: a plan for other lead times, evaluated with those."""
    solution = portfolio_methods()[DEFAULT_METHOD](portfolio_of(instance, problem), search)
    result = solved(replace(instance, parts=problem.parts), solution, "fixed-lead-time")
    warning = (
        "This plan is for a different model: no repair is expedited, and each lead time is fixed "
        "and shortened by what the expediting capacity would give on average."
    )
    return replace(
        result,
        limits=Rows.of([limit for limit in result.limits if limit["kind"] != "load"]),
        measures={**result.measures, "different_model": True},
        warnings=(*result.warnings, warning),
    )


def _require_method(instance: Instance, method: str, methods: Mapping[str, object]) -> None:
    require_method("fleet", method, [*methods, "per-part", "fixed-lead-time"])
    if method == "per-part" and instance.budget is not None:
        raise InputError("The method per-part works to a service limit, not to a budget.")


def _warnings(instance: Instance, result: Result) -> list[str]:
    demanded = instance.demand_rate > 0
    found = instance.about(
        (instance.price == 0) & (np.asarray(result.plan.columns["buy"]) > 0),
        "The price is 0 for {parts}: stocked until more gains nothing. Check the price.",
    )
    found += instance.about(
        instance.always_expedited & demanded & (instance.resources.of_part == NONE),
        "No max_load applies to {parts}: expediting is free, so every repair is expedited.",
    )
    return found + [
        f'The budget does not reach the limit of fleet "{limit["name"]}": '
        f"{number(limit['value'])} backorders against {number(limit['limit'])}."
        for limit in result.limits[: len(instance.fleets)]
        if instance.budget is not None and limit["limit"] and limit["value"] > limit["limit"]
    ]


def _unreachable(instance: Instance, rows: tuple[int, ...]) -> UnreachableError:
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

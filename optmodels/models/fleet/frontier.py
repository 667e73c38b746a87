"""Cost against service: the same problem with its backorder limits, or its budget, scaled."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats
from optmodels.models import series
from optmodels.models.fleet.instance import Instance
from optmodels.models.fleet.solving import (
    DEFAULT_METHOD,
    fleet_problem,
    portfolio_of,
    require_limits,
    solve,
    solved,
)
from optmodels.result import Result
from solvers import frontier as portfolio_frontier
from solvers.search import Search

SHARE_OF_PIPELINE = 0.05
"""A fleet without a limit is centred on this share of the backorders that it has without stock."""


def frontier(instance: Instance, points: int, search: Search) -> list[Result]:
    if instance.budget is None:
        instance = _with_limits(instance, _central_limits(instance))
        factors = 1 / series.factors(series.LIMIT_SPAN, points)
        steps = [_with_limits(instance, instance.fleets.limits * factor) for factor in factors]
    else:
        budgets = series.budgets(instance.budget, points).tolist()
        steps = [_with_budget(instance, budget) for budget in budgets]
    require_limits(instance)
    portfolio = portfolio_of(instance, fleet_problem(instance, search))
    limits = [_limits_of(step, portfolio.limits) for step in steps]
    solutions = portfolio_frontier.frontier(portfolio, limits, search)
    found = [
        solved(step, solution, DEFAULT_METHOD, surplus=False)
        for step, solution in zip(steps, solutions, strict=True)
        if solution is not None
    ]
    # Where no point has a plan, the problem's own solve names the limit that is to blame.
    return found or [solve(instance, DEFAULT_METHOD, search)]


def _central_limits(instance: Instance) -> Floats:
    fleets, parts = instance.fleets, instance.parts
    pipeline = fleets.totals(instance.demand_rate * (parts.fixed_time + parts.mean_wait))
    return np.where(np.isnan(fleets.limits), SHARE_OF_PIPELINE * pipeline, fleets.limits)


def _with_limits(instance: Instance, limits: Floats) -> Instance:
    return replace(instance, fleets=replace(instance.fleets, limits=limits))


def _with_budget(instance: Instance, budget: float) -> Instance:
    settings = {**instance.problem.settings, "budget": budget}
    return replace(instance, problem=replace(instance.problem, settings=settings))


def _limits_of(step: Instance, limits: Floats) -> Floats:
    """The portfolio's limits at this step."""
    if step.budget is None:
        return np.concatenate([step.fleets.limits, step.resources.limits])
    return np.append(limits[:-1], step.budget)

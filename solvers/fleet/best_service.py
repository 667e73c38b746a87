"""The best service for a given cost, by the choice of thresholds and, for a few parts, stocks.

minimise    the sum over service rows r of weight[r] row[r]
subject to  the other rows, and cost <= budget
"""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.fleet.formulation import formulate
from solvers.fleet.problem import EXPEDITED_RATE, FleetProblem
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS
from solvers.portfolio.pricing import COST, MeasuredPolicies
from solvers.result import InfeasibleError, NoPlanError
from solvers.search.terms import Search

SERVICE_GAP = 1e-3
"""The relative gap at which this search stops."""
FEW_PARTS = 30
"""With at most this many parts, other stocks of the same cost are searched too."""
UNUSED_LOAD, UNUSED_SERVICE = 0.01, 0.1
"""A limit on expediting, or on service, has slack if more than this share of it is unused."""


def least_shortfall(problem: FleetProblem, weights: Floats, budget: float, search: Search) -> Ints:
    """Solve the program above, and return each part's decision."""
    portfolio = formulate(problem, search.pricing).with_budget(budget, weights).portfolio()
    return METHODS[DEFAULT_METHOD](portfolio, search.aside()).plan.decision


def with_best_service(
    problem: FleetProblem, plan: MeasuredPolicies, is_service: Flags, search: Search
) -> Ints:
    """Among the feasible plans that cost no more than this one, seek that of the best service.

    Service is the sum over the service limits of their value as a share of their level. Minimising
    the cost leaves that open wherever money or expediting capacity is left over.
    """
    limits, stock, policies = problem.limits, plan.decision[:, 0], plan.decision.copy()
    has_choice = _may_expedite_better(problem, plan, is_service)
    # Where the expediting is rationed and no limit has room, a search is slow and gains little.
    is_worthwhile = len(problem) <= FEW_PARTS and (has_choice.any() or not problem.rationed.any())
    can_exchange = (~problem.is_free).sum() > 1 and plan.measures[:, COST].any()
    is_restocked = ~problem.is_free & (is_worthwhile and can_exchange)
    has_choice |= is_restocked
    if not has_choice.any() or not is_service.any() or search.deadline.passed():
        return policies
    which = np.flatnonzero(has_choice)
    used_by_others = limits.values(plan.measures * ~has_choice[:, None])
    left = replace(limits, level=(limits.level - used_by_others).clip(0)).of_parts(which)
    left = left.only(left.sum_by_row(np.ones(len(left.row))) > 0)
    pinned = replace(
        problem,
        min_stock=np.where(is_restocked, problem.min_stock, stock),
        max_stock=np.where(is_restocked, problem.max_stock, stock),
    )
    weights = is_service / np.where(limits.level > 0, limits.level, 1.0)
    # A row in the objective is no constraint any more, so each service row is stated twice.
    restricted = pinned.of_parts(which, left + left.only(is_service))
    one_pass = replace(search.effort, portfolio=replace(search.effort.portfolio, last_pass=1))
    try:
        found = least_shortfall(
            restricted,
            np.r_[0 * weights, weights],
            float(plan.measures[which, COST].sum()),
            replace(search, gap=max(search.gap, SERVICE_GAP), effort=one_pass),
        )
    except (InfeasibleError, NoPlanError):  # The plan itself may be the only one that fits.
        return policies
    policies[which, : found.shape[1]] = found
    return policies


def _may_expedite_better(problem: FleetProblem, plan: MeasuredPolicies, is_service: Flags) -> Flags:
    """The parts with thresholds to choose, in a service or expediting limit that has slack."""
    limits = problem.limits
    unused = np.where(is_service, UNUSED_SERVICE, UNUSED_LOAD)
    has_room = limits.values(plan.measures) < (1 - unused) * limits.level
    is_counted = is_service[limits.row] | (limits.measure == EXPEDITED_RATE)
    with_room = limits.where(has_room[limits.row] & is_counted).part
    return problem.rationed & problem.waits & np.isin(np.arange(len(problem)), with_room)

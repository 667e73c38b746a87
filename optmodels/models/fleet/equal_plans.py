"""Break ties among plans that have the same objective: by standard stocks, and then by service."""

from dataclasses import replace
from typing import Any

import numpy as np

from optmodels.models.base import Approach
from optmodels.models.common.portfolios import PortfolioSearch
from optmodels.models.fleet.instance import FleetInstance
from solvers.fleet.best_service import FEW_PARTS, with_best_service
from solvers.fleet.free_parts import with_standard_stocks
from solvers.fleet.problem import FleetProblem
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.methods import DEFAULT_METHOD
from solvers.portfolio.pricing import MeasuredPolicies
from solvers.result import LIMIT_TOLERANCE, Solution
from solvers.search.anytime import improvement
from solvers.search.terms import Search


def choose_among_equals(
    instance: FleetInstance,
    problem: FleetProblem,
    found: PortfolioSearch,
    approach: Approach,
    search: Search,
) -> None:
    """Bring the parts that cost nothing near their standard stocks. The default method then also
    seeks the best service that the plan's cost allows."""
    improves_service = approach.method == DEFAULT_METHOD and instance.budget is None
    improves_service &= len(problem) <= FEW_PARTS or bool(problem.rationed.any())
    if not (improves_service or problem.is_free.any()):
        return
    searched, allowance = found.searched(), _allowance(instance, found.solution, search)
    plan = searched.measured(found.solution.plan)
    limits = searched.limits + _objective_row(searched, plan, allowance)
    if problem.is_free.any():
        fill_rate = instance.problem.settings["unpriced_fill_rate"]
        plan = with_standard_stocks(problem, plan, limits, fill_rate)
    if improves_service:
        with improvement(search, "The search for better service at the same cost"):
            better = _with_better_service(instance, problem, searched, plan, search)
            plan = better if limits.allows(better.measures) else plan
    found.adopt(plan)


def _with_better_service(
    instance: FleetInstance,
    problem: FleetProblem,
    searched: Formulation,
    plan: MeasuredPolicies,
    search: Search,
) -> MeasuredPolicies:
    """Return a plan with better service at no more cost, or this one if none is clearly better."""
    policies = with_best_service(problem, plan, instance.is_service, search)
    if np.array_equal(policies, plan.decision):
        return plan
    other = searched.measured(replace(plan, decision=policies))
    levels = np.where(problem.limits.level > 0, problem.limits.level, 1.0)
    gain = (instance.is_service / levels) @ problem.limits.values(plan.measures - other.measures)
    return other if gain > LIMIT_TOLERANCE else plan


def _allowance(instance: FleetInstance, solution: Solution[Any], search: Search) -> float:
    """The amount by which the objective may rise. Under a budget every unit of a free part lowers
    it a little, so half of what the requested gap leaves is spent on holding fewer of them."""
    if instance.budget is None:
        return 0.0
    bound = solution.objective if solution.bound is None else solution.bound
    within_gap = bound + search.gap * abs(bound) - solution.objective
    return max(within_gap, LIMIT_TOLERANCE * abs(solution.objective), solution.noise) / 2


def _objective_row(searched: Formulation, plan: MeasuredPolicies, allowance: float) -> LimitRows:
    """A limit that keeps the objective within this allowance of the plan's."""
    weights = searched.weights()
    part, measure = np.nonzero(weights)
    level = np.array([(weights * plan.measures).sum() + allowance])
    return LimitRows.over(measure, level, 0 * part, weights[part, measure], part=part)

"""Hand a `closed-loop` problem to a search, and turn what it finds into a result."""

import math
from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats
from evaluators.closed_loop.exact import LoopTooLargeError
from evaluators.closed_loop.network import Plan
from evaluators.closed_loop.upper_bound import AvailabilityBound, availability_bound
from optmodels.core.errors import InputError, UnreachableError
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.core.text import money, percent
from optmodels.models.base import Approach, Step
from optmodels.models.closed_loop.instance import ClosedLoopInstance, staffed
from optmodels.models.closed_loop.results import evaluated, too_large
from optmodels.models.closed_loop.schema import QUESTIONS
from optmodels.models.closed_loop.view import EVALUATOR_NAMES
from optmodels.models.common.checks import blank_faults, question_of, require_method
from optmodels.models.common.frontier_levels import budgets, shares, steps_over
from optmodels.models.common.portfolios import refuse_portfolio
from optmodels.models.common.proof import with_proof
from solvers.allocation.problem import Goal
from solvers.closed_loop import methods, target_repair
from solvers.closed_loop.problem import LoopChoices, plan_of
from solvers.result import InfeasibleError
from solvers.search.terms import Search

_FEW_SITES = 4


def methods_for(problem: Problem) -> list[str]:
    sites = problem.tables["sites"]
    is_small = len(sites) <= _FEW_SITES and not sites.given("repairer_cost").any()
    return [name for name in methods.NAMES if is_small or name != "brute-force"]


def solve(instance: ClosedLoopInstance, approach: Approach, search: Search) -> ResultData:
    refuse_portfolio(approach, "The closed-loop model")
    require_method("closed-loop", method := approach.method, methods.NAMES)
    problem, goal, choices = instance.problem, _goal(instance), _choices(instance)
    if not goal.is_budget:
        _require_reachable(instance, -goal.limit)
    try:
        if (evaluator := problem.settings["evaluator"]) == "auto":
            solution, is_bound_exact = target_repair.solve(choices, goal, method, search)
        else:
            solution = methods.solve(choices, goal, method, search, exact=evaluator == "exact")
            is_bound_exact = True
    except InfeasibleError as proof:
        raise _unreachable(problem, goal, proof) from None
    except LoopTooLargeError as error:
        raise too_large(instance, error) from None
    found = plan_of(solution.plan)
    plan = Plan(found.stock, np.where(instance.repairs, found.repairers, instance.today.repairers))
    result = with_proof(evaluated(instance, plan, method), solution, None)
    if not is_bound_exact:
        result = with_totals(replace(result, status="feasible"), bound_evaluator="product-form")
    free = (instance.column("spare_cost") == 0) & (plan.stock > instance.today.stock)
    free |= (instance.column("repairer_cost") == 0) & (plan.repairers > instance.today.repairers)
    warnings = instance.warning_about(
        free, "A cost is 0 at {sites}: what is free is added until more gains nothing. Check it."
    )
    return warned(result, warnings)


def frontier(instance: ClosedLoopInstance, points: int, search: Search) -> list[Step]:
    def step(variant: Problem, search: Search) -> ResultData:
        return solve(ClosedLoopInstance(variant), Approach(methods.NAMES[0]), search)

    goal = _goal(instance)
    if goal.is_budget:
        setting, values = "budget", budgets(goal.limit, points)
    else:
        most = _availability_limit(instance).availability
        setting, values = "min_availability", shares(-goal.limit, points, most)
    return steps_over(instance.problem, setting, values, step)


def _goal(instance: ClosedLoopInstance) -> Goal:
    """The budget or the target. Raises `InputError` without one, or if a cost is missing."""
    problem, sites = instance.problem, instance.sites
    message = "give what a spare costs here, or set max_stock to the stock owned."
    may_buy = ~(sites.numbers("max_stock") <= sites.numbers("owned"))
    faults = blank_faults(sites, may_buy & ~sites.given("spare_cost"), "spare_cost", message)
    question = question_of(problem, QUESTIONS)
    if question is None:
        message = "set a budget, or a target as in --set min_availability=90%."
        faults.append(problem.setting_fault("budget", message))
    if faults or question is None:
        raise InputError(faults)
    value = problem.settings[question]
    return Goal(value, is_budget=True) if question == "budget" else Goal(-value)


def _most_repairers(instance: ClosedLoopInstance) -> Floats:
    may_hire = instance.repairs & ~np.isnan(instance.column("repairer_cost"))
    most = np.nan_to_num(instance.column("max_repairers"), nan=math.inf)
    return np.where(may_hire, most, staffed(instance.today).repairers)


def _choices(instance: ClosedLoopInstance) -> LoopChoices:
    today = staffed(instance.today)
    prices = np.append(instance.column("spare_cost"), instance.column("repairer_cost"))
    least = np.fmax(today.stock, instance.column("min_stock"))
    most = np.nan_to_num(instance.column("max_stock"), nan=math.inf)
    if not instance.repairs[0]:
        most[0] = least[0]
    return LoopChoices(
        instance.network,
        np.nan_to_num(prices),
        owned=np.append(today.stock, today.repairers),
        least=np.append(least, today.repairers).astype(np.int64),
        most=np.append(most, _most_repairers(instance)),
    )


def _availability_limit(instance: ClosedLoopInstance) -> AvailabilityBound:
    """The availability with unlimited spares and all repairers that may be hired."""
    return availability_bound(instance.network, _most_repairers(instance))


def _require_reachable(instance: ClosedLoopInstance, target: float) -> None:
    """Refuse a target above what the repair shops allow, and name the bottleneck."""
    most = _availability_limit(instance)
    if target < most.availability or target == 0:
        return
    if most.bottleneck is None:
        raise UnreachableError(
            "No plan meets a min_availability of 100%: some failure finds no spare, whatever "
            "the stock. Ask for a little less."
        )
    raise UnreachableError(
        f"No plan meets the min_availability of {percent(target)}. Even with unlimited spares "
        f"the ceiling is {percent(most.availability)}, and the bottleneck is the repair shop at "
        f'"{instance.names[most.bottleneck]}". Add repairers there, or give a repairer_cost.'
    )


def _unreachable(problem: Problem, goal: Goal, proof: InfeasibleError) -> UnreachableError:
    if goal.is_budget:
        budget = money(goal.limit, problem.settings["currency"])
        return UnreachableError(f"The budget of {budget} does not buy the sites' min_stock.")
    evidence = ""
    if isinstance(proof, target_repair.ShortOfTargetError):
        evidence = (
            ", by the product-form approximation. Its best plan reaches "
            f"{percent(proof.reached.performance.total)} by "
            f"{EVALUATOR_NAMES[proof.reached.evaluator]}"
        )
    return UnreachableError(
        f"No plan within the sites' max_stock meets the min_availability of "
        f"{percent(-goal.limit)}{evidence}. Relax one of them."
    )

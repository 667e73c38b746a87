"""The closed-loop methods: the shared algorithms, on a box that is large enough to be proof."""

import math
from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.closed_loop import exact as chain
from evaluators.closed_loop.ceiling import ceiling
from solvers.allocation.branch_and_bound import BranchAndBound
from solvers.allocation.brute_force import BruteForce
from solvers.allocation.greedy import Greedy
from solvers.allocation.local_search import LocalSearch
from solvers.allocation.problem import Goal
from solvers.closed_loop.exact import ExactProblem
from solvers.closed_loop.problem import Choices, ClosedLoop, plan_of
from solvers.closed_loop.product_form import ProductFormProblem
from solvers.result import InfeasibleError, NoPlanError, Solution
from solvers.search import Deadline, Search

NAMES = ("branch-and-bound", "local-search", "greedy", "brute-force")

EXCHANGE_WORK, PROOF_WORK, SURE_WORK = 2.0, 4.0, 0.5
"""In about seconds. A proof that takes less than `SURE_WORK` is finished at any gap."""
AMPLE_SPARES, AMPLE_PER_UNIT = 300, 4
"""No site is given more spares than this, and this many for each unit that it keeps in use."""


def solve(
    choices: Choices, goal: Goal, method: str, search: Search, *, exact: bool = False
) -> Solution[Ints]:
    if goal.is_budget and choices.outlay(choices.floor) > goal.allowance:
        raise InfeasibleError((0,))
    problem_type = ExactProblem if exact else ProductFormProblem
    size = chain.count_states(choices.network, plan_of(choices.floor)) if exact else 0
    if size > chain.MAX_STATES:
        raise chain.TooManyStatesError(size)
    money = goal.allowance if goal.is_budget else math.inf
    problem = problem_type(choices, goal, _top(choices, money))
    # Short of a target there is no plan to return, so the way to the first is never cut off.
    first = search if goal.is_budget else replace(search, deadline=Deadline())
    best = Greedy().run(problem, first, problem.floor)
    if method == "greedy":
        return problem.solution(best)
    best = LocalSearch(EXCHANGE_WORK).run(problem, search, best.levels)
    if method == "local-search":
        return problem.solution(best)
    if goal.met(best.score) and not goal.is_budget:
        money = best.score.cost
        problem = problem_type(choices, goal, np.maximum(_top(choices, money), best.levels))
    return _proven(choices, problem, method, search, best.levels, money)


def _proven(
    choices: Choices, problem: ClosedLoop, method: str, search: Search, start: Ints, money: float
) -> Solution[Ints]:
    """The search's own bound holds in its box. Where the money reaches past it, a weaker one."""
    is_cut = problem.ceiling < _reach(choices, money, problem.ceiling)
    algorithm = BruteForce() if method == "brute-force" else BranchAndBound(PROOF_WORK, SURE_WORK)
    if is_cut.any() and problem.goal.is_budget:
        most = ceiling(choices.network, choices.most[problem.sites :]).availability
        found = problem.solution(problem.scored(start))
        if found.objective < most * (1 - max(search.gap, 1e-6)):
            found = BranchAndBound(PROOF_WORK).solve(problem, _bounded(search), start)
        return replace(found, bound=max(most, found.objective))
    try:
        found = algorithm.solve(problem, search, start)
    except InfeasibleError:
        if is_cut.any():
            raise NoPlanError(
                "No plan of a sensible size meets the target: a repair shop is too close to its "
                "capacity. Add repairers, or ask for less."
            ) from None
        raise
    if not is_cut.any() or found.bound is None:
        return found
    beyond = (choices.prices * (problem.ceiling + 1 - choices.floor))[is_cut].min()
    return replace(found, bound=min(found.bound, choices.outlay(choices.floor) + float(beyond)))


def _bounded(search: Search) -> Search:
    """Where no proof can be had, asking for one must not take for ever."""
    return replace(search, gap=search.gap or 1e-6)


def _affordable(choices: Choices, money: float) -> Floats:
    left = max(money - choices.outlay(choices.floor), 0.0)
    count = np.full(len(choices.prices), math.inf)
    np.divide(left, choices.prices, out=count, where=choices.prices > 0)
    return np.minimum(choices.floor + np.floor(count + 1e-7), choices.most)


def _reach(choices: Choices, money: float, top: Ints) -> Floats:
    """The highest levels worth a look: a shop needs no more repairers than there are units."""
    stock, repairers = _affordable(choices, money).reshape(2, -1)
    units = plan_of(top).stock + np.array([0, *(base.machines for base in choices.network.bases)])
    units[0] = units.sum()
    return np.append(stock, np.minimum(repairers, units))


def _top(choices: Choices, money: float) -> Ints:
    in_use = [0.0, *(b.machines + b.demand * b.transport_time for b in choices.network.bases)]
    in_use[0] = sum(in_use)
    ample = plan_of(choices.floor).stock + AMPLE_SPARES + AMPLE_PER_UNIT * np.array(in_use)
    top = np.minimum(_affordable(choices, money), np.tile(ample, 2)).astype(np.int64)
    top = np.minimum(top, _reach(choices, money, top))
    return np.maximum(top, choices.floor).astype(np.int64)

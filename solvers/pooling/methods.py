"""The pooling methods. A plan is the stock of each part at each site."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.allocation.brute_force import BruteForce
from solvers.allocation.greedy import Greedy
from solvers.allocation.local_search import LocalSearch
from solvers.methods import Method
from solvers.pooling.branch_and_bound import IntervalSearch
from solvers.pooling.isa import InitialSparesAllocation
from solvers.pooling.stocking import StockAllocation, Stocking
from solvers.pooling.totals import Question
from solvers.portfolio import Policies, Portfolio, Prices
from solvers.pricing.pooling import GuessingPricer, ProvingPricer
from solvers.result import LIMIT_TOLERANCE, InfeasibleError, NoPlanError, Solution, within_gap
from solvers.rounds import rounds_for
from solvers.search import DEFAULT_GAP, Progress, Search
from solvers.threads import thread_map

ONE_PART_WORK, EACH_PART_WORK = 6e7, 2e6
"""Roughly in microseconds."""
PRICING_GAP = 1e-3
"""Of each part's proof, where there are too many to prove each in full."""
FEW_CHOICES = 60
"""With at most so many pairs of part and site, the proof is taken to the end."""
BLOCK_SIZE = 2


@dataclass(frozen=True)
class Pool:
    """Least cost, with the sum of `weights` x each part's mean wait at most `limit`."""

    stockings: list[Stocking]
    weights: Floats
    limit: float

    @property
    def is_exact(self) -> bool:
        return self.stockings[0].is_exact

    def require_reachable(self) -> None:
        least = self.weights @ [stocking.least_wait for stocking in self.stockings]
        waits = any(s.part.rate * s.part.emergency_time > 0 for s in self.stockings)
        if least > self.limit * (1 + LIMIT_TOLERANCE) or (waits and self.limit == 0):
            raise InfeasibleError((0,))


@dataclass(frozen=True)
class IntervalBranchAndBound:
    """The best stock of one part."""

    max_work: float = ONE_PART_WORK

    def solve(self, problem: StockAllocation, search: Search) -> Solution[Ints]:
        (stocking,) = problem.stockings
        if stocking.part.rate == 0:
            cost = problem.outlay(stocking.low)
            return Solution(stocking.low, cost, cost)
        tree = IntervalSearch(Question(stocking, max_wait=problem.goal.limit), search.deadline)
        tree.guess()
        if stocking.is_exact or tree.best is None:
            if tree.best is not None:
                search.report(Progress("bounding", tree.value, tree.floor))
            gap = search.gap if search.gap > DEFAULT_GAP else 0.0
            tree.prove(gap, self.max_work if search.gap else math.inf)
        if tree.best is not None:
            return Solution(tree.best, tree.value, tree.floor if stocking.is_exact else None)
        if tree.floor == math.inf and np.isfinite(stocking.most).any():
            raise InfeasibleError((0,))
        raise NoPlanError("No stock that meets the limit was found. Allow a longer wait.")


ONE_PART: dict[str, Callable[[StockAllocation, Search], Solution[Ints]]] = {
    "branch-and-bound": IntervalBranchAndBound().solve,
    "per-part": IntervalBranchAndBound(EACH_PART_WORK).solve,
    "local-search": LocalSearch(EACH_PART_WORK).solve,
    "greedy": Greedy().solve,
    "isa": InitialSparesAllocation().solve,
}


def part_by_part(pool: Pool, method: str, search: Search) -> Solution[Ints]:
    """As in the papers, each part meets the limit by itself. Unless there is only one part, or no
    limit, that asks more than is needed, and so gives no bound."""
    max_wait = pool.limit / pool.weights.sum() if pool.weights.any() else math.inf
    is_whole = np.count_nonzero(pool.weights) <= 1 or max_wait == math.inf
    count = len(pool.stockings)
    each = search if count == 1 else replace(search, report=lambda progress: None)

    def solve(part: int) -> Solution[Ints]:
        search.report(Progress("stocking each part", done=part, total=count))
        return ONE_PART[method](StockAllocation([pool.stockings[part]], np.ones(1), max_wait), each)

    try:
        found = thread_map(solve, range(count), search.threads)
    except InfeasibleError:
        if is_whole:
            raise
        raise NoPlanError("Some part cannot meet the limit by itself.") from None
    bounds = [solution.bound for solution in found if solution.bound is not None]
    return Solution(
        np.array([solution.plan for solution in found]),
        sum(solution.objective for solution in found),
        sum(bounds) if is_whole and len(bounds) == count else None,
    )


def brute_force(pool: Pool, search: Search) -> Solution[Ints]:
    found = BruteForce().solve(StockAllocation(pool.stockings, pool.weights, pool.limit), search)
    bound = found.bound if pool.is_exact else None
    return replace(found, plan=found.plan.reshape(len(pool.stockings), -1), bound=bound)


def together(pool: Pool, method: Method, search: Search) -> Solution[Ints]:
    """A portfolio method finds the plan and the price of waiting from guesses. One round of branch
    and bound at that price then gives the bound, and a small problem is searched once more."""
    unproven = replace(search, report=lambda news: search.report(replace(news, bound=None)))
    holding = sum(stocking.part.holding_cost for stocking in pool.stockings)
    guess = np.array([holding / pool.limit]) if pool.limit else None
    try:
        found = method(_portfolio(pool, GuessingPricer, guess), unproven)
    except InfeasibleError:
        raise NoPlanError("No plan that meets the limit was found. Relax it.") from None
    prices = found.shadow_prices
    if not pool.is_exact or prices is None:
        return _as_stock(replace(found, bound=None, lp_bound=None))
    is_small = len(pool.stockings) * len(pool.stockings[0].low) <= FEW_CHOICES
    pricer = partial(
        ProvingPricer,
        gap=0.0 if is_small or not search.gap else max(PRICING_GAP, search.gap / 2),
        work=EACH_PART_WORK if search.gap else math.inf,
        deadline=None if search.scheduler else search.deadline,
    )
    proving = _portfolio(pool, pricer, prices)
    search.report(Progress("proving the bound", found.objective))
    with rounds_for(proving, search) as rounds:
        bound = max(rounds.price(Prices(prices)).bound(proving.limits), 0.0)
    found = replace(found, bound=bound, lp_bound=None)
    is_open = not within_gap(found.objective, bound, search.gap) and not search.deadline.passed()
    if is_open and (is_small or not search.gap):
        again = method(proving, search)
        best = min(again, found, key=lambda solution: solution.objective)
        found = replace(best, bound=max(bound, again.bound or 0.0), lp_bound=again.lp_bound)
    return _as_stock(found)


def _portfolio(
    pool: Pool, pricer: Callable[[list[Stocking], Floats], GuessingPricer], guess: Floats | None
) -> Portfolio:
    pieces = [slice(first, first + BLOCK_SIZE) for first in range(0, len(pool.weights), BLOCK_SIZE)]
    blocks = [pricer(pool.stockings[piece], pool.weights[piece]) for piece in pieces]
    return Portfolio(blocks, np.array([pool.limit]), guess)


def _as_stock(found: Solution[Policies]) -> Solution[Ints]:
    return Solution(**{**vars(found), "plan": found.plan.decision})

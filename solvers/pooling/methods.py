"""The pooling methods that need no master problem. A plan is each part's stock at each site."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np

from evaluators.arrays import Ints
from solvers.allocation.brute_force import BruteForce
from solvers.allocation.greedy import greedy
from solvers.allocation.local_search import local_search
from solvers.allocation.problem import moved
from solvers.pooling.branch_and_bound import IntervalSearch
from solvers.pooling.pool import Pool
from solvers.pooling.stocking import NEGLIGIBLE_LOSS, StockAllocation
from solvers.pooling.subproblem import Subproblem
from solvers.result import InfeasibleError, NoPlanError, Solution
from solvers.search.anytime import Best, anytime
from solvers.search.effort import PoolingEffort
from solvers.search.meter import Meter
from solvers.search.spread import Spreader
from solvers.search.terms import DEFAULT_GAP, Progress, Search


class PartInfeasibleError(NoPlanError):
    """A method that makes each part meet the limit by itself found no stock for this part."""

    def __init__(self, part: int) -> None:
        super().__init__("Some part cannot meet the limit by itself.")
        self.part = part


def _branch_and_bound(max_work: float, problem: StockAllocation, search: Search) -> Solution[Ints]:
    """The cheapest stock of one part within a limit on its wait, by `IntervalSearch`."""
    (stocking,) = problem.stockings
    if stocking.part.rate == 0:
        cost = problem.outlay(stocking.low)
        return Solution(stocking.low, cost, cost)
    subproblem = Subproblem(stocking, max_wait=problem.goal.limit)
    tree, work = IntervalSearch(subproblem, search.deadline), search.effort.pooling.guess_work

    def best() -> Solution[Ints]:
        assert tree.best is not None
        bound = min(tree.lower_bound, tree.value) if stocking.is_exact else None
        return Solution(tree.best, tree.value, bound)

    def announce() -> None:
        if tree.best is not None:
            search.keep(found := best())
            search.report(Progress("bounding", found.objective, found.bound))

    def announce_unless_approximated() -> None:
        if tree.best is not None and not stocking.is_approximated(tree.best):
            announce()

    tree.on_improvement, tree.lower_bound = announce_unless_approximated, tree.root_bound()
    tree.guess(work)
    if (guessed := tree.best) is not None and stocking.is_approximated(guessed):
        # Start again, with the approximation calibrated at the best stock.
        stocking.calibrate(guessed)
        tree, bound = IntervalSearch(subproblem, search.deadline), tree.lower_bound
        tree.lower_bound = bound
        tree.guess(work, [guessed])
    tree.on_improvement = announce
    announce()
    with suppress(NoPlanError):
        if tree.best is None:
            alone = Pool([stocking], np.ones(1), problem.goal.limit)
            tree.offer(alone.quick_plan(math.inf, search)[0].plan[0])
    if stocking.is_exact or tree.best is None:
        gap = search.gap if search.gap > DEFAULT_GAP else 0.0
        tree.prove(gap, max_work if search.gap else math.inf)
    if tree.best is not None:
        return best()
    # The stocks beyond the searched range could only shorten a wait that is negligible.
    negligible = NEGLIGIBLE_LOSS * max(stocking.network.time.max(), stocking.part.emergency_time)
    covers_all = problem.goal.limit > negligible or (stocking.high >= stocking.most).all()
    if tree.lower_bound == math.inf and covers_all and np.isfinite(stocking.most).any():
        raise InfeasibleError((0,))
    raise NoPlanError("No stock that meets the limit was found. Allow a longer wait.")


def _initial_spares_allocation(problem: StockAllocation, search: Search) -> Solution[Ints]:
    """Give each site with demand a spare in turn, from the most down, until the limit is met.

    This is the ISA of Cesaro and Pacciarelli's "Optimal stock allocation in single echelon
    inventory systems subject to a service constraint".
    """
    demand = np.concatenate([stocking.part.demand for stocking in problem.stockings])
    sites = np.argsort(-demand, kind="stable")[: np.count_nonzero(demand)]
    current = problem.scored(problem.min_levels)
    with problem.metered(Meter(search.deadline)):
        for site in cycle(sites.tolist()):
            if (
                problem.goal.met(current.score)
                or (current.levels >= problem.max_levels)[sites].all()
            ):
                break
            if current.levels[site] < problem.max_levels[site]:
                current = problem.scored(moved(current.levels, site, 1))
    return problem.solution(current)


def _local_search(max_work: float, problem: StockAllocation, search: Search) -> Solution[Ints]:
    return problem.solution(local_search(problem, search, max_work=max_work))


_PartMethod = Callable[[StockAllocation, Search], Solution[Ints]]
ONE_PART: dict[str, Callable[[PoolingEffort], _PartMethod]] = {
    "branch-and-bound": lambda effort: partial(_branch_and_bound, effort.one_part_work),
    "per-part": lambda effort: partial(_branch_and_bound, effort.each_part_work),
    "local-search": lambda effort: partial(_local_search, effort.each_part_work),
    "greedy": lambda effort: lambda problem, search: problem.solution(greedy(problem, search)),
    "isa": lambda effort: _initial_spares_allocation,
}


def part_by_part(pool: Pool, method: str, search: Search) -> Solution[Ints]:
    """Make each part meet the limit by itself, as the papers do.

    That restricts the pool's problem, so it gives a bound only if there is one part, or no limit.
    """
    max_wait = pool.limit / pool.weights.sum() if pool.weights.any() else math.inf
    is_same_problem = np.count_nonzero(pool.weights) <= 1 or max_wait == math.inf
    count, effort = len(pool.stockings), search.effort.pooling
    bests: list[Best[Ints]] = [Best() for _ in range(count)]

    def solve(part: int) -> None:
        Meter(search.deadline).charge()
        search.report(Progress("stocking each part", done=part, total=count))
        terms = replace(search if count == 1 else search.aside(), keep=bests[part].keep)
        problem = StockAllocation([pool.stockings[part]], np.ones(1), max_wait)
        try:
            bests[part].keep(ONE_PART[method](effort)(problem, terms))
        except (InfeasibleError, NoPlanError):
            if is_same_problem or search.deadline.passed():
                raise
            raise PartInfeasibleError(part) from None

    def run(_: Search) -> Solution[Ints]:
        list(Spreader(search.threads)(solve, range(count)))
        return joined()

    def joined() -> Solution[Ints]:
        """The plan of all parts so far, with a quick stock for each part that has none yet."""
        work = effort.first_plan_work / count
        found = [
            best.solution or Pool([stocking], np.ones(1), max_wait).stopgap(work)
            for best, stocking in zip(bests, pool.stockings, strict=True)
        ]
        bounds = [solution.bound for solution in found if solution.bound is not None]
        return Solution(
            np.vstack([solution.plan for solution in found]),
            sum(solution.objective for solution in found),
            sum(bounds) if is_same_problem and len(bounds) == count else None,
            warnings=max(solution.warnings for solution in found),
        )

    return anytime(run, search, joined)


def brute_force(pool: Pool, search: Search) -> Solution[Ints]:
    problem = StockAllocation(pool.stockings, pool.weights, pool.limit)

    def by_part(found: Solution[Ints]) -> Solution[Ints]:
        bound = found.bound if problem.is_exact_so_far else None
        return replace(found, plan=found.plan.reshape(len(pool.stockings), -1), bound=bound)

    def run(search: Search) -> Solution[Ints]:
        terms = replace(search, keep=lambda found: search.keep(by_part(found)))
        return by_part(BruteForce().solve(problem, terms))

    return anytime(run, search, partial(pool.stopgap, search.effort.pooling.first_plan_work))

"""Score every plan that could be the best."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

from evaluators.arrays import Ints
from solvers.allocation.problem import Allocation, moved
from solvers.result import NoPlanError, Solution
from solvers.search.meter import Meter, how_many_fit
from solvers.search.terms import Search


@dataclass(frozen=True)
class BruteForce:
    """Enumerate the plans by rising outlay, up to the budget or the cost of the best so far."""

    max_plans: int = 200_000

    def solve(
        self, problem: Allocation, search: Search, start: Ints | None = None
    ) -> Solution[Ints]:
        """`start` is the plan to return if time runs out before a better one is found."""
        goal = problem.goal
        best = problem.scored(problem.min_levels if start is None else start)

        def most_outlay() -> float:
            if goal.is_budget:
                return goal.allowance
            return best.score.cost if goal.met(best.score) else math.inf

        bound = None
        with problem.metered(meter := Meter(search.deadline)):
            for tried, (outlay, levels) in enumerate(_by_outlay(problem, most_outlay)):
                bound = None if goal.is_budget else outlay
                meter.charge()
                if tried == self.max_plans:
                    raise _too_many(self.max_plans)
                plan = problem.scored(levels)
                if is_better := goal.prefers(plan.score, best.score):
                    best = plan
                if is_better or tried % 100 == 0:
                    problem.announce(search, "trying every plan", best, bound)
            if not goal.met(best.score):
                raise problem.no_plan()
            bound = goal.objective(best.score)
        return problem.solution(best, bound)


def _by_outlay(problem: Allocation, most: Callable[[], float]) -> Iterator[tuple[float, Ints]]:
    """Yield each plan up to the outlay `most()` once, by raising positions only in their order."""
    order, capacity = count(), how_many_fit(200, share=0.5)
    waiting = [(problem.outlay(problem.min_levels), next(order), problem.min_levels, 0, 0)]
    while waiting and waiting[0][0] <= most():
        outlay, _, below, last_raised, step = heapq.heappop(waiting)
        yield outlay, (levels := moved(below, last_raised, step))
        for position in range(last_raised, len(levels)):
            if levels[position] < problem.max_levels[position]:
                raised = problem.outlay(moved(levels, position, 1))
                if raised <= most():
                    heapq.heappush(waiting, (raised, next(order), levels, position, 1))
        if len(waiting) > capacity:
            raise _too_many(capacity)


def _too_many(plans: int) -> NoPlanError:
    return NoPlanError(
        f"There are more than {plans:,} plans, too many for brute-force. Use branch-and-bound."
    )

"""Score every plan that could be the best."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Ints
from solvers.allocation.problem import Allocation, moved
from solvers.result import InfeasibleError, NoPlanError, Solution
from solvers.search import Search


@dataclass(frozen=True)
class BruteForce:
    """Go through the plans by rising outlay, up to the budget or the cost of the best so far."""

    max_plans: int = 200_000

    def solve(
        self, problem: Allocation, search: Search, start: Ints | None = None
    ) -> Solution[Ints]:
        """`start` is the plan to return if time runs out before a better one is met."""
        goal = problem.goal
        best = problem.scored(problem.floor if start is None else start)
        for count, (outlay, levels) in enumerate(_by_outlay(problem)):
            if goal.is_budget and outlay > goal.allowance:
                break
            if not goal.is_budget and goal.met(best.score) and outlay > best.score.cost:
                break
            if search.deadline.passed():
                return problem.solution(best, None if goal.is_budget else outlay)
            if count == self.max_plans:
                raise NoPlanError(
                    f"There are more than {self.max_plans:,} plans, too many for brute-force. "
                    "Use branch-and-bound."
                )
            plan = problem.scored(levels)
            if goal.prefers(plan.score, best.score):
                best = plan
            if count % 100 == 0:
                search.report(problem.progress("trying every plan", best))
        if not goal.met(best.score):
            raise InfeasibleError((0,))
        return problem.solution(best, goal.objective(best.score))


def _by_outlay(problem: Allocation) -> Iterator[tuple[float, Ints]]:
    """Each plan once: it is reached by raising positions in their order."""
    waiting = [(problem.outlay(problem.floor), tuple(problem.floor.tolist()), 0)]
    while waiting:
        outlay, key, last_raised = heapq.heappop(waiting)
        levels = np.array(key, dtype=np.int64)
        yield outlay, levels
        for position in range(last_raised, len(levels)):
            if levels[position] < problem.ceiling[position]:
                raised = moved(levels, position, 1)
                heapq.heappush(waiting, (problem.outlay(raised), tuple(raised.tolist()), position))

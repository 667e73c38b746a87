"""Best-first branch and bound over boxes of levels, on the bound that the model supplies."""

import heapq
import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from evaluators.arrays import Ints
from solvers.allocation.problem import NOISE, Allocation, Box, Candidate, Effort, Relaxation
from solvers.result import InfeasibleError, Solution, within_gap
from solvers.search import Search


@dataclass(frozen=True)
class BranchAndBound:
    """Split the box with the lowest bound until the best plan is within the gap of it."""

    max_work: float = math.inf
    min_work: float = 0.0
    """Until this much is spent the search goes on to a proof, whatever gap was asked for."""

    def solve(
        self, problem: Allocation, search: Search, start: Ints | None = None
    ) -> Solution[Ints]:
        """`start` is a good plan, if one is known. It need not meet the limit."""
        effort = Effort(problem, search, self.max_work)
        content_from = problem.work + self.min_work
        tree = _Tree(problem, problem.scored(problem.floor if start is None else start))
        tree.add(Box(problem.floor, problem.ceiling), -math.inf)
        while tree.bound < tree.cutoff and not effort.spent():
            if problem.work >= content_from and tree.within(search.gap):
                break
            tree.branch()
            search.report(problem.progress("bounding", tree.best, tree.bound))
        if tree.bound == math.inf:
            raise InfeasibleError((0,))
        return problem.solution(tree.best, tree.bound)


class _Tree:
    """The best plan so far, and the boxes that may hold a better one."""

    def __init__(self, problem: Allocation, start: Candidate) -> None:
        self.problem, self.best = problem, start
        self._open: list[tuple[float, int, Relaxation]] = []
        self._order = count(step=-1)

    @property
    def objective(self) -> float:
        goal = self.problem.goal
        return goal.objective(self.best.score) if goal.met(self.best.score) else math.inf

    @property
    def cutoff(self) -> float:
        """What a plan has to stay below to count as better."""
        objective = self.objective
        return objective - NOISE * abs(objective) if objective < math.inf else objective

    @property
    def bound(self) -> float:
        if self._open and self._open[0][0] < self.cutoff:
            return self._open[0][0]
        return self.objective

    def within(self, gap: float) -> bool:
        known = math.isfinite(self.objective) and math.isfinite(self.bound)
        return known and within_gap(self.objective, self.bound, gap)

    def add(self, box: Box, inherited: float) -> None:
        relaxation = self.problem.relax(box, self.cutoff)
        if relaxation is None or relaxation.bound >= self.cutoff:
            return
        if np.array_equal(*relaxation.box):
            self._try(relaxation.box.low)
            return
        if relaxation.guess is not None:
            self._try(relaxation.guess)
        bound = max(relaxation.bound, inherited)
        heapq.heappush(self._open, (bound, next(self._order), relaxation))

    def branch(self) -> None:
        bound, _, relaxation = heapq.heappop(self._open)
        low, high = relaxation.box
        widest = int(np.argmax(high - low))
        position, level = relaxation.split or (widest, (low[widest] + high[widest]) // 2)
        lower, upper = Box(low, high.copy()), Box(low.copy(), high)
        lower.high[position], upper.low[position] = level, level + 1
        self.add(upper, bound)
        self.add(lower, bound)

    def _try(self, levels: Ints) -> None:
        plan = self.problem.scored(levels)
        if self.problem.goal.prefers(plan.score, self.best.score):
            self.best = plan

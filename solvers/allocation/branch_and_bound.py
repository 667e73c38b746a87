"""Best-first branch and bound over boxes of levels, on the bound that the model supplies."""

import heapq
import math
from itertools import count

import numpy as np

from evaluators.arrays import Ints
from solvers.allocation.problem import Allocation, Box, BoxBound, Candidate
from solvers.result import Solution, within_gap
from solvers.search.meter import Meter, how_many_fit
from solvers.search.terms import Search


def branch_and_bound(
    problem: Allocation,
    search: Search,
    start: Ints | None = None,
    max_work: float = math.inf,
    min_work: float = 0.0,
    root_work: float = math.inf,
) -> Solution[Ints]:
    """Split the box with the lowest bound until the best plan is within the gap of it.

    `start` is a good plan, which need not meet the limit. Until `min_work` is spent, the search
    aims for a gap of 0. The root bound has its own `root_work`, which may exceed `max_work`.
    """
    started, may_stop_from = problem.work, problem.work + min_work
    tree = _BoxTree(problem, problem.scored(problem.min_levels if start is None else start))
    bound = -math.inf
    with problem.metered(Meter.of(search, root_work)):
        tree.add(Box(problem.min_levels, problem.max_levels), bound)
        problem.announce(search, "bounding", tree.best, bound := tree.bound)
    with problem.metered(meter := Meter.of(search, max_work - (problem.work - started))):
        while not (tree.is_done or (problem.work >= may_stop_from and tree.within(search.gap))):
            meter.charge()
            tree.branch()
            problem.announce(search, "bounding", tree.best, bound := tree.bound)
    if bound == math.inf:
        raise problem.no_plan()
    return problem.solution(tree.best, min(bound, tree.objective))


class _BoxTree:
    """The best plan so far, and the boxes that may hold a better one."""

    def __init__(self, problem: Allocation, start: Candidate) -> None:
        self.problem, self.best = problem, start
        self._open: list[tuple[float, int, BoxBound]] = []
        self._order = count(step=-1)
        self._capacity = how_many_fit(1000 + 24 * len(problem.min_levels), share=0.5)
        self._dropped_bound = math.inf
        """The least bound of the boxes that cannot be split, or were dropped for lack of memory."""

    @property
    def objective(self) -> float:
        goal = self.problem.goal
        return goal.objective(self.best.score) if goal.met(self.best.score) else math.inf

    @property
    def cutoff(self) -> float:
        objective = self.objective
        return self.problem.cutoff(objective) if objective < math.inf else objective

    @property
    def is_done(self) -> bool:
        return not self._open or self._open[0][0] >= self.cutoff

    @property
    def bound(self) -> float:
        least = min(self._open[0][0] if self._open else math.inf, self._dropped_bound)
        return least if least < self.cutoff else self.objective

    def within(self, gap: float) -> bool:
        known = math.isfinite(self.objective) and math.isfinite(self.bound)
        return known and within_gap(self.objective, self.bound, gap)

    def add(self, box: Box, inherited: float) -> None:
        relaxation = self.problem.relax(box, self.cutoff)
        if relaxation is None or relaxation.bound >= self.cutoff:
            return
        bound = max(relaxation.bound, inherited)
        if np.array_equal(*relaxation.box):
            self._try(relaxation.box.low)
            if relaxation.is_unbounded and np.array_equal(*box):
                self._dropped_bound = min(self._dropped_bound, bound)
            elif relaxation.is_unbounded:
                self.add(relaxation.box, bound)
            return
        if relaxation.guess is not None:
            self._try(relaxation.guess)
        heapq.heappush(self._open, (bound, next(self._order), relaxation))
        if len(self._open) > self._capacity:
            self._open.sort()
            self._dropped_bound = min(self._dropped_bound, self._open[self._capacity // 2][0])
            del self._open[self._capacity // 2 :]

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

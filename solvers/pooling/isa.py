"""The initial spares allocation (ISA) of Cesaro and Pacciarelli's "Optimal stock allocation in
single echelon inventory systems subject to a service constraint"."""

from itertools import cycle

import numpy as np

from evaluators.arrays import Ints
from solvers.allocation.problem import moved
from solvers.pooling.stocking import StockAllocation
from solvers.result import Solution
from solvers.search import Search


class InitialSparesAllocation:
    """Give the sites a spare each, in turn from the most demand down, until the limit is met."""

    def solve(self, problem: StockAllocation, search: Search) -> Solution[Ints]:
        demand = np.concatenate([stocking.part.demand for stocking in problem.stockings])
        current = problem.scored(problem.floor)
        for site in cycle(np.argsort(-demand, kind="stable").tolist()):
            is_full = np.array_equal(current.levels, problem.ceiling)
            if problem.goal.met(current.score) or is_full or search.deadline.passed():
                break
            if current.levels[site] < problem.ceiling[site]:
                current = problem.scored(moved(current.levels, site, 1))
        return problem.solution(current)

"""The initial spares allocation (ISA) of Cesaro and Pacciarelli's "Optimal stock allocation in
single echelon inventory systems subject to a service constraint"."""

from itertools import cycle

import numpy as np

from evaluators.arrays import Ints
from solvers.allocation.problem import moved
from solvers.meter import Meter
from solvers.pooling.stocking import StockAllocation
from solvers.result import Solution
from solvers.search import Search


class InitialSparesAllocation:
    """Give each site with demand a spare in turn, from the most down, until the limit is met."""

    def solve(self, problem: StockAllocation, search: Search) -> Solution[Ints]:
        demand = np.concatenate([stocking.part.demand for stocking in problem.stockings])
        sites = np.argsort(-demand, kind="stable")[: np.count_nonzero(demand)]
        current = problem.scored(problem.floor)
        with problem.metered(Meter(search.deadline)):
            for site in cycle(sites.tolist()):
                if (
                    problem.goal.met(current.score)
                    or (current.levels >= problem.ceiling)[sites].all()
                ):
                    break
                if current.levels[site] < problem.ceiling[site]:
                    current = problem.scored(moved(current.levels, site, 1))
        return problem.solution(current)

"""The named master's part in a search: its LP gives prices, and its integer program a plan."""

import numpy as np

from solvers.portfolio.column_generation import TOLERANCE, Relaxation
from solvers.portfolio.finish.incumbent import Incumbent
from solvers.portfolio.problem import Policies, Portfolio
from solvers.portfolio.rounds import Rounds
from solvers.search.terms import Search


class NamedFinish:
    """The master of the incumbent's columns. The parts that have none are `settled`."""

    def __init__(
        self,
        portfolio: Portfolio,
        rounds: Rounds,
        search: Search,
        incumbent: Incumbent,
        settled: Policies,
    ) -> None:
        from solvers.portfolio.master.generation import generation_for  # It loads Pyomo.

        self._rounds, self._incumbent = rounds, incumbent
        assert incumbent.columns is not None
        self._settled = settled
        self._generation = generation_for(portfolio, rounds, search, self._settled)
        self._generation.add(incumbent.columns)

    def relax(self, most: int, known: Relaxation | None = None) -> Relaxation:
        """The LP, in at most so many rounds. Its prices replace known ones, unless worse."""
        found = self._generation.solve(
            lambda priced, value: self._incumbent.learn(self._rounds, priced, value), most
        )
        self._incumbent.columns = self._generation.policies
        if known is not None and found.value < known.value * (1 - TOLERANCE):
            return known
        is_whole = not len(self._settled)
        converged = (found.converged and is_whole) or (known is not None and known.converged)
        best = Relaxation(found.prices, max(found.value, known.value if known else 0.0), converged)
        self._incumbent.adopt(best)
        return best

    def choose(self, gap: float, nodes: int | None) -> None:
        """The solver's plan, if it has one when it ends or is stopped."""
        if self._generation.finish(gap, nodes, steady=True).values is None:
            return
        chosen = self._generation.chosen()
        plan = Policies.joined([chosen, self._settled])
        self._incumbent.consider(plan.take(np.argsort(plan.part)))

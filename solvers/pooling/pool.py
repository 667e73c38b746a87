"""The pooling problem: parts whose stocks are chosen under one limit on waiting.

With S[i] the vector of part i's stock at each site:

    minimise    the sum over i of cost[i](S[i])
    subject to  the sum over i of weights[i] wait[i](S[i]) <= limit
                low[i] <= S[i] <= most[i], in whole numbers

The cost is that of holding, transfers and stockouts per unit of time, and the wait is the mean over
the part's demands. Both come from the part's Markov chain. A plan is the matrix S.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from evaluators.arrays import Floats, Ints
from solvers.pooling.branch_and_bound import IntervalSearch
from solvers.pooling.marginal_analysis import MarginalSequence, marginal_plan, measure_all
from solvers.pooling.stocking import PartStocking
from solvers.pooling.subproblem import Subproblem
from solvers.portfolio.limits import LimitRows
from solvers.result import Bound, InfeasibleError, Solution, exceeds
from solvers.search.anytime import STOPGAP
from solvers.search.spread import Spreader
from solvers.search.terms import Search


@dataclass(frozen=True)
class Pool:
    stockings: list[PartStocking]
    weights: Floats
    limit: float
    rows: LimitRows | None = None
    """Further limits, on measures by site. Only the portfolio methods take them into account."""

    @property
    def is_exact(self) -> bool:
        return self.stockings[0].is_exact

    def require_reachable(self) -> None:
        """Raise `InfeasibleError` if a lower bound on the wait already breaks the limit."""
        least = self.weights @ [stocking.least_wait for stocking in self.stockings]
        waits = any(s.part.rate * s.part.emergency_time > 0 for s in self.stockings)
        if exceeds(least, self.limit) or (waits and self.limit == 0):
            raise InfeasibleError((0,))

    def with_estimates(self, chain_work: float) -> "Pool":
        """A copy that uses an approximation in place of each chain that takes more work."""
        return replace(self, stockings=[replace(s, chain_work=chain_work) for s in self.stockings])

    def is_estimated(self, plan: Ints) -> bool:
        return any(map(PartStocking.is_estimated, self.stockings, plan))

    def needs_simulation(self, plan: Ints) -> bool:
        return any(map(PartStocking.needs_simulation, self.stockings, plan))

    def is_approximated(self, plan: Ints) -> bool:
        return any(map(PartStocking.is_approximated, self.stockings, plan))

    def is_refuted_by_simulation(self, plan: Ints) -> bool:
        """Whether the plan breaks the limit, with most of its wait from simulated parts."""
        pairs = list(zip(self.stockings, plan, strict=True))
        waits = self.weights * [stocking.measured(stock).wait for stocking, stock in pairs]
        simulated = waits @ [stocking.needs_simulation(stock) for stocking, stock in pairs]
        return bool(exceeds(waits.sum(), self.limit) and simulated > waits.sum() / 2)

    def calibrate(self, plan: Ints, margin: float, search: Search) -> None:
        """See `PartStocking.calibrate`."""
        on_threads = Spreader(search.threads)
        list(on_threads(lambda p: self.stockings[p].calibrate(plan[p], margin), range(len(plan))))

    def finish_simulations(self, plan: Ints, search: Search) -> None:
        """Replace the plan's brief simulations by full ones, for as long as there is time."""

        def finish(part: int) -> None:
            if not search.deadline.passed():
                self.stockings[part].simulate(plan[part])

        list(Spreader(search.threads)(finish, range(len(plan))))

    def with_verified(self, plan: Ints, search: Search) -> "Pool":
        """Solve or simulate the plan's chains. Returns a copy that never estimates those stocks."""
        self.calibrate(plan, 0.0, search)
        stockings = [
            replace(stocking, verified=(*stocking.verified, stock.tobytes()))
            for stocking, stock in zip(self.stockings, plan, strict=True)
        ]
        measure_all(stockings, list(plan), search)
        return replace(self, stockings=stockings)

    @cached_property
    def _sequences(self) -> list[MarginalSequence]:
        return list(map(MarginalSequence, self.stockings))

    def quick_plan(self, work: float, search: Search) -> tuple[Solution[Ints], float]:
        """See `marginal_plan`."""
        return marginal_plan(self._sequences, self.weights, self.limit, work, search)

    def quick_bound(self, dual: float) -> Bound | None:
        """The Lagrangian bound at this dual of the wait limit, from each part's root bound."""
        if not self.is_exact:
            return None
        bounds = [
            IntervalSearch(Subproblem(stocking, 1.0, dual * weight)).root_bound()
            if stocking.part.rate
            else stocking.part.holding_cost * stocking.low.sum()
            for stocking, weight in zip(self.stockings, self.weights.tolist(), strict=True)
        ]
        return Bound(max(sum(bounds) - (dual and dual * self.limit), 0.0))

    def stopgap(self, work: float) -> Solution[Ints]:
        """A quick plan and bound, for a search that was stopped before it had a plan."""
        found, dual = self.quick_plan(work, Search())
        return replace(found, warnings=(STOPGAP,)).bounded_by(self.quick_bound(dual))

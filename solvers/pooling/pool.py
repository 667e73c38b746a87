"""Parts that share one limit on waiting, and a quick plan and bound for them."""

from dataclasses import dataclass, replace
from functools import cached_property

from evaluators.arrays import Floats, Ints
from solvers.pooling.branch_and_bound import IntervalSearch
from solvers.pooling.ladder import Ladder, ladder_plan, measure_all
from solvers.pooling.stocking import PartStocking
from solvers.pooling.totals import Question
from solvers.portfolio.limits import LimitRows
from solvers.result import Bound, InfeasibleError, Solution, exceeds
from solvers.search.anytime import STOPGAP
from solvers.search.terms import Search
from solvers.search.threads import thread_map


@dataclass(frozen=True)
class Pool:
    """Least cost, with the sum of `weights` x each part's mean wait at most `limit`."""

    stockings: list[PartStocking]
    weights: Floats
    limit: float
    rows: LimitRows | None = None
    """Further limits, on measures by site. Only the portfolio methods heed them."""

    @property
    def is_exact(self) -> bool:
        return self.stockings[0].is_exact

    def require_reachable(self) -> None:
        least = self.weights @ [stocking.least_wait for stocking in self.stockings]
        waits = any(s.part.rate * s.part.emergency_time > 0 for s in self.stockings)
        if exceeds(least, self.limit) or (waits and self.limit == 0):
            raise InfeasibleError((0,))

    def estimating(self, chain_work: float) -> "Pool":
        """With an approximation in place of each chain that takes more work."""
        return replace(self, stockings=[replace(s, chain_work=chain_work) for s in self.stockings])

    def estimates(self, plan: Ints) -> bool:
        return any(map(PartStocking.is_estimated, self.stockings, plan))

    def needs_simulation(self, plan: Ints) -> bool:
        return any(map(PartStocking.needs_simulation, self.stockings, plan))

    def approximates(self, plan: Ints) -> bool:
        return any(map(PartStocking.is_approximated, self.stockings, plan))

    def is_refuted_by_simulation(self, plan: Ints) -> bool:
        """Whether the plan waits too long, and mostly for parts whose chains are too large."""
        pairs = list(zip(self.stockings, plan, strict=True))
        waits = self.weights * [stocking.measured(stock).wait for stocking, stock in pairs]
        simulated = waits @ [stocking.needs_simulation(stock) for stocking, stock in pairs]
        return bool(exceeds(waits.sum(), self.limit) and simulated > waits.sum() / 2)

    def calibrate(self, plan: Ints, margin: float, search: Search) -> None:
        """See `PartStocking.calibrate`."""
        parts = range(len(plan))
        thread_map(lambda p: self.stockings[p].calibrate(plan[p], margin), parts, search.threads)

    def finish_simulations(self, plan: Ints, search: Search) -> None:
        """Replace the plan's brief simulations by full ones, for as long as there is time."""

        def finish(part: int) -> None:
            if not search.deadline.passed():
                self.stockings[part].simulate(plan[part])

        thread_map(finish, range(len(plan)), search.threads)

    def verifying(self, plan: Ints, search: Search) -> "Pool":
        """With the plan's stocks no longer estimated. It solves or simulates their chains."""
        self.calibrate(plan, 0.0, search)
        stockings = [
            replace(stocking, verified=(*stocking.verified, stock.tobytes()))
            for stocking, stock in zip(self.stockings, plan, strict=True)
        ]
        measure_all(stockings, list(plan), search)
        return replace(self, stockings=stockings)

    @cached_property
    def _ladders(self) -> list[Ladder]:
        return list(map(Ladder, self.stockings))

    def quick_plan(self, work: float, search: Search) -> tuple[Solution[Ints], float]:
        """See `ladder_plan`."""
        return ladder_plan(self._ladders, self.weights, self.limit, work, search)

    def quick_bound(self, price: float) -> Bound | None:
        """The Lagrangian at this price of waiting, from each part's cheapest bound."""
        if not self.is_exact:
            return None
        floors = [
            IntervalSearch(Question(stocking, 1.0, price * weight)).root_floor()
            if stocking.part.rate
            else stocking.part.holding_cost * stocking.low.sum()
            for stocking, weight in zip(self.stockings, self.weights.tolist(), strict=True)
        ]
        return Bound(max(sum(floors) - (price and price * self.limit), 0.0))

    def stopgap(self, work: float) -> Solution[Ints]:
        found, price = self.quick_plan(work, Search())
        return replace(found, warnings=(STOPGAP,)).bounded_by(self.quick_bound(price))

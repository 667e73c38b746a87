"""The best plan and the best bound so far."""

import math

from solvers.column_generation import Relaxation
from solvers.portfolio import Policies, Portfolio
from solvers.result import NoPlanError, Solution, within_gap
from solvers.search import Progress, Search


class Incumbent:
    """Takes no plan on trust: each is added up again and held against the limits."""

    def __init__(self, portfolio: Portfolio, relaxation: Relaxation, search: Search) -> None:
        self._portfolio, self._relaxation, self._search = portfolio, relaxation, search
        self.plan: Policies | None = None
        self.cost, self.bound = math.inf, 0.0
        self.raise_bound(relaxation.bound)

    def consider(self, plan: Policies | None) -> bool:
        """Keep the plan if it meets the limits and is the cheapest yet. Says if it meets them."""
        if plan is None or not self._portfolio.allows(plan):
            return False
        if (cost := float(plan.cost.sum())) < self.cost:
            self.plan, self.cost = plan, cost
            self._report()
        return True

    def raise_bound(self, bound: float) -> None:
        if step := self._portfolio.cost_step:
            bound = max(bound, math.ceil(bound * (1 - 1e-8) / step) * step)
        if bound > self.bound:
            self.bound = bound
            self._report()

    @property
    def settled(self) -> bool:
        """There is a plan, and either it is close enough or time is up."""
        return self.plan is not None and (
            within_gap(self.cost, min(self.bound, self.cost), self._search.gap)
            or self._search.deadline.passed()
        )

    def solution(self) -> Solution[Policies]:
        if self.plan is None:
            raise NoPlanError(
                "No plan was found that meets all limits together, though one may exist. "
                "Loosen a limit or a max_stock a little."
            )
        relaxation = self._relaxation
        return Solution(
            self.plan,
            self.cost,
            bound=self.bound,
            lp_bound=relaxation.lp_bound,
            shadow_prices=relaxation.prices.limits if relaxation.converged else None,
        )

    def _report(self) -> None:
        if self.plan is not None:
            self._search.report(Progress("closing the gap", self.cost, self.bound))

"""The best plan and the best bound so far."""

import math

import numpy as np

from solvers.portfolio.column_generation import Relaxation
from solvers.portfolio.problem import PRICING_ERROR, Policies, PolicyTable, Portfolio
from solvers.portfolio.rounds import Round, Rounds
from solvers.result import Bound, InfeasibleError, NoPlanError, NotFoundError, Solution, within_gap
from solvers.search.terms import PricingRound, Progress, Search


class Incumbent:
    """Takes no plan on trust: each is added up again and held against the limits."""

    def __init__(self, portfolio: Portfolio, search: Search, stage: str) -> None:
        self._portfolio, self._search = portfolio, search
        self._relaxation: Relaxation | None = None
        self.plan: Policies | None = None
        self.cost = math.inf
        self.floor = 0.0
        """No plan of the pricers' policies costs less. It is a bound unless they only guess."""
        self._is_proven = True
        self._stage, self._rounds = stage, 0
        self._round: PricingRound | None = None
        self.columns: PolicyTable | None = None
        """The policies that the result's master is to hold."""

    @property
    def bound(self) -> Bound | None:
        return Bound(self.floor) if self._is_proven else None

    def consider(self, plan: Policies | None) -> bool:
        """Keep the plan if it meets the limits and is the cheapest yet. Says if it meets them."""
        if plan is None or not self._portfolio.allows(plan):
            return False
        cost = math.fsum(plan.cost)
        if self.plan is None or cost < self.cost - self._portfolio.least_saving(self.cost) / 2:
            self.plan, self.cost = plan, cost
            self._announce()
        return True

    def swap(self, plan: Policies) -> None:
        """Take another plan of the same cost."""
        cost = math.fsum(plan.cost)
        if self._portfolio.allows(plan) and abs(cost - self.cost) < self._portfolio.cost_step / 2:
            self.plan = plan
            self._announce()

    def learn(self, rounds: Rounds, found: Round, master: float | None = None) -> None:
        """Take the last round's bound, and its plan if that is better."""
        self._round = PricingRound(self._rounds, master, rounds.columns)
        self._is_proven &= found.is_proven
        self._rounds += 1
        self.raise_floor(
            found.lagrangian(self._portfolio.limits) - PRICING_ERROR * abs(found.floor)
        )
        if found.keeps(self._portfolio.limits) and found.cost.sum() < self.cost:
            self.consider(rounds.cheapest(found.prices).policies)
        self._announce()
        self._round = None

    def adopt(self, relaxation: Relaxation) -> None:
        self._relaxation, self._stage = relaxation, "closing the gap"
        self.floor = max(self.floor, relaxation.value)
        self._announce()

    def raise_floor(self, floor: float) -> None:
        """Given that no plan costs less than this, and so none less than the next whole step."""
        if step := self._portfolio.cost_step:
            floor = max(floor, math.ceil(floor / step * (1 - 1e-14)) * step)
        if floor > self.floor:
            self.floor = floor
            self._announce()

    def is_within(self, gap: float) -> bool:
        floor = min(self.floor + self._portfolio.noise, self.cost)
        return self.plan is not None and within_gap(self.cost, floor, gap)

    def conflict(self) -> InfeasibleError:
        """Given that no plan exists."""
        return InfeasibleError(tuple(np.flatnonzero(self._portfolio.in_use).tolist()))

    def solution(self) -> Solution[Policies]:
        if self.plan is None and self._search.deadline.passed():
            raise NoPlanError("The time ran out before a plan met all limits together. Allow more.")
        if self.plan is None:
            raise NotFoundError(
                "No plan was found that meets all limits together, though one may exist. "
                "Loosen a limit or a max_stock a little."
            )
        solved = self._relaxation if self._relaxation and self._relaxation.converged else None
        return Solution(
            self.plan,
            self.cost,
            lp_bound=solved.value if solved and self._is_proven else None,
            # Where nothing is spent, relaxing a limit saves nothing, whatever prices led there.
            shadow_prices=solved.prices.limits * (solved.value > 0) if solved else None,
            noise=self._portfolio.noise,
            columns=self.columns,
        ).bounded_by(self.bound)

    def _announce(self) -> None:
        cost = None if self.plan is None else self.cost
        done = None if self._relaxation else self._rounds
        self._search.report(Progress(self._stage, cost, self.bound, done, round=self._round))
        if self.plan is not None:
            self._search.keep(self.solution())

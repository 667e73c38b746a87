"""The incumbent: the best plan and the best lower bound that a search has so far."""

import math

import numpy as np

from evaluators.arrays import Floats
from solvers.portfolio.column_generation import Relaxation
from solvers.portfolio.columns import MasterSolution
from solvers.portfolio.problem import PRICING_ERROR, Policies, PolicyTable, Portfolio
from solvers.portfolio.rounds import Round, Rounds
from solvers.portfolio.variables import SOLVER_TOLERANCE
from solvers.result import Bound, InfeasibleError, NoPlanError, NotFoundError, Solution, within_gap
from solvers.search.terms import PricingRound, Progress, Search

MASTER_LP = "master LP"
SOLVER_ERROR = 1e-9
"""The share by which a bound that rests on a solver's duals or on its proof may be off."""


class Incumbent:
    """Takes no plan on trust: each is added up again and held against the limits.

    It reports each gain to the search, under the name of the step that made it.
    """

    def __init__(self, portfolio: Portfolio, search: Search, stage: str = "pricing") -> None:
        self.portfolio, self._search = portfolio, search
        self.plan: Policies | None = None
        self.values: Floats | None = None
        """Those of the shared variables, if there are any."""
        self.cost = math.inf
        self.lower_bound = portfolio.least_cost
        """No plan of the pricers' policies costs less. It is proven unless they use heuristics."""
        self.columns: PolicyTable | None = None
        """The policies that the result's master is to hold."""
        self._relaxation: Relaxation | None = None
        self._is_proven = True
        self._stage, self._rounds = stage, 0
        self._step: tuple[str | None, str | None] = None, None
        self._round: PricingRound | None = None

    @property
    def bound(self) -> Bound | None:
        is_known = self._is_proven and math.isfinite(self.lower_bound)
        return Bound(self.lower_bound) if is_known else None

    def set_step(self, step: str, uses_solver: bool = False) -> None:
        """Credit what follows to this step. One that uses the solver is traced in any case."""
        self._step = step, self._search.solver if uses_solver else None

    def consider(self, plan: Policies | None, values: Floats | None = None) -> bool:
        """Keep the plan if it meets the limits and is the cheapest yet. Says if it meets them."""
        if plan is None:
            return False
        portfolio, bought, cost = self.portfolio, (plan, values), self.portfolio.fixed_cost
        if portfolio.variables is not None:
            values = portfolio.variables.nearest_zero if values is None else values
            bought = portfolio.with_extra_stock_in_policies(plan, values)
            cost += float(portfolio.variables.cost @ bought[1])
        if not (portfolio.allows(*bought) and np.isfinite(bought[0].cost).all()):
            return False
        cost += math.fsum(bought[0].cost)
        if self.plan is None or cost < self.cost - portfolio.least_saving(self.cost) / 2:
            self.plan, self.values, self.cost = plan, values, cost
            self.report()
        return True

    def swap(self, plan: Policies) -> None:
        """Take another plan of the same cost."""
        cost = math.fsum(plan.cost) + self.portfolio.fixed_cost
        if self.portfolio.allows(plan) and abs(cost - self.cost) < self.portfolio.cost_step / 2:
            self.plan = plan
            self.report()

    def record_round(self, rounds: Rounds, found: Round, mix: MasterSolution | None = None) -> None:
        """Take the last round's bound, and its plan if that is better. `mix` gave its duals."""
        portfolio, master = self.portfolio, None
        if mix is not None:
            self.set_step(MASTER_LP, uses_solver=True)
            if np.all(mix.used <= portfolio.limits + SOLVER_TOLERANCE * np.abs(portfolio.limits)):
                master = mix.cost + portfolio.fixed_cost
        self._round = PricingRound(self._rounds, master, rounds.columns)
        self._rounds += 1
        self._is_proven &= found.is_proven
        self.raise_bound(found.lagrangian(portfolio) - PRICING_ERROR * abs(found.lower_bound))
        if found.keeps(portfolio.limits) and found.cost.sum() + portfolio.fixed_cost < self.cost:
            self.consider(rounds.cheapest(found.prices).policies)
        self.report()
        self._round = None

    def record_relaxation(self, relaxation: Relaxation) -> None:
        """Take the LP's bound and duals."""
        self._relaxation, self._stage = relaxation, "closing the gap"
        self.lower_bound = max(self.lower_bound, relaxation.value)
        self.report()

    def rounded_up(self, bound: float) -> float:
        """No plan costs less than the next whole step of cost above a bound."""
        step, error = self.portfolio.cost_step, 1e-14
        if self.portfolio.variables is not None:
            error = 100 * SOLVER_ERROR
        if not (step and math.isfinite(bound)):
            return bound
        return max(bound, math.ceil(bound / step * (1 - error)) * step)

    def raise_bound(self, bound: float) -> None:
        if (bound := self.rounded_up(bound)) > self.lower_bound:
            self.lower_bound = bound
            self.report()

    def is_within(self, gap: float) -> bool:
        bound = min(self.lower_bound + self.portfolio.noise, self.cost)
        return self.plan is not None and within_gap(self.cost, bound, gap)

    def conflict(self) -> InfeasibleError:
        """The error for a search that has proved that there is no plan."""
        return InfeasibleError(tuple(np.flatnonzero(self.portfolio.in_use).tolist()))

    def solution(self) -> Solution[Policies]:
        if self.plan is None and self._search.deadline.passed():
            raise NoPlanError("The time ran out before a plan met all limits together. Allow more.")
        if self.plan is None:
            raise NotFoundError(
                "No plan was found that meets all limits together, though one may exist. "
                "Loosen a limit or a max_stock a little."
            )
        plan, values, lp_bound, duals = self.plan, self.values, None, None
        if values is not None:
            plan, values = self.portfolio.with_extra_stock_in_policies(plan, values)
        if (solved := self._relaxation) and solved.converged:
            lp_bound = solved.value if self._is_proven else None
            # Where nothing is spent, relaxing a limit saves nothing, whatever duals led there.
            duals = solved.prices.limits * (solved.value > self.portfolio.least_cost)
        return Solution(
            plan,
            self.cost,
            lp_bound=lp_bound,
            shadow_prices=duals,
            noise=self.portfolio.noise,
            columns=self.columns,
            variables=values,
        ).bounded_by(self.bound)

    def report(self) -> None:
        cost = None if self.plan is None else self.cost
        done = None if self._relaxation else self._rounds
        progress = Progress(self._stage, cost, self.bound, done, None, self._round, *self._step)
        self._search.report(progress)
        if self.plan is not None:
            self._search.keep(self.solution())

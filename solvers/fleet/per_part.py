"""One service level for every part, as an ERP system sets it, blind to prices.

Every part gets the least stock that reaches one common fill rate, and that fill rate is the lowest
at which all fleets keep their limits. Expediting is shared out as evenly: a part has one threshold
for all demand states, the lowest that keeps it within its share of its resource.
"""

import numpy as np

from evaluators.arrays import Flags, Ints
from evaluators.demand.lead_time import poisson_reach
from evaluators.demand.markov import mean_rates
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.performance import Evaluator
from solvers.fleet.bisection import first_that
from solvers.fleet.problem import BACKORDERS, MEASURES, STOCK, FleetProblem
from solvers.portfolio.measures import COST, MeasuredPolicies
from solvers.result import NoPlanError, Solution
from solvers.search.terms import Progress, Search


def per_part(problem: FleetProblem, search: Search) -> Solution[MeasuredPolicies]:
    """A heuristic without a bound. Stopped early, it returns a plan for a higher fill rate."""
    rule, limits = _CommonFillRate(problem), problem.limits
    low, high = 0.0, 1.0
    too_little, enough = rule.plan(rule.lowest), rule.plan(rule.highest)
    if limits.allows(too_little.measures):
        enough = too_little
    elif not limits.allows(enough.measures):
        raise NoPlanError(
            "No common service level meets the limits within the parts' max_stock. "
            "Try the method column-generation."
        )
    while low < (level := (low + high) / 2) < high and not search.deadline.passed():
        least, most = too_little.decision[:, 0], enough.decision[:, 0]
        if (most - least).sum() <= 1:
            break
        search.keep(found := _solution(enough))
        search.report(Progress("finding the service level", found.objective))
        plan = rule.plan(rule.stock_for(level, least, most), like=enough)
        if limits.allows(plan.measures):
            high, enough = level, plan
        else:
            low, too_little = level, plan
    return _solution(enough)


def _solution(plan: MeasuredPolicies) -> Solution[MeasuredPolicies]:
    return Solution(plan, float(plan.measures[:, COST].sum()))


class _CommonFillRate:
    """The parts with their thresholds settled, so that only the stock is left to choose."""

    def __init__(self, problem: FleetProblem) -> None:
        parts = problem.parts
        self._problem, self._states = problem, int(parts.demand.states.max())
        self._evaluator = Evaluator(parts, problem.waits)
        self._threshold = self._fair_thresholds()
        self.lowest, most = problem.stock_range
        if problem.up_to_stock:
            capped = problem.waits & problem.may_expedite
            self._threshold[capped] = np.minimum(self._threshold, most)[capped]
            self.lowest = np.maximum(self.lowest, np.where(capped, self._threshold, 0))
        reach = poisson_reach(problem.peak_rate * (parts.fixed_time + problem.mean_wait))
        self.highest = np.clip(reach * (problem.peak_rate > 0), self.lowest, most)

    def stock_for(self, level: float, least: Ints, most: Ints) -> Ints:
        """The least stock in each range that reaches this fill rate."""

        def reaches(parts: Ints, stock: Ints) -> Flags:
            policies = self._policies(stock, self._threshold[parts])
            return self._evaluator.evaluate(parts, policies).fill_rate >= level

        return first_that(reaches, least, most)

    def plan(self, stock: Ints, like: MeasuredPolicies | None = None) -> MeasuredPolicies:
        """Only the parts whose stock differs from that in `like` are evaluated."""
        problem, parts = self._problem, np.arange(len(stock))
        policies = self._policies(stock, self._threshold)
        measures = np.empty((len(stock), MEASURES)) if like is None else like.measures.copy()
        new = parts if like is None else np.flatnonzero(stock != like.decision[:, 0])
        found = self._evaluator.evaluate(new, policies[new])
        measures[:, COST], measures[:, STOCK] = problem.price * (stock - problem.owned), stock
        rates = [found.backorders, found.expedited_rate, 1 - found.fill_rate]
        measures[new, BACKORDERS:] = np.column_stack(rates)
        return MeasuredPolicies(parts, policies, measures)

    def _fair_thresholds(self) -> Ints:
        problem = self._problem
        share = problem.expedited_share
        allowed = share * mean_rates(problem.parts.demand)

        def keeps_share(parts: Ints, threshold: Ints) -> Flags:
            found = self._evaluator.evaluate(parts, self._policies(threshold, threshold))
            return found.expedited_rate <= allowed[parts]

        rationed = problem.waits & (share > 0) & (share < 1)
        reach = poisson_reach(problem.peak_rate * problem.parts.mean_wait) * rationed
        lowest = first_that(keeps_share, np.zeros_like(reach), reach)
        return np.where(rationed | (share == 1), lowest, NEVER)

    def _policies(self, stock: Ints, threshold: Ints) -> Ints:
        return np.column_stack([stock, *[threshold] * self._states])

"""The item approach: one service level for every part, as an ERP system sets it, ignoring prices.

Every part gets the least stock that reaches one common fill rate, and that fill rate is the lowest
at which all limits hold; a part with a higher `min_fill_rate` gets that. Expediting is shared out
as evenly: a part has one threshold for all demand states, the lowest that keeps it within its share
of its resource.
"""

import numpy as np

from evaluators.arrays import Flags, Ints
from evaluators.demand.lead_time import poisson_reach
from evaluators.demand.markov import mean_rates
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.performance import Evaluator
from solvers.fleet.bisection import first_stock, first_that
from solvers.fleet.least_stocks import service_measures
from solvers.fleet.problem import BACKORDERS, MEASURES, STOCK, UNFILLED, FleetProblem
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.pricing import COST, MeasuredPolicies
from solvers.result import LIMIT_TOLERANCE, NoPlanError, Solution
from solvers.search.terms import Progress, Search

_NO_LEVEL = "No common service level meets all the limits and pins. Try column-generation."


def per_part(problem: FleetProblem, search: Search) -> Solution[MeasuredPolicies]:
    """A heuristic without a bound. Stopped early, it returns a plan for a higher fill rate."""
    rule, limits = _CommonFillRate(problem), _helped_by_stock(problem.limits)
    low, high = 0.0, 1.0
    too_little, enough = rule.plan(rule.lowest), rule.plan(rule.highest)
    if limits.allows(too_little.measures):
        enough = too_little
    elif not limits.allows(enough.measures):
        raise NoPlanError(_NO_LEVEL)
    while low < (level := (low + high) / 2) < high and not search.deadline.passed():
        least, most = too_little.decision[:, 0], enough.decision[:, 0]
        if (problem.allowed.step_of(most) - problem.allowed.step_of(least)).sum() <= 1:
            break
        if rule.allows(enough):
            search.keep(_solution(enough))
        search.report(Progress("finding the service level", _solution(enough).objective))
        plan = rule.plan(rule.stock_for(level, least, most), like=enough)
        if limits.allows(plan.measures):
            high, enough = level, plan
        else:
            low, too_little = level, plan
    if not rule.allows(enough):
        raise NoPlanError(_NO_LEVEL)
    return _solution(enough)


def _helped_by_stock(limits: LimitRows) -> LimitRows:
    """The rows that more stock helps to meet, on which the bisection is monotone."""
    helps = (limits.measure > STOCK) != limits.is_minimum[limits.row]
    return limits.only(limits.sum_by_row(1.0 * helps) > 0)


def _solution(plan: MeasuredPolicies) -> Solution[MeasuredPolicies]:
    return Solution(plan, float(plan.measures[:, COST].sum()))


class _CommonFillRate:
    """The parts with their thresholds settled, so that only the stock is left to choose."""

    def __init__(self, problem: FleetProblem) -> None:
        parts = problem.parts
        self._problem, self._states = problem, int(parts.demand.states.max())
        self._evaluator = Evaluator(parts, problem.waits)
        self._threshold = self._fair_thresholds()
        self.lowest, most = problem.priced_range
        if problem.up_to_stock:
            capped = problem.waits & problem.may_expedite
            self._threshold[capped] = np.minimum(self._threshold, most)[capped]
            self.lowest = problem.allowed.round_up(
                np.maximum(self.lowest, capped * self._threshold)
            )
        self.highest = np.clip(problem.allowed.round_up(problem.ample), self.lowest, most)
        if problem.min_fill_rate.any():
            self.lowest = self.stock_for(0.0, self.lowest, self.highest)

    def allows(self, plan: MeasuredPolicies) -> bool:
        most = 1 - self._problem.min_fill_rate * (1 - LIMIT_TOLERANCE)
        meets_own_fill_rates = bool(np.all(plan.measures[:, UNFILLED] <= most))
        return meets_own_fill_rates and self._problem.limits.allows(plan.measures)

    def stock_for(self, level: float, least: Ints, most: Ints) -> Ints:
        """The least stock in each range that reaches this fill rate."""

        def reaches(parts: Ints, stock: Ints) -> Flags:
            policies = self._policies(stock, self._threshold[parts])
            wanted = np.maximum(level, self._problem.min_fill_rate[parts])
            return self._evaluator.evaluate(parts, policies).fill_rate >= wanted

        allowed = self._problem.allowed
        return allowed.round_up(first_stock(reaches, least, most, allowed.pack_size))

    def plan(self, stock: Ints, like: MeasuredPolicies | None = None) -> MeasuredPolicies:
        """Only the parts whose stock differs from that in `like` are evaluated."""
        problem, parts = self._problem, np.arange(len(stock))
        policies = self._policies(stock, self._threshold)
        measures = np.empty((len(stock), MEASURES)) if like is None else like.measures.copy()
        new = parts if like is None else np.flatnonzero(stock != like.decision[:, 0])
        found = self._evaluator.evaluate(new, policies[new])
        measures[:, COST], measures[:, STOCK] = problem.price * (stock - problem.owned), stock
        measures[new, BACKORDERS:] = service_measures(found)
        return MeasuredPolicies(parts, policies, measures)

    def _fair_thresholds(self) -> Ints:
        """Each part's lowest threshold that keeps it within its `expedited_share`."""
        problem = self._problem
        share = problem.expedited_share
        allowed = share * mean_rates(problem.parts.demand) * (1 - problem.parts.scrap.share)

        def keeps_share(parts: Ints, threshold: Ints) -> Flags:
            found = self._evaluator.evaluate(parts, self._policies(threshold, threshold))
            return found.expedited_rate <= allowed[parts]

        rationed = problem.waits & (share > 0) & (share < 1)
        reach = poisson_reach(problem.peak_rate * problem.parts.mean_wait) * rationed
        lowest = first_that(keeps_share, np.zeros_like(reach), reach)
        return np.where(rationed | (share == 1), lowest, NEVER)

    def _policies(self, stock: Ints, threshold: Ints) -> Ints:
        return np.column_stack([stock, *[threshold] * self._states])

"""The stock of parts that cost nothing.

The search uses their price of 0, so that its bound holds for every plan, and therefore gives them
ample stock. Afterwards each is moved as near to its standard stock, the one that reaches a stated
fill rate, as the limits allow. That changes no cost.
"""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.performance import Evaluator
from solvers.fleet.bisection import first_that
from solvers.fleet.least_stocks import max_service_measures, service_measures, with_stock_for
from solvers.fleet.problem import BACKORDERS, STOCK, FleetProblem
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.pricing import MeasuredPolicies


def standard_stocks(problem: FleetProblem, fill_rate: float) -> Ints:
    """The least allowed stock at which each free part reaches its `min_fill_rate`, or else this
    fill rate, while it expedites as little as it may. It is 0 for the other parts."""
    stated = np.where(problem.min_fill_rate > 0, problem.min_fill_rate, fill_rate)
    sized = with_stock_for(
        problem, problem.is_free, max_service_measures(stated), is_sufficient=True
    )
    return sized.stock_range[0] * problem.is_free


def with_standard_stocks(
    problem: FleetProblem, plan: MeasuredPolicies, limits: LimitRows, fill_rate: float
) -> MeasuredPolicies:
    """Move the free parts of a plan towards their standard stocks, within these limits.

    In each pass the parts share the slack of every limit equally, and then take single packs in
    turn from what is left. At the end no part can move by another pack. A minimum order
    counts as one pack.
    """
    free = _FreeParts(problem, plan, limits, standard_stocks(problem, fill_rate))
    while free.take_equal_shares() | free.take_single_packs():
        pass
    return free.plan


class _FreeParts:
    """A plan whose free parts are being moved towards target stocks. Arrays are by free part."""

    def __init__(
        self, problem: FleetProblem, plan: MeasuredPolicies, limits: LimitRows, target: Ints
    ) -> None:
        self.plan = replace(plan, decision=plan.decision.copy(), measures=plan.measures.copy())
        self._parts = parts = np.flatnonzero(problem.is_free)
        self._limits, self._rows = limits, limits.of_parts(parts)
        self._allowed = problem.allowed.take(parts)
        self._target_step = self._allowed.step_of(target[parts])
        self._is_capped = (problem.may_expedite & problem.up_to_stock)[parts]
        self._evaluator = Evaluator(problem.parts.take(parts), problem.waits[parts])

    def take_equal_shares(self) -> bool:
        """Move each part within an equal share of each slack. Returns whether any moved."""
        rows, packs = self._rows, self._packs_to_go()
        users = rows.sum_by_row((packs > 0)[rows.part].astype(float))
        share = (self._slack() / np.maximum(users, 1))[rows.row]

        def one_more_is_too_far(some: Ints, taken: Ints) -> Flags:
            return np.isin(some, rows.part[self._added(some, taken + 1) > share])

        packs = first_that(one_more_is_too_far, np.zeros_like(packs), packs)
        return self._move(np.flatnonzero(packs), packs[packs > 0])

    def take_single_packs(self) -> bool:
        """Move each part in turn by one pack, if the slack allows. Returns whether any moved."""
        rows, slack, moving = self._rows, self._slack(), np.flatnonzero(self._packs_to_go())
        added = self._added(moving, np.ones_like(moving))
        order, taken = np.argsort(rows.part, kind="stable"), []
        entries = np.split(order, np.searchsorted(rows.part[order], np.arange(1, len(self._parts))))
        for part in moving.tolist():
            left = slack - np.bincount(rows.row[entries[part]], added[entries[part]], len(slack))
            if (left >= 0).all():
                slack = left
                taken.append(part)
        return self._move(np.array(taken, np.int64), np.ones(len(taken), np.int64))

    def _packs_to_go(self) -> Ints:
        return np.abs(self._target_step - self._allowed.step_of(self.plan.decision[self._parts, 0]))

    def _slack(self) -> Floats:
        limits = self._limits
        return (limits.sign * (limits.level - limits.values(self.plan.measures))).clip(0)

    def _moved(self, some: Ints, packs: Ints) -> tuple[Ints, Floats]:
        """The policies and the measures of these parts, so many packs nearer to their targets."""
        policies = self.plan.decision[self._parts[some]]
        stock, thresholds = policies[:, :1], policies[:, 1:]
        allowed = self._allowed.take(some)
        step = allowed.step_of(stock[:, 0])
        stock[:, 0] = allowed.stock_at(step + np.sign(self._target_step[some] - step) * packs)
        is_capped = self._is_capped[some, None] & (thresholds < NEVER)
        np.minimum(thresholds, stock, out=thresholds, where=is_capped)
        measures = self.plan.measures[self._parts[some]]
        measures[:, STOCK] = stock[:, 0]
        measures[:, BACKORDERS:] = service_measures(self._evaluator.evaluate(some, policies))
        return policies, measures

    def _added(self, some: Ints, packs: Ints) -> Floats:
        """What such a move adds to each entry of the rows, with `>=` rows negated."""
        rows, now = self._rows, self.plan.measures[self._parts]
        change = np.zeros_like(now)
        change[some] = self._moved(some, packs)[1] - now[some]
        return np.asarray(rows.signed * change[rows.part, rows.measure])

    def _move(self, some: Ints, packs: Ints) -> bool:
        parts = self._parts[some]
        self.plan.decision[parts], self.plan.measures[parts] = self._moved(some, packs)
        return len(some) > 0

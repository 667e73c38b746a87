"""Search on the product form, check the plan by the best evaluator, and repair a shortfall.

A plan that misses its target is replaced by the product form's plan for a higher target, until one
passes. Where the exact chain of that plan is small, a search on exact chains then looks for a
cheaper plan and for a proof.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from evaluators.arrays import Ints
from evaluators.closed_loop import assessment, exact, product_form
from solvers.allocation.branch_and_bound import branch_and_bound
from solvers.allocation.local_search import local_search
from solvers.allocation.problem import Goal
from solvers.closed_loop import methods
from solvers.closed_loop.exact import ExactProblem
from solvers.closed_loop.problem import LoopChoices, plan_of
from solvers.closed_loop.product_form import ProductFormProblem
from solvers.result import InfeasibleError, NoPlanError, Solution
from solvers.search.terms import Progress, Search

INDIFFERENCE = 0.01
"""A simulated plan is accepted if its mean meets the target, and its confidence interval reaches
below the target by no more than this share of the downtime that the target allows."""
_EXTRA_MARGINS = (1e-5, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3)
"""Each repair cuts the allowed downtime by the last plan's shortfall, and by the next of these."""
_REPAIR_WORK, _EXACT_WORK, _EXACT_WORK_WITHOUT_GAP = 0.5, 0.5, 5.0
"""The work of each phase of a repair, and of the search on exact chains, roughly in seconds."""
_FAR_SHORT = 0.1
"""A shortfall above this share of the allowed downtime is reported as infeasible. A smaller one may
be due to how the product form ranks plans."""


class CheckedSolution(NamedTuple):
    solution: Solution[Ints]
    is_bound_exact: bool
    """If False, the bound, if there is one, holds only for the product form."""


class ShortOfTargetError(InfeasibleError):
    """No plan meets the target by the product form, and its best plan falls far short."""

    def __init__(self, reached: assessment.Assessment) -> None:
        super().__init__((0,))
        self.reached = reached


def solve(choices: LoopChoices, goal: Goal, method: str, search: Search) -> CheckedSolution:
    """A budget needs no repair, since a plan's cost is the same under every evaluator."""
    most = choices.affordable(goal.allowance if goal.is_budget else math.inf)
    is_exact = product_form.is_exact(choices.network, most[0])
    if is_exact or goal.is_budget:
        return CheckedSolution(methods.solve(choices, goal, method, search), is_exact)
    return _TargetSearch(choices, goal, method, search).run()


@dataclass(frozen=True)
class _TargetSearch:
    choices: LoopChoices
    goal: Goal
    method: str
    search: Search

    @property
    def target(self) -> float:
        return -self.goal.limit

    def run(self) -> CheckedSolution:
        try:
            first = methods.solve(self.choices, self.goal, self.method, self.search)
        except InfeasibleError:
            return self._from_most_available(None)
        if (levels := self._repaired(first.plan)) is None:
            return self._from_most_available(first)
        return self._improved(levels, first)

    def _assessed(self, levels: Ints) -> assessment.Assessment:
        self.search.report(Progress("checking the plan"))
        return assessment.assess(self.choices.network, plan_of(levels), self.target)

    def _credited(self, levels: Ints) -> float:
        """The availability that a plan is credited with, allowing for a simulation's error."""
        found = self._assessed(levels)
        excess_width = max(found.half_width - INDIFFERENCE * (1 - self.target), 0.0)
        return found.performance.total - excess_width

    def _meets_target(self, levels: Ints) -> bool:
        return -self._credited(levels) <= self.goal.allowance

    def _repaired(self, levels: Ints) -> Ints | None:
        """A plan that passes the check, or None if the higher target that it needs has no plan."""
        for margin in _EXTRA_MARGINS:
            if self._meets_target(levels):
                return levels
            promised = product_form.evaluate(self.choices.network, plan_of(levels)).total
            shrinkage = (1 - self.target) / (1 - self._credited(levels)) * (1 - margin)
            try:
                levels = self._solve_quickly(Goal((1 - promised) * shrinkage - 1))
            except (InfeasibleError, NoPlanError):
                return None
        return levels if self._meets_target(levels) else None

    def _solve_quickly(self, goal: Goal) -> Ints:
        """The method's plan for another goal, at a small part of the effort."""
        effort, work = self.search.effort, _REPAIR_WORK
        less = replace(effort.closed_loop, exchange_work=work, proof_work=work, root_work=work)
        terms = replace(self.search.aside().bounded(), effort=replace(effort, closed_loop=less))
        return methods.solve(self.choices, goal, self.method, terms).plan

    def _from_most_available(self, first: Solution[Ints] | None) -> CheckedSolution:
        """Try the most available plan, because the product form gave none that passes."""
        highest = ProductFormProblem(self.choices, self.goal).max_levels
        levels = self._solve_quickly(Goal(self.choices.outlay(highest), is_budget=True))
        if self._meets_target(levels):
            return self._improved(levels, first)
        if (found := self._search_exact_chains(self.choices.least, math.inf)) is not None:
            return CheckedSolution(found, True)
        reached = self._assessed(levels)
        shortfall = self.target - reached.performance.total - reached.half_width
        if first is None and shortfall > _FAR_SHORT * (1 - self.target):
            raise ShortOfTargetError(reached)
        raise NoPlanError(
            "No plan was found that meets the min_availability when it is checked, though one "
            "may exist: the target is very close to the most that these sites can reach. "
            "Ask for a little less, or allow more stock or repairers."
        )

    def _improved(self, levels: Ints, first: Solution[Ints] | None) -> CheckedSolution:
        """Improve on `levels`, which meet the target, and attach the better bound.

        `first` is the product form's solution for the original target.
        """
        found = Solution(levels, self.choices.outlay(levels))
        product_form_bound, warnings = (first.bound, first.warnings) if first else (None, ())
        better = self._search_exact_chains(levels, found.objective)
        if better is not None and better.objective <= found.objective:
            found = better
        found = replace(found, warnings=warnings)
        if (
            product_form_bound is None
            or product_form_bound > found.objective
            or (found.bound is not None and found.bound >= product_form_bound)
        ):
            return CheckedSolution(found, found.bound is not None)
        return CheckedSolution(replace(found, bound=product_form_bound), False)

    def _search_exact_chains(self, start: Ints, money: float) -> Solution[Ints] | None:
        """A search of bounded work on small exact chains. It may prove that there is no plan."""
        is_small = exact.count_states(self.choices.network, plan_of(start)) <= exact.QUICK_STATES
        if self.method not in methods.PROVING or not is_small or self.search.deadline.passed():
            return None
        terms = self.search.aside().bounded()
        problem = ExactProblem(self.choices, self.goal, money, only_quick=True)
        work = _EXACT_WORK if self.search.gap else _EXACT_WORK_WITHOUT_GAP
        self.search.report(Progress("searching on the exact chain"))
        start = local_search(problem, terms, start, _EXACT_WORK / 2).levels
        try:
            return branch_and_bound(problem, terms, start, work, work)
        except NoPlanError:
            return None

"""The closed-loop methods: those of `allocation/`, on a box that holds every sensible plan."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from evaluators.arrays import Ints
from evaluators.closed_loop import exact as chain
from evaluators.closed_loop.upper_bound import availability_bound
from solvers.allocation.branch_and_bound import branch_and_bound
from solvers.allocation.brute_force import BruteForce
from solvers.allocation.greedy import add_in_strides, greedy, removals
from solvers.allocation.local_search import local_search
from solvers.allocation.problem import Candidate, Goal
from solvers.closed_loop.exact import ExactProblem
from solvers.closed_loop.problem import ClosedLoop, LoopChoices, plan_of
from solvers.closed_loop.product_form import ProductFormProblem
from solvers.result import PROOF_TOLERANCE, InfeasibleError, NoPlanError, Solution, within_gap
from solvers.search.anytime import STOPGAP, anytime
from solvers.search.effort import ClosedLoopEffort
from solvers.search.meter import Meter
from solvers.search.terms import Search

NAMES = ("branch-and-bound", "local-search", "greedy", "brute-force")
PROVING = ("branch-and-bound", "brute-force")

MARGINS = (1.0, 0.9, 0.6, 0.2)
"""A stopgap aims at these shares of the allowed downtime in turn, until it meets the target."""


def solve(
    choices: LoopChoices, goal: Goal, method: str, search: Search, *, exact: bool = False
) -> Solution[Ints]:
    if goal.is_budget and choices.outlay(choices.least) > goal.allowance:
        raise InfeasibleError((0,))
    size = chain.count_states(choices.network, plan_of(choices.least)) if exact else 0
    if size > chain.MAX_STATES:
        raise chain.LoopTooLargeError(size)
    kind = ExactProblem if exact else ProductFormProblem
    loop_search = _LoopSearch(choices, goal, kind, search.effort.closed_loop)
    return anytime(lambda terms: loop_search.run(method, terms), search, loop_search.stopgap)


@dataclass(frozen=True)
class _LoopSearch:
    choices: LoopChoices
    goal: Goal
    kind: type[ClosedLoop]
    effort: ClosedLoopEffort

    def run(self, method: str, search: Search) -> Solution[Ints]:
        """Run the greedy, the local search and the proof in turn, as far as the method goes."""
        problem = self.kind(self.choices, self.goal)
        bounded, seeks_proof = search.bounded(), method in PROVING
        best = greedy(problem, bounded, max_work=self.effort.first_plan_work)
        early = self._early_plan(problem, best, search) if seeks_proof else best
        best = greedy(problem, search, best.levels)
        if method == "greedy":
            return problem.solution(best)
        best = early if self.goal.prefers(early.score, best.score) else best
        terms = bounded if seeks_proof else search
        best = local_search(problem, terms, best.levels, self.effort.exchange_work)
        if not seeks_proof:
            return problem.solution(best)
        money = best.score.cost if self.goal.met(best.score) else math.inf
        return self._proven(self.kind(self.choices, self.goal, money), method, search, best)

    def stopgap(self) -> Solution[Ints]:
        """A quick plan from the product form, judged by the problem's own evaluator."""
        problem, goal = self.kind(self.choices, self.goal), self.goal
        for margin in MARGINS:
            aim = goal if goal.is_budget else Goal((1 + goal.limit) * margin - 1)
            approximate = ProductFormProblem(self.choices, aim)
            start = greedy(approximate, Search(), max_work=self.effort.first_plan_work)
            if goal.met((found := problem.scored(add_in_strides(approximate, start).levels)).score):
                break
        return replace(problem.solution(found, problem.quick_bound()), warnings=(STOPGAP,))

    def _early_plan(self, problem: ClosedLoop, best: Candidate, search: Search) -> Candidate:
        """Keep a quick plan and bound, in case the deadline comes during the greedy."""
        with problem.metered(Meter(search.deadline)):
            if self.kind is ProductFormProblem:
                best = add_in_strides(problem, best)
            problem.announce(search, "adding stock", best, problem.quick_bound())
        with problem.metered(Meter(search.deadline, self.effort.exchange_work)):
            for fewer in removals(problem, best) if self.goal.met(best.score) else ():
                problem.announce(search, "shedding stock", best := fewer)
        return best

    def _proven(
        self, problem: ClosedLoop, method: str, search: Search, start: Candidate
    ) -> Solution[Ints]:
        """Run branch and bound, or brute force, from this plan."""
        if self.goal.is_budget and problem.is_stock_truncated:
            # With money to spare, more spares gain ever less. Stop once near the shops' limit.
            most = availability_bound(
                self.choices.network, self.choices.most[problem.sites :]
            ).availability
            search.keep(found := problem.solution(start, min(-most, start.score.loss)))
            if within_gap(found.objective, found.bound, max(search.gap, PROOF_TOLERANCE)):
                return found
        levels = start.levels
        try:
            if method == "brute-force" and not problem.is_stock_truncated:
                return BruteForce().solve(problem, search, levels)
            effort = self.effort
            work = effort.proof_work, effort.sure_work, effort.root_work
            if method == "brute-force":  # It proves nothing beyond a truncated range.
                levels = BruteForce().solve(problem, search.aside(), levels).plan
            elif not search.gap:
                with suppress(NoPlanError):
                    found = branch_and_bound(problem, search.bounded(), levels, *work)
                    if within_gap(found.objective, found.bound, 0):
                        return found
                    levels = found.plan
            return branch_and_bound(problem, search, levels, *work)
        except (InfeasibleError, NoPlanError) as error:
            is_final = isinstance(error, InfeasibleError) and method != "brute-force"
            if is_final or not problem.is_stock_truncated or self.goal.met(start.score):
                raise
            raise NoPlanError(
                "No plan of a sensible size was found to meet the target: a repair shop is too "
                "close to its capacity. Add repairers, or ask for less."
            ) from None

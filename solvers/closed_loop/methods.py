"""The closed-loop methods: the shared algorithms, on a box that holds every sensible plan."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from evaluators.arrays import Ints
from evaluators.closed_loop import exact as chain
from evaluators.closed_loop.ceiling import ceiling
from solvers.allocation.branch_and_bound import BoxSearch
from solvers.allocation.brute_force import BruteForce
from solvers.allocation.greedy import UnitByUnit, leaps, removals
from solvers.allocation.local_search import ExchangeSearch
from solvers.allocation.problem import Candidate, Goal
from solvers.closed_loop.exact import ExactProblem
from solvers.closed_loop.problem import ClosedLoop, LoopChoices, plan_of
from solvers.closed_loop.product_form import ProductFormProblem
from solvers.result import PROOF_TOLERANCE, InfeasibleError, NoPlanError, Solution, within_gap
from solvers.search.anytime import STOPGAP, anytime
from solvers.search.effort import ClosedLoopEffort
from solvers.search.meter import Meter
from solvers.search.terms import Deadline, Search

NAMES = ("branch-and-bound", "local-search", "greedy", "brute-force")
PROVING = ("branch-and-bound", "brute-force")

MARGINS = (1.0, 0.9, 0.6, 0.2)
"""The shares of the allowed downtime at which a first plan for the exact chain is aimed."""


def solve(
    choices: LoopChoices, goal: Goal, method: str, search: Search, *, exact: bool = False
) -> Solution[Ints]:
    if goal.is_budget and choices.outlay(choices.floor) > goal.allowance:
        raise InfeasibleError((0,))
    size = chain.count_states(choices.network, plan_of(choices.floor)) if exact else 0
    if size > chain.MAX_STATES:
        raise chain.LoopTooLargeError(size)
    kind = ExactProblem if exact else ProductFormProblem
    question = _LoopSearch(choices, goal, kind, search.effort.closed_loop)
    return anytime(lambda terms: question.run(method, terms), search, question.stopgap)


@dataclass(frozen=True)
class _LoopSearch:
    choices: LoopChoices
    goal: Goal
    kind: type[ClosedLoop]
    effort: ClosedLoopEffort

    def problem(self, known: Candidate | None = None) -> ClosedLoop:
        """On the levels that the budget, or the cost of a known plan, reaches."""
        goal = self.goal
        if goal.is_budget or known is None or not goal.met(known.score):
            money = goal.allowance if goal.is_budget else math.inf
            return self.kind(self.choices, goal, money)
        return self.kind(self.choices, goal, known.score.cost)

    def run(self, method: str, search: Search) -> Solution[Ints]:
        """Each method begins as the one before it does, and a gap of 0 as the default gap does."""
        problem, bounded, seeks_proof = self.problem(), search.bounded(), method in PROVING
        best = UnitByUnit(self.effort.first_plan_work).run(problem, bounded, problem.floor)
        early = self._early_plan(problem, best, search) if seeks_proof else best
        best = UnitByUnit().run(problem, search, best.levels)
        if method == "greedy":
            return problem.solution(best)
        best = early if self.goal.prefers(early.score, best.score) else best
        exchanges = ExchangeSearch(self.effort.exchange_work)
        best = exchanges.run(problem, bounded if seeks_proof else search, best.levels)
        if not seeks_proof:
            return problem.solution(best)
        return self._proven(self.problem(best), method, search, best)

    def stopgap(self) -> Solution[Ints]:
        """A plan in moments, by the product form, which the problem's own evaluator then judges."""
        problem, goal, endless = self.problem(), self.goal, Search(deadline=Deadline())
        for margin in MARGINS:
            aim = goal if goal.is_budget else Goal((1 + goal.limit) * margin - 1)
            rough = ProductFormProblem(
                self.choices, aim, goal.allowance if goal.is_budget else math.inf
            )
            start = UnitByUnit(self.effort.first_plan_work).run(rough, endless, rough.floor)
            if goal.met((found := problem.scored(leaps(rough, start).levels)).score):
                break
        return replace(problem.solution(found, problem.quick_bound()), warnings=(STOPGAP,))

    def _early_plan(self, problem: ClosedLoop, best: Candidate, search: Search) -> Candidate:
        """A plan and a bound for the time that the greedy takes on a large problem."""
        with problem.metered(Meter(search.deadline)):
            if self.kind is ProductFormProblem:
                best = leaps(problem, best)
            problem.announce(search, "adding stock", best, problem.quick_bound())
        with problem.metered(Meter(search.deadline, self.effort.exchange_work)):
            for fewer in removals(problem, best) if self.goal.met(best.score) else ():
                problem.announce(search, "shedding stock", best := fewer)
        return best

    def _proven(
        self, problem: ClosedLoop, method: str, search: Search, start: Candidate
    ) -> Solution[Ints]:
        if self.goal.is_budget and problem.is_cut:
            # With money to spare, ever more spares gain ever less. Buy only what shows.
            most = ceiling(self.choices.network, self.choices.most[problem.sites :]).availability
            search.keep(found := problem.solution(start, min(-most, start.score.loss)))
            if within_gap(found.objective, found.bound, max(search.gap, PROOF_TOLERANCE)):
                return found
        levels = start.levels
        try:
            if method == "brute-force" and not problem.is_cut:
                return BruteForce().solve(problem, search, levels)
            effort = self.effort
            proof = BoxSearch(effort.proof_work, effort.sure_work, effort.root_work)
            if method == "brute-force":  # it cannot look past the ceiling
                levels = BruteForce().solve(problem, search.aside(), levels).plan
            elif not search.gap:
                with suppress(NoPlanError):
                    found = proof.solve(problem, search.bounded(), levels)
                    if within_gap(found.objective, found.bound, 0):
                        return found
                    levels = found.plan
            return proof.solve(problem, search, levels)
        except (InfeasibleError, NoPlanError) as error:
            is_final = isinstance(error, InfeasibleError) and method != "brute-force"
            if is_final or not problem.is_cut or self.goal.met(start.score):
                raise
            raise NoPlanError(
                "No plan of a sensible size was found to meet the target: a repair shop is too "
                "close to its capacity. Add repairers, or ask for less."
            ) from None

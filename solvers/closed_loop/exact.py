"""The closed-loop problem with the exact Markov chain as its evaluator."""

import math
from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.closed_loop import exact
from evaluators.closed_loop.product_form import Loop
from solvers.allocation.problem import Box, Candidate, Goal, Score
from solvers.closed_loop.problem import ClosedLoop, LoopChoices, plan_of
from solvers.result import NoPlanError, Solution

_CHAIN_WORK, _STATE_WORK, _STALL_WORK = 2e-3, 8e-6, 4e-5


class ExactProblem(ClosedLoop):
    """Plans whose chain is too large are skipped, and `skipped_bound` bounds their objective.

    Waiting for the depot makes no event at a base happen earlier. So a base has no more failures
    than with an instant depot, and all its machines run no more often than the average one does.
    """

    def __init__(
        self, choices: LoopChoices, goal: Goal, money: float = math.inf, *, only_quick: bool = False
    ) -> None:
        """`only_quick` also skips the chains that would take more than about a second."""
        super().__init__(choices, goal, money)
        self._max_states = exact.QUICK_STATES if only_quick else exact.MAX_STATES
        self._evaluate = exact.evaluate_if_quick if only_quick else exact.evaluate
        self._scores: dict[bytes, Score] = {}
        self.skipped_bound = math.inf

    def score(self, levels: Ints) -> Score:
        key = levels.tobytes()
        if key not in self._scores:
            self._scores[key] = Score(self.outlay(levels), -self._availability(levels))
        return self._scores[key]

    def availability_bounds(self, box: Box) -> list[Floats]:
        low, high = box.low.tolist(), box.high.tolist()
        tables = []
        for site, base in enumerate(self.network.bases, start=1):
            units = slice(base.machines + low[site], base.machines + high[site] + 1)
            staff = range(low[self.sites + site], high[self.sites + site] + 1)
            loops = [self.loop(site, repairers, high[site]) for repairers in staff]
            tables.append(np.array([self.with_instant_depot(loop)[units] for loop in loops]))
        return tables

    def with_instant_depot(self, loop: Loop) -> Floats:
        return loop.throughput / loop.base.demand

    def solution(self, best: Candidate, bound: float | None = None) -> Solution[Ints]:
        if self.skipped_bound >= self.goal.objective(best.score):
            return super().solution(best, bound)
        found = super().solution(best, None if bound is None else min(bound, self.skipped_bound))
        warning = (
            f"Plans whose exact chain has more than {self._max_states:,} states were not tried. "
            "The evaluator auto has no such limit."
        )
        return replace(found, warnings=(warning,))

    def no_plan(self) -> Exception:
        if self.skipped_bound == math.inf:
            return super().no_plan()
        return NoPlanError(
            f"No plan whose exact chain has at most {self._max_states:,} states meets the target, "
            "though a larger one may. Use the evaluator auto."
        )

    def _availability(self, levels: Ints) -> float:
        plan = plan_of(levels)
        states = exact.count_states(self.network, plan)
        self.charge(_CHAIN_WORK)
        if states <= self._max_states:
            self.charge(_STATE_WORK * states)
            if (found := self._evaluate(self.network, plan)) is not None:
                return found.total
            self.charge(_STALL_WORK * states)
        most = float(self.network.weights @ np.ravel(self.availability_bounds(Box(levels, levels))))
        if self.goal.met(optimistic := Score(self.outlay(levels), -most)):
            self.skipped_bound = min(self.skipped_bound, self.goal.objective(optimistic))
        return 0.0

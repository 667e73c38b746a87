"""What a model supplies so that the algorithms of this package can choose its levels."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.result import LIMIT_TOLERANCE, NoPlanError, Solution
from solvers.search import Progress, Search

NOISE = 1e-9
"""A change of a smaller share than this is no improvement."""


class Score(NamedTuple):
    """Less is better in both: loss is a waiting time, backorders, or minus an availability."""

    cost: float
    loss: float


class Steps(NamedTuple):
    """The score after a step at each position."""

    cost: Floats
    loss: Floats


@dataclass(frozen=True)
class Goal:
    """Least cost with loss at most `limit`; for a budget, least loss with cost at most `limit`."""

    limit: float = math.inf
    is_budget: bool = False

    @property
    def allowance(self) -> float:
        """The limit, with room for rounding errors."""
        return self.limit + LIMIT_TOLERANCE * abs(self.limit)

    def objective(self, score: Score) -> float:
        return score.loss if self.is_budget else score.cost

    def use(self, score: Score) -> float:
        """The measure that the limit holds down."""
        return score.cost if self.is_budget else score.loss

    def met(self, score: Score) -> bool:
        return self.use(score) <= self.allowance

    def prefers(self, new: Score, old: Score) -> bool:
        """Whether `new` meets the limit and beats `old`: in objective, or else in use."""
        if not (self.met(new) and self.met(old)):
            return self.met(new)
        if self.objective(new) > self.objective(old):
            return False
        return any(a < b - NOISE * abs(a) for a, b in zip(new, old, strict=True))


class Candidate(NamedTuple):
    levels: Ints
    score: Score


class Box(NamedTuple):
    """All levels from `low` to `high`, both included."""

    low: Ints
    high: Ints


@dataclass(frozen=True)
class Relaxation:
    """What a model knows about the plans in a box that meet the limit and beat a cutoff."""

    bound: float
    """None of them has a lower objective."""
    box: Box
    """They all lie in here."""
    guess: Ints | None = None
    """Levels that are worth scoring."""
    split: tuple[int, int] | None = None
    """A position, and the last level of the lower branch. By default the widest range is halved."""


class Allocation(ABC):
    """One problem. Only `outlay` and `score` are required; nothing is assumed to be monotone."""

    maximise = False
    """The objective is minus something to be maximised, and is reported as that."""

    def __init__(self, goal: Goal, floor: Ints, ceiling: Ints) -> None:
        self.goal, self.floor, self.ceiling = goal, floor, ceiling
        self.work = 0.0
        """The model adds to this as it computes, in the unit of its algorithms' `max_work`."""

    @abstractmethod
    def outlay(self, levels: Ints) -> float:
        """The part of the cost that needs no evaluation. It never falls when a level rises."""

    @abstractmethod
    def score(self, levels: Ints) -> Score:
        """Evaluate one plan."""

    def steps(self, levels: Ints, step: int, wanted: Flags) -> Steps:
        """The score with `step`, 1 or -1, added at each wanted position. The rest is ignored.

        A model that can find these together faster than one by one overrides this.
        """
        scores = np.full((2, len(levels)), np.inf)
        for position in np.flatnonzero(wanted):
            scores[:, position] = self.score(moved(levels, int(position), step))
        return Steps(*scores)

    def relax(self, box: Box, cutoff: float) -> Relaxation | None:
        """Bound the plans in the box that meet the limit with an objective below `cutoff`.

        None means that there are none. Branch and bound is as good as a model makes this.
        """
        outlay = self.outlay(box.low)
        if self.goal.is_budget:
            return Relaxation(-math.inf, box) if outlay <= self.goal.allowance else None
        return Relaxation(outlay, box)

    def scored(self, levels: Ints) -> Candidate:
        return Candidate(levels, self.score(levels))

    def solution(self, best: Candidate, bound: float | None = None) -> Solution[Ints]:
        """The result of a search that ended with this plan."""
        if not self.goal.met(best.score):
            raise NoPlanError("The search ended before it found a plan that meets the limit.")
        objective = self.goal.objective(best.score)
        return Solution(
            best.levels, self._signed(objective), self._shown(bound), maximise=self.maximise
        )

    def progress(self, stage: str, best: Candidate, bound: float | None = None) -> Progress:
        objective = self.goal.objective(best.score) if self.goal.met(best.score) else None
        return Progress(stage, self._shown(objective), self._shown(bound))

    def _signed(self, value: float) -> float:
        return 0.0 - float(value) if self.maximise else float(value)

    def _shown(self, value: float | None) -> float | None:
        return None if value is None or math.isinf(value) else self._signed(value)


class Effort:
    """What one run of an algorithm may spend. A search for a gap of 0 has no limit on work."""

    def __init__(self, problem: Allocation, search: Search, max_work: float) -> None:
        self._problem, self._deadline = problem, search.deadline
        self._end = problem.work + max_work if search.gap else math.inf

    def spent(self) -> bool:
        return self._problem.work >= self._end or self._deadline.passed()


def moved(levels: Ints, position: int, step: int) -> Ints:
    """A copy with one level changed."""
    changed = levels.copy()
    changed[position] += step
    return changed

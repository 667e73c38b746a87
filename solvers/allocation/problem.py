"""The allocation problem, and what a model supplies for it. Over whole levels x in a box:

    minimise cost(x)  subject to  loss(x) <= limit,    or for a budget
    minimise loss(x)  subject to  cost(x) <= limit.

Both come from the model's evaluator, and neither need be monotone, convex or separable. A
*position* is an index of x.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.result import LIMIT_TOLERANCE, ROUNDING, InfeasibleError, NoPlanError, Solution
from solvers.search.meter import ExhaustedError, Meter
from solvers.search.terms import Deadline, Progress, Search

NOISE = 1e-9
"""A relative change in an evaluated measure below this counts as no change."""


class Score(NamedTuple):
    """Both are minimised. The loss is a waiting time, backorders, or minus an availability."""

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
        """The limit, allowing for rounding errors."""
        return self.limit + LIMIT_TOLERANCE * abs(self.limit)

    def objective(self, score: Score) -> float:
        return score.loss if self.is_budget else score.cost

    def constrained(self, score: Score) -> float:
        """The measure that the limit applies to."""
        return score.cost if self.is_budget else score.loss

    def met(self, score: Score) -> bool:
        return self.constrained(score) <= self.allowance

    def prefers(self, new: Score, old: Score) -> bool:
        """Whether `new` is feasible and beats `old`, in objective or else in the other measure."""
        if not (self.met(new) and self.met(old)):
            return self.met(new)
        if self.objective(new) > self.objective(old) + 1e-14 * abs(self.objective(old)):
            return False
        is_cheaper = new.cost < old.cost - ROUNDING * abs(new.cost)
        return is_cheaper or new.loss < old.loss - NOISE * abs(new.loss)


class Candidate(NamedTuple):
    levels: Ints
    score: Score


class Box(NamedTuple):
    """All levels from `low` to `high`, both included."""

    low: Ints
    high: Ints


@dataclass(frozen=True)
class BoxBound:
    """A relaxation's answer about the box's feasible plans whose objective is below a cutoff."""

    bound: float
    """A lower bound on their objective."""
    box: Box
    """A box, perhaps smaller, that holds them all."""
    guess: Ints | None = None
    """Levels that are worth scoring."""
    split: tuple[int, int] | None = None
    """Where to branch: a position, and the lower branch's top. None halves the widest range."""
    is_unbounded: bool = False
    """The top of the box also stands for all higher levels, so scoring it cannot close the box."""


class Allocation(ABC):
    """A model subclasses this. Only `outlay` and `score` are required."""

    maximise = False
    """If True, the objective is reported with its sign reversed, as a value to be maximised."""

    def __init__(self, goal: Goal, min_levels: Ints, max_levels: Ints) -> None:
        self.goal, self.min_levels, self.max_levels = goal, min_levels, max_levels
        self.work = 0.0
        """The total charged so far, in the unit of the algorithms' `max_work`."""
        self._meter = Meter(Deadline())

    def charge(self, work: float) -> None:
        """Pay for an evaluation in advance. Raises `ExhaustedError` if the meter has run out."""
        self._meter.charge(work)
        self.work += work

    @contextmanager
    def metered(self, meter: Meter) -> Iterator[None]:
        """Leave the block as soon as the meter runs out, even in the middle of an evaluation."""
        outer, self._meter = self._meter, meter
        try:
            with suppress(ExhaustedError):
                yield
        finally:
            self._meter = outer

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

    def relax(self, box: Box, cutoff: float) -> BoxBound | None:
        """Bound the plans in the box that meet the limit with an objective below `cutoff`.

        None means that there are none. Branch and bound is as good as a model makes this.
        """
        outlay = self.outlay(box.low)
        if self.goal.is_budget:
            return BoxBound(-math.inf, box) if outlay <= self.goal.allowance else None
        return BoxBound(outlay, box)

    def cutoff(self, objective: float) -> float:
        """The objective that a plan must stay below to count as better than this one."""
        return objective - NOISE * abs(objective)

    def scored(self, levels: Ints) -> Candidate:
        return Candidate(levels, self.score(levels))

    def solution(self, best: Candidate, bound: float | None = None) -> Solution[Ints]:
        """The result of a search that ended with this plan."""
        if not self.goal.met(best.score):
            raise NoPlanError(
                "This method found no plan that meets the limit, though one may exist."
            )
        objective = self.goal.objective(best.score)
        return Solution(
            best.levels, self._signed(objective), self._reported(bound), maximise=self.maximise
        )

    def no_plan(self) -> Exception:
        """The error to raise when a complete search has found no feasible plan."""
        return InfeasibleError((0,))

    def announce(
        self, search: Search, stage: str, best: Candidate, bound: float | None = None
    ) -> None:
        """Report the progress, and hand the plan to `search.keep` if it is feasible."""
        objective = None
        if self.goal.met(best.score):
            search.keep(self.solution(best, bound))
            objective = self.goal.objective(best.score)
        search.report(Progress(stage, self._reported(objective), self._reported(bound)))

    def _signed(self, value: float) -> float:
        return 0.0 - float(value) if self.maximise else float(value)

    def _reported(self, value: float | None) -> float | None:
        return None if value is None or math.isinf(value) else self._signed(value)


def moved(levels: Ints, position: int, step: int) -> Ints:
    """A copy with one level changed."""
    changed = levels.copy()
    changed[position] += step
    return changed

"""What a model supplies so that the algorithms of this package can choose its levels."""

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
"""An evaluated measure that changes by a smaller share than this has not changed."""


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
        """The limit, allowing for rounding errors."""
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
    """What a model knows about the plans in a box that meet the limit and beat a cutoff."""

    bound: float
    """None of them has a lower objective."""
    box: Box
    """They all lie in here."""
    guess: Ints | None = None
    """Levels that are worth scoring."""
    split: tuple[int, int] | None = None
    """A position, and the last level of the lower branch. By default the widest range is halved."""
    is_endless: bool = False
    """The top of the box stands for all levels above it too, so that scoring cannot settle it."""


class Allocation(ABC):
    """One problem. Only `outlay` and `score` are required; nothing is assumed to be monotone."""

    maximise = False
    """The objective is minus something to be maximised, and is reported as that."""

    def __init__(self, goal: Goal, floor: Ints, ceiling: Ints) -> None:
        self.goal, self.floor, self.ceiling = goal, floor, ceiling
        self.work = 0.0
        """All that was charged, in the unit of its algorithms' `max_work`."""
        self._meter = Meter(Deadline())

    def charge(self, work: float) -> None:
        """The model calls this before it computes."""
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
        """What a plan has to stay below to count as better than one of this objective."""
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
            best.levels, self._signed(objective), self._shown(bound), maximise=self.maximise
        )

    def no_plan(self) -> Exception:
        """What to raise when a complete search has scored no plan that meets the limit."""
        return InfeasibleError((0,))

    def announce(
        self, search: Search, stage: str, best: Candidate, bound: float | None = None
    ) -> None:
        """Report where the search stands, and have its plan kept if that meets the limit."""
        objective = None
        if self.goal.met(best.score):
            search.keep(self.solution(best, bound))
            objective = self.goal.objective(best.score)
        search.report(Progress(stage, self._shown(objective), self._shown(bound)))

    def _signed(self, value: float) -> float:
        return 0.0 - float(value) if self.maximise else float(value)

    def _shown(self, value: float | None) -> float | None:
        return None if value is None or math.isinf(value) else self._signed(value)


def moved(levels: Ints, position: int, step: int) -> Ints:
    """A copy with one level changed."""
    changed = levels.copy()
    changed[position] += step
    return changed

"""Local search: improve a plan by exchanges of units until none helps."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from evaluators.arrays import Ints
from solvers.allocation.greedy import additions, after_step, greedy, removals
from solvers.allocation.problem import Allocation, Candidate, moved
from solvers.search.meter import Meter
from solvers.search.terms import Search


def local_search(
    problem: Allocation,
    search: Search,
    start: Ints | None = None,
    max_work: float = math.inf,
    patience: float = math.inf,
) -> Candidate:
    """Improve `start`, or else the greedy plan, position by position until a round brings nothing.

    An exchange moves a unit, drops one and adds others, or adds one and drops others. The search
    also ends after `patience` work without an improvement.
    """
    start = problem.solution(greedy(problem, search)).plan if start is None else start
    best = problem.scored(start)
    position = fruitless = 0
    end = problem.work + Meter.of(search, max_work).work_left
    with problem.metered(meter := Meter(search.deadline)):
        meter.work_left = min(end - problem.work, patience)
        while fruitless < len(start):
            fruitless += 1
            for neighbour in _exchanges(problem, best, position):
                if problem.goal.prefers(neighbour.score, best.score):
                    best, fruitless = neighbour, 0
                    meter.work_left = min(end - problem.work, patience)
                    problem.announce(search, "exchanging stock", best)
            position = (position + 1) % len(start)
    return best


def _exchanges(problem: Allocation, plan: Candidate, position: int) -> Iterator[Candidate]:
    """The neighbours of the plan that have one unit more or less at this position."""
    levels = plan.levels
    if levels[position] > problem.min_levels[position]:
        fewer = problem.scored(moved(levels, position, -1))
        yield from chain([fewer], _moves(problem, fewer, position))
        yield from additions(problem, fewer, barred=position)
    if levels[position] < problem.max_levels[position]:
        more = problem.scored(moved(levels, position, 1))
        yield from chain([more], removals(problem, more, barred=position))


def _moves(problem: Allocation, fewer: Candidate, origin: int) -> Iterator[Candidate]:
    """The unit that was taken from `origin`, put at each other position."""
    wanted = fewer.levels < problem.max_levels
    wanted[origin] = False
    if wanted.any():
        steps = problem.steps(fewer.levels, 1, wanted)
        yield from (
            after_step(fewer, steps, int(position), 1) for position in np.flatnonzero(wanted)
        )

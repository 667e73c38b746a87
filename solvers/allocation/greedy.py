"""Marginal analysis: add one unit at a time, wherever it reduces the loss most for its cost.

Algorithm 6 of "Closed loop two-echelon repairable item systems", for a budget or for a target.
"""

import math
from collections.abc import Iterator

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.allocation.problem import NOISE, Allocation, Candidate, Score, Steps, moved
from solvers.search.meter import Meter
from solvers.search.terms import Search

_MOST_STRIDES, _STRIDE_GROWTH, _GOOD_SHARE = 100, 1.12, 0.25


def greedy(
    problem: Allocation, search: Search, start: Ints | None = None, max_work: float = math.inf
) -> Candidate:
    """Add units until the budget is spent or the target is met. The plan may be infeasible."""
    current = first = problem.scored(problem.min_levels if start is None else start)
    with problem.metered(Meter.of(search, max_work)):
        problem.announce(search, "adding stock", first)
        for current in additions(problem, first):
            problem.announce(search, "adding stock", current)
    return current


def add_in_strides(problem: Allocation, current: Candidate) -> Candidate:
    """Reach a target in few evaluations, by adding ever more units at once.

    Each step raises every position whose gain per cost is at least `_GOOD_SHARE` of the best.
    """
    for iteration in range(_MOST_STRIDES):
        wanted = current.levels < problem.max_levels
        if problem.goal.met(current.score) or not wanted.any():
            break
        steps = problem.steps(current.levels, 1, wanted)
        extra, gain = _differences(steps, current.score, wanted)
        if (useful := gain > NOISE * np.abs(steps.loss)).any():
            merit = _gain_per_cost(gain, extra)
            wanted = useful & (merit >= _GOOD_SHARE * merit[useful].max())
        stride = int(_STRIDE_GROWTH**iteration)
        current = problem.scored(np.minimum(current.levels + stride * wanted, problem.max_levels))
    return current


def additions(
    problem: Allocation, current: Candidate, barred: int | None = None
) -> Iterator[Candidate]:
    """Yield the plan after each greedy addition, for as long as one more unit serves the goal.

    The position `barred` is never raised.
    """
    goal = problem.goal
    while True:
        wanted = _without(current.levels < problem.max_levels, barred)
        if goal.is_budget or goal.met(current.score):
            most = goal.allowance if goal.is_budget else current.score.cost
            for position in np.flatnonzero(wanted):
                wanted[position] = problem.outlay(moved(current.levels, int(position), 1)) <= most
        if not wanted.any():
            return
        steps = problem.steps(current.levels, 1, wanted)
        extra, gain = _differences(steps, current.score, wanted)
        if goal.is_budget or not goal.met(current.score):
            useful = gain > NOISE * np.abs(steps.loss)
            useful &= steps.cost <= (goal.allowance if goal.is_budget else math.inf)
            merit = _gain_per_cost(gain, extra)
            if (free := wanted & useful & (extra <= 0)).any():
                useful, merit = free, -extra if (extra[free] < 0).any() else gain
        else:
            useful = (extra < -NOISE * abs(current.score.cost)) & (steps.loss <= goal.allowance)
            merit = -extra
        if not (wanted & useful).any():
            return
        current = after_step(current, steps, _first_best(merit, wanted & useful), 1)
        yield current


def removals(
    problem: Allocation, current: Candidate, barred: int | None = None
) -> Iterator[Candidate]:
    """Yield the plan after each greedy removal: to get within the budget, or to save cost.

    The position `barred` is never lowered.
    """
    goal = problem.goal
    while (wanted := _without(current.levels > problem.min_levels, barred)).any():
        steps = problem.steps(current.levels, -1, wanted)
        extra, gain = _differences(steps, current.score, wanted)
        if not goal.is_budget:
            useful = (extra < 0) & (steps.loss <= goal.allowance)
        elif goal.met(current.score):
            useful = (gain >= 0) & (extra <= 0)
        else:
            useful = extra < 0
        if not (wanted & useful).any():
            return
        current = after_step(
            current, steps, _first_best(_gain_per_cost(gain, -extra), wanted & useful), -1
        )
        yield current


def after_step(current: Candidate, steps: Steps, position: int, step: int) -> Candidate:
    score = Score(float(steps.cost[position]), float(steps.loss[position]))
    return Candidate(moved(current.levels, position, step), score)


def _without(positions: Flags, barred: int | None) -> Flags:
    if barred is not None:
        positions[barred] = False
    return positions


def _differences(steps: Steps, score: Score, wanted: Flags) -> tuple[Floats, Floats]:
    """What each wanted step adds to the cost and takes off the loss."""
    with np.errstate(invalid="ignore"):
        extra, gain = steps.cost - score.cost, score.loss - steps.loss
    return np.where(wanted, extra, 0.0), np.where(wanted, gain, 0.0)


def _gain_per_cost(gain: Floats, money: Floats) -> Floats:
    """Infinite for a step that costs nothing, so that it comes first."""
    ratio = np.full(len(gain), np.inf)
    with np.errstate(invalid="ignore"):
        np.divide(gain, money, out=ratio, where=money > 0)
    return ratio


def _first_best(merit: Floats, allowed: Flags) -> int:
    """The first position whose merit is the highest but for rounding."""
    best = merit[allowed].max()
    return int(np.argmax(allowed & np.isclose(merit, best, rtol=NOISE, atol=0)))

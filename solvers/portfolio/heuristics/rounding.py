"""Rounding: a whole plan from the policies that column generation has found."""

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.jit.decorators import kernel
from solvers.portfolio.column_generation import Relaxation
from solvers.portfolio.core import Core, Knapsack, most_policies
from solvers.portfolio.heuristics.marginal_analysis import raise_duals
from solvers.portfolio.incumbent import Incumbent
from solvers.portfolio.problem import Policies, Portfolio
from solvers.portfolio.rounds import Round, Rounds
from solvers.portfolio.ties import TIE
from solvers.search.terms import Search

FIRST_RAISES = 15
SPARE_POLICIES = 100_000
"""Rounding looks at so many policies beyond each part's cheapest, or at least one a part."""
MANY_PARTS = 10_000
"""With more parts, the uses respond smoothly to the duals, which are then raised finely."""
FINE_STEP, COARSE_STEP, FIRST_STEP, HASTY_STEP = 0.002, 0.05, 0.1, 0.5
LEAST_PENALTY, PENALTY_GROWTH = 1e-5, 1e14 ** (1 / 99)


def first_plan(
    portfolio: Portfolio, rounds: Rounds, start: Round, incumbent: Incumbent, search: Search
) -> None:
    """Raise the duals of this round until its plan keeps the limits. No deadline cuts it short."""
    step = HASTY_STEP if search.deadline.passed() else FIRST_STEP
    if safe := raise_duals(portfolio, rounds, start, step, FIRST_RAISES):
        incumbent.record_round(rounds, safe)


def round_relaxation(
    portfolio: Portfolio, rounds: Rounds, relaxation: Relaxation, incumbent: Incumbent
) -> Core:
    """Start from the cheapest policies at the LP's duals, and exchange until the limits hold.

    If that fails, raise the duals until they do. Returns the core of the generated policies.
    """
    cheapest = rounds.cheapest(relaxation.prices).policies
    start = rounds.last
    assert start is not None
    spare = min(max(SPARE_POLICIES, len(portfolio)), most_policies(cheapest))
    policies = rounds.generated(spare)
    core = Core.of(portfolio, relaxation.prices, policies)
    if incumbent.consider(cheapest) and incumbent.cost <= portfolio.least_cost:
        return core
    choice = exchange(core.knapsack)
    if choice is not None and incumbent.consider(core.plan(choice)):
        return core
    step = FINE_STEP if len(portfolio) > MANY_PARTS else COARSE_STEP
    if safe := raise_duals(portfolio, rounds, start, step):
        incumbent.record_round(rounds, safe)
    if (plan := incumbent.plan) is not None:
        core = Core.of(portfolio, relaxation.prices, Policies.joined([policies, plan]).distinct())
        for choice in exchange(core.knapsack), exchange(core.knapsack, core.choice(plan)):
            incumbent.consider(None if choice is None else core.plan(choice))
    return core


def exchange(knapsack: Knapsack, choice: Ints | None = None) -> Ints | None:
    """One option per part that fits, if one is found: from the best options, or from `choice`."""
    choice = _mended(knapsack) if choice is None else choice.copy()
    if choice is None or np.any((slack := _slack(knapsack, choice)) < 0):
        return None
    for _ in range(20):
        if not _sweep(knapsack, choice, slack, 1.0, np.full(len(slack), 1e200)):
            break
    return choice


def _mended(knapsack: Knapsack) -> Ints | None:
    """Overrunning a limit gets ever dearer, so the changes that mend most for the least come first.

    Where limits pull against each other, as shelf space and backorders do, no one change may help
    while all overruns count alike. Then each limit gets dearer only while it is overrun.
    """
    for is_alike, sweeps in ((True, 100), (False, 300)):
        choice = knapsack.start[:-1].copy()
        slack, penalty = _slack(knapsack, choice), np.full(len(knapsack.dual), LEAST_PENALTY)
        for _ in range(sweeps):
            _sweep(knapsack, choice, slack, min(penalty.min(), 1.0), penalty)
            if np.all(slack >= 0) and (penalty[0] >= 1 or not is_alike):
                return choice
            penalty[is_alike | (slack < 0)] *= PENALTY_GROWTH
    return None


def _slack(knapsack: Knapsack, choice: Ints) -> Floats:
    loads = knapsack.load[choice].ravel()
    return knapsack.capacity - np.bincount(knapsack.rows.ravel(), loads, len(knapsack.capacity))


@kernel
def _sweep(knapsack: Knapsack, choice: Ints, slack: Floats, waste: float, penalty: Floats) -> bool:
    """Give each part in turn the option of least reduced cost + waste x priced slack + penalty x
    overrun. Returns whether any part changed."""
    start, rows, load, _, reduced, _, dual = knapsack
    changed = False
    for part in range(len(rows)):
        current = best = choice[part]
        best_gain = 0.0
        for option in range(start[part], start[part + 1]):
            gain, size = reduced[current] - reduced[option], reduced[current] + reduced[option]
            for place in range(rows.shape[1]):
                row = rows[part, place]
                before = slack[row]
                after = before + (load[current, place] - load[option, place])
                gain += waste * dual[row] * (max(before, 0.0) - max(after, 0.0))
                gain += penalty[row] * (min(after, 0.0) - min(before, 0.0))
                size += abs(before) + abs(after)
            if gain > best_gain * (1 + TIE) + TIE * size:
                best, best_gain = option, gain
        if best != current:
            for place in range(rows.shape[1]):
                slack[rows[part, place]] += load[current, place] - load[best, place]
            choice[part], changed = best, True
    return changed

"""The values that a frontier tries around a problem's own limit."""

from collections.abc import Callable
from functools import partial

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData
from optmodels.models.base import Step
from solvers.search.terms import Search

LIMIT_SPAN = 10.0
"""A frontier multiplies a limit on backorders, waiting or downtime by up to this, and divides it by
up to this."""
BUDGET_SPAN = 3.0


def factors(span: float, points: int) -> Floats:
    """A geometric series from 1 / span up to about span, with exactly 1 in the middle."""
    middle = points // 2
    return np.asarray(span ** ((np.arange(points) - middle) / max(middle, 1)))


def budgets(budget: float, points: int) -> Floats:
    return np.unique(budget * factors(BUDGET_SPAN, points))


def shares(target: float, points: int, most: float = 1.0, span: float = LIMIT_SPAN) -> Floats:
    """Rising targets around this one, whose odds target / (most - target) form a geometric
    series."""
    if not 0 < target < most:
        return np.array([target])
    ratios = factors(span, points)
    odds = ratios * target / (most - target)
    return np.where(ratios == 1, target, most * odds / (1 + odds))


def steps_over(
    problem: Problem,
    setting: str,
    values: Floats,
    solve: Callable[[Problem, Search], ResultData],
) -> list[Step]:
    """A search for each value of one setting."""
    return [partial(solve, problem.with_setting(setting, value)) for value in values.tolist()]

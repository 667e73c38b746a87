"""The stock that a part needs by itself, as for its own fill rate."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.performance import Evaluator, Performance, only_bounded
from solvers.fleet.bisection import first_stock
from solvers.fleet.problem import BACKORDERS, MEASURES, UNFILLED, FleetProblem
from solvers.portfolio.limits import LimitRows


def with_least_stocks(problem: FleetProblem) -> FleetProblem:
    """With `min_stock` raised. It ends above `max_stock` where that rules out a part's fill rate.

    A protected part is taken to expedite all that it may.
    """
    return raised(problem, problem.min_fill_rate > 0, False, allowed_rates(problem.min_fill_rate))


def even_shares(limits: LimitRows, among: Flags, share: float) -> Floats:
    """By part and rate, the most with which these parts together use that share of any ceiling."""
    rows = limits.where(among[limits.part] & (limits.signed > 0))
    each = share * rows.level / np.maximum(rows.sum_by_row(np.ones(len(rows.row))), 1)
    most = np.full((len(among), MEASURES), np.inf)
    np.minimum.at(most, (rows.part, rows.measure), each[rows.row] / rows.coefficient)
    return most[:, BACKORDERS:]


def rates_of(performance: Performance) -> Floats:
    """By part, the measures from the backorders on."""
    return np.column_stack(
        [performance.backorders, performance.expedited_rate, 1 - performance.fill_rate]
    )


def allowed_rates(fill_rate: Floats) -> Floats:
    most = np.full((len(fill_rate), MEASURES), np.inf)
    most[:, UNFILLED] = 1 - fill_rate
    return most[:, BACKORDERS:]


def raised(problem: FleetProblem, among: Flags, is_cautious: bool, most: Floats) -> FleetProblem:
    """The least stocks that keep these rates. A cautious one stops at the part's most stock."""
    if not len(which := np.flatnonzero(among)):
        return problem
    expedites = problem.always_expedited | (problem.may_expedite & (not is_cautious))
    is_capped = problem.may_expedite & problem.up_to_stock
    parts, (lowest, highest) = problem.parts.take(which), problem.stock_range
    if not is_cautious and (waits := problem.overlaps & ~expedites)[which].any():
        never = np.full((len(which), 1 + int(parts.demand.states.max())), NEVER)
        # A least stock must not rest on upper bounds.
        expedites[which] |= waits[which] & only_bounded(parts, never)
    evaluator = Evaluator(parts, (problem.waits & ~expedites)[which])

    def is_enough(some: Ints, stock: Ints) -> Flags:
        part = which[some]
        threshold = np.where(expedites[part], 0, np.where(is_capped[part], stock, NEVER))
        policies = np.column_stack([stock, *[threshold] * int(parts.demand.states.max())])
        return np.asarray((rates_of(evaluator.evaluate(some, policies)) <= most[part]).all(axis=1))

    last = problem.allowed.round_up(np.maximum(problem.ample, lowest))
    last = np.minimum(last, highest) if is_cautious else last
    min_stock = problem.min_stock.copy()
    min_stock[which] = first_stock(is_enough, lowest[which], last[which], problem.pack_size[which])
    return replace(problem, min_stock=min_stock)

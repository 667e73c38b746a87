"""The least stock at which a part, taken alone, reaches a given service such as its own fill rate.

The *service measures* of a part are its backorders, its expedited rate and its unfilled share.
"""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.performance import Evaluator, Performance, only_bounded
from solvers.fleet.bisection import first_stock
from solvers.fleet.problem import BACKORDERS, MEASURES, UNFILLED, FleetProblem
from solvers.portfolio.limits import LimitRows


def with_least_stocks(problem: FleetProblem) -> FleetProblem:
    """Raise each `min_stock` to the least stock that can reach the part's `min_fill_rate`.

    The part is taken to expedite all that it may. If its `max_stock` rules out the fill rate,
    `min_stock` ends above that.
    """
    return with_stock_for(
        problem, problem.min_fill_rate > 0, max_service_measures(problem.min_fill_rate)
    )


def even_shares(limits: LimitRows, among: Flags, share: float) -> Floats:
    """The most of each service measure for each of these parts, such that together, in equal parts,
    they use at most this share of any `<=` row."""
    rows = limits.where(among[limits.part] & (limits.signed > 0))
    each = share * rows.level / np.maximum(rows.sum_by_row(np.ones(len(rows.row))), 1)
    most = np.full((len(among), MEASURES), np.inf)
    np.minimum.at(most, (rows.part, rows.measure), each[rows.row] / rows.coefficient)
    return most[:, BACKORDERS:]


def service_measures(performance: Performance) -> Floats:
    """The service measures, by part."""
    return np.column_stack(
        [performance.backorders, performance.expedited_rate, 1 - performance.fill_rate]
    )


def max_service_measures(fill_rate: Floats) -> Floats:
    """By part, the upper limits on its service measures that amount to this fill rate."""
    most = np.full((len(fill_rate), MEASURES), np.inf)
    most[:, UNFILLED] = 1 - fill_rate
    return most[:, BACKORDERS:]


def with_stock_for(
    problem: FleetProblem, among: Flags, most: Floats, is_sufficient: bool = False
) -> FleetProblem:
    """Raise `min_stock` of these parts to the least stock with service measures of at most `most`.

    By default that stock is necessary: it assumes that the part expedites all it may. With
    `is_sufficient` it assumes as little expediting as possible, and stops at the part's
    `max_stock`.
    """
    if not len(which := np.flatnonzero(among)):
        return problem
    expedites = problem.always_expedited | (problem.may_expedite & (not is_sufficient))
    is_capped = problem.may_expedite & problem.up_to_stock
    parts, (lowest, highest) = problem.parts.take(which), problem.stock_range
    if not is_sufficient and (waits := problem.overlaps & ~expedites)[which].any():
        never = np.full((len(which), 1 + int(parts.demand.states.max())), NEVER)
        # A least stock must not rest on upper bounds.
        expedites[which] |= waits[which] & only_bounded(parts, never)
    evaluator = Evaluator(parts, (problem.waits & ~expedites)[which])

    def is_enough(some: Ints, stock: Ints) -> Flags:
        part = which[some]
        threshold = np.where(expedites[part], 0, np.where(is_capped[part], stock, NEVER))
        policies = np.column_stack([stock, *[threshold] * int(parts.demand.states.max())])
        return np.asarray(
            (service_measures(evaluator.evaluate(some, policies)) <= most[part]).all(axis=1)
        )

    last = problem.allowed.round_up(np.maximum(problem.ample, lowest))
    last = np.minimum(last, highest) if is_sufficient else last
    min_stock = problem.min_stock.copy()
    min_stock[which] = first_stock(is_enough, lowest[which], last[which], problem.pack_size[which])
    return replace(problem, min_stock=min_stock)

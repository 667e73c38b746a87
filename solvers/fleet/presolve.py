"""Bound tightening: narrow each part's choices to those that break no `<=` row by themselves.

That can raise its `min_stock` and `min_fill_rate`, and lower its `max_stock`, and it cuts off no
feasible plan. Without it, under a fill rate or with packs, the LP would mix a stock of 0 with an
ample one, and its bound would be weak.
"""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Floats
from evaluators.dual_index.parts import NEVER
from solvers.fleet.least_stocks import max_service_measures, with_stock_for
from solvers.fleet.problem import BACKORDERS, MEASURES, STOCK, UNFILLED, FleetProblem
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.pricing import COST
from solvers.result import LIMIT_TOLERANCE


def presolved(problem: FleetProblem, hard: LimitRows) -> tuple[FleetProblem, set[int]]:
    """Return the problem tightened by the `hard` rows, and the rows that tightened it.

    If the tightened ranges would be empty, the problem is returned unchanged.
    """
    hard = hard.where(hard.signed > 0)
    hard = replace(hard, level=hard.level * (1 + 2 * LIMIT_TOLERANCE))
    at_worst = np.zeros((len(problem), MEASURES))
    at_worst[:, BACKORDERS], at_worst[:, UNFILLED] = problem.peak_rate * problem.lead_time, 1.0
    breakable = hard.where(
        hard.coefficient * at_worst[hard.part, hard.measure] > hard.level[hard.row]
    )
    most = [
        _most_within(rows, rows.level, len(problem))
        for rows in map(breakable.on, (BACKORDERS, UNFILLED))
    ]
    min_fill_rate = np.maximum(problem.min_fill_rate, 1 - most[1] - 1e-12)
    most_allowed = max_service_measures(min_fill_rate)
    most_allowed[:, 0] = np.where(problem.allowed.smallest_order > 1, most[0] + 1e-12, np.inf)
    is_raised: Flags = (min_fill_rate > problem.min_fill_rate) | (most_allowed[:, 0] < np.inf)
    found = with_stock_for(replace(problem, min_fill_rate=min_fill_rate), is_raised, most_allowed)

    lowest, on_stock = found.stock_range[0], hard.where(hard.measure <= STOCK)
    held = np.column_stack([problem.price * (lowest - problem.owned), lowest])
    unit = np.where(on_stock.measure == COST, problem.price[on_stock.part], 1.0)
    on_stock = replace(on_stock, coefficient=on_stock.coefficient * unit).where(unit > 0)
    slack = hard.level - hard.where(hard.measure <= STOCK).values(held)
    highest = np.floor(lowest + _most_within(on_stock, slack, len(problem))).clip(-1, NEVER)
    if np.any(lowest > np.minimum(highest, problem.priced_range[1])):
        return problem, set()
    is_lowered = highest < problem.allowed.round_up(problem.ample)
    max_stock = np.where(is_lowered, np.minimum(highest, problem.max_stock), problem.max_stock)
    rows = {*breakable.row[is_raised[breakable.part]], *on_stock.row[is_lowered[on_stock.part]]}
    return replace(found, max_stock=max_stock.astype(np.int64)), set(map(int, rows))


def _most_within(rows: LimitRows, room: Floats, parts: int) -> Floats:
    """How much of its measure each part can have within the room that each row has."""
    return rows.least_by_part(room[rows.row] / rows.coefficient, parts)

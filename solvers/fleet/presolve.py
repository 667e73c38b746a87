"""No part may break a limit by itself, which narrows its range of stock and may protect it.

That rules out no plan. But under a fill rate, or with packs, the LP would mix a stock of nothing
with an ample one, and its bound would be weak.
"""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Floats
from evaluators.dual_index.parts import NEVER
from solvers.fleet.least_stocks import allowed_rates, raised
from solvers.fleet.problem import BACKORDERS, MEASURES, STOCK, UNFILLED, FleetProblem
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.pricing import COST
from solvers.result import LIMIT_TOLERANCE


def presolved(problem: FleetProblem, hard: LimitRows) -> tuple[FleetProblem, set[int]]:
    """Also returns the rows that were used. A problem in which they clash is left as it is."""
    hard = hard.where(hard.signed > 0)
    hard = replace(hard, level=hard.level * (1 + 2 * LIMIT_TOLERANCE))
    at_worst = np.zeros((len(problem), MEASURES))
    at_worst[:, BACKORDERS], at_worst[:, UNFILLED] = problem.peak_rate * problem.lead_time, 1.0
    short = hard.where(hard.coefficient * at_worst[hard.part, hard.measure] > hard.level[hard.row])
    most = [
        _least(rows, rows.level, len(problem)) for rows in map(short.on, (BACKORDERS, UNFILLED))
    ]
    min_fill_rate = np.maximum(problem.min_fill_rate, 1 - most[1] - 1e-12)
    rates = allowed_rates(min_fill_rate)
    rates[:, 0] = np.where(problem.allowed.smallest_order > 1, most[0] + 1e-12, np.inf)
    is_raised: Flags = (min_fill_rate > problem.min_fill_rate) | (rates[:, 0] < np.inf)
    found = raised(replace(problem, min_fill_rate=min_fill_rate), is_raised, False, rates)

    lowest, spending = found.stock_range[0], hard.where(hard.measure <= STOCK)
    held = np.column_stack([problem.price * (lowest - problem.owned), lowest])
    unit = np.where(spending.measure == COST, problem.price[spending.part], 1.0)
    spending = replace(spending, coefficient=spending.coefficient * unit).where(unit > 0)
    slack = hard.level - hard.where(hard.measure <= STOCK).values(held)
    highest = np.floor(lowest + _least(spending, slack, len(problem))).clip(-1, NEVER)
    if np.any(lowest > np.minimum(highest, problem.priced_range[1])):
        return problem, set()
    is_lowered = highest < problem.allowed.round_up(problem.ample)
    max_stock = np.where(is_lowered, np.minimum(highest, problem.max_stock), problem.max_stock)
    rows = {*short.row[is_raised[short.part]], *spending.row[is_lowered[spending.part]]}
    return replace(found, max_stock=max_stock.astype(np.int64)), set(map(int, rows))


def _least(rows: LimitRows, room: Floats, parts: int) -> Floats:
    """How much of its measure each part can have within the room that each row has."""
    return rows.least_by_part(room[rows.row] / rows.coefficient, parts)

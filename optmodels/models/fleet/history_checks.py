"""Compare a plan with the history: purchases beyond all demand, capped stocks, and dead stock."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats
from evaluators.demand.history import CAP_RULE
from evaluators.dual_index.parts import NEVER
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.core.rows import Rows
from optmodels.core.text import rounded
from optmodels.core.totals import BeyondHistory, DeadStock, Purchases
from optmodels.models.common.part_rules import covered_stock
from optmodels.models.fleet.instance import FleetInstance

HANDLING_SHARE = 0.1
"""The handling cost that is suggested is this share of the median price."""
_ABOVE_CAP = (
    f"The plan stocks {{parts}} above {CAP_RULE}. The service that this promises rests on the "
    "fit alone, and solve would not buy it under beyond_history = refuse."
)


def with_demand_seen(instance: FleetInstance, result: ResultData) -> ResultData:
    """Add each part's demand in the whole history, and the totals that stand out against it."""
    if instance.fit is None:
        return result
    history, plan, price = instance.fit.history, result.plan.columns, instance.price
    past, stock, buy = history.quantities, np.asarray(plan["stock"]), np.asarray(plan["buy"])
    observed, tells_all = past == past, instance.forms.only_history
    seen = np.where(tells_all & observed.any(axis=1), past.sum(axis=1, where=observed), np.nan)
    if (dead := instance.owned * (seen == 0)).any():
        idle = _tally(dead, price)
        stock_value = DeadStock(parts=idle["parts"], units=idle["units"], value=idle["cost"])
        result = with_totals(result, dead_stock=stock_value)
    if (beyond := buy * (stock > seen) * (price > 0)).any():
        cover = len(history.periods) * history.period_length
        cut = np.clip(stock - covered_stock(instance.demand_rate, cover), 0, beyond)
        purchases = BeyondHistory(
            **_tally(beyond, price),
            excess_units=int(np.fmin(beyond, np.fmax(stock - seen, 0)).sum()),
            max_cover=cover,
            cut_by_max_cover=_tally(cut, price),
            handling_cost=rounded(HANDLING_SHARE * float(np.median(price[price > 0])), 1),
        )
        result = with_totals(result, beyond_history=purchases)
    cap, warnings = instance.supported_stock, []
    if (cap < NEVER).any():
        allowed, pinned = instance.fleet_problem.allowed, instance.fleet_problem.stock_range[0]
        is_at_cap = allowed.neighbour(stock, 1) > cap
        result = with_totals(result, parts_at_history_cap=int(is_at_cap.sum(where=buy > 0)))
        warnings = instance.about(stock > np.maximum(cap, pinned), _ABOVE_CAP)
    return warned(replace(result, plan=Rows({**plan, "demand_seen": seen})), warnings)


def _tally(units: Floats, price: Floats) -> Purchases:
    return {
        "parts": int((units > 0).sum()),
        "units": int(units.sum()),
        "cost": float(units @ price),
    }

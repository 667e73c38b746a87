"""A plan beside the history: its track record, purchases beyond all demand, and dead stock."""

from dataclasses import replace
from typing import Any

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.result import ResultData
from optmodels.core.rows import Rows
from optmodels.core.text import rounded
from optmodels.models.fleet.instance import FleetInstance
from solvers.search.terms import Search

HANDLING_SHARE = 0.1
"""Of the median price: the handling cost that is suggested."""


def with_demand_seen(instance: FleetInstance, result: ResultData) -> ResultData:
    """With each part's demand in the whole history, and what stands out against it."""
    if instance.fit is None:
        return result
    history, plan, price = instance.fit.history, result.plan.columns, instance.price
    past, stock, buy = history.quantities, np.asarray(plan["stock"]), np.asarray(plan["buy"])
    tells_all = instance.forms.history & ~instance.table.given("overhaul_interval")
    observed = past == past
    seen = np.where(tells_all & observed.any(axis=1), past.sum(axis=1, where=observed), np.nan)
    measures: dict[str, Any] = {}
    if (dead := instance.owned * (seen == 0)).any():
        measures["dead_stock"] = _tally(dead, price, "value")
    if (beyond := buy * (stock > seen) * (price > 0)).any():
        cover = len(history.periods) * history.period_length
        cut = np.clip(stock - instance.stock_covering(cover), 0, beyond)
        measures["beyond_history"] = _tally(beyond, price, "cost") | {
            "excess_units": int(np.fmin(beyond, np.fmax(stock - seen, 0)).sum()),
            "max_cover": cover,
            "cut_by_max_cover": _tally(cut, price, "cost"),
            "handling_cost": rounded(HANDLING_SHARE * float(np.median(price[price > 0])), 1),
        }
    plan = {**plan, "demand_seen": seen}
    return replace(result, plan=Rows(plan), measures={**result.measures, **measures})


def _tally(units: Floats, price: Floats, worth: str) -> dict[str, Any]:
    return {"parts": int((units > 0).sum()), "units": int(units.sum()), worth: float(units @ price)}


def with_track_record(instance: FleetInstance, result: ResultData, search: Search) -> ResultData:
    if instance.fit is None:
        return result
    if search.deadline.passed() and not instance.fit.fits.has_tried(instance.fit.name):
        record = "No time was left to test this plan's promise on the history."
        return replace(result, measures={**result.measures, "track_record": record})
    plan, price = result.plan.columns, instance.price
    counts = instance.forms.history & ((price > 0) | (not price.any()))
    promised = float(np.asarray(plan["backorders"]) @ counts)
    pipeline = float((instance.demand_rate * instance.parts.mean_lead_time) @ counts)
    if promised <= 0 or pipeline <= 0:
        return result
    expedites = bool(np.asarray(plan["expedited_rate"])[counts].any())
    return instance.fit.with_record(result, promised / pipeline, _slack(result), expedites)


def _slack(result: ResultData) -> float:
    """By what factor the plan's shortfall could grow before it breaks a limit on service."""
    factors = [
        (1 - limit.limit) / max(1 - limit.value, 1e-30)
        if limit.kind == "fill_rate"
        else limit.limit / max(limit.value, 1e-30)
        for limit in result.limits.each
        if limit.binds and limit.limit is not None and limit.is_on_service
    ]
    return max(min(factors, default=1.0), 1.0)

"""From policies and their performance to the one shape of result."""

from dataclasses import replace
from typing import Any

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.dual_index.performance import Performance, evaluate
from optmodels.core.limits import Limit, Limits
from optmodels.core.result import ResultData
from optmodels.core.rows import Rows, plain
from optmodels.models.fleet.groups import assets_of
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.policies import threshold_column
from optmodels.models.fleet.view import SURPLUS_SHARE
from solvers.fleet.bisection import least_stock


def evaluated(
    instance: FleetInstance, policies: Ints, method: str, *, surplus: bool = True
) -> ResultData:
    """The exact performance of the policies, and which owned spares do next to nothing."""
    performance = evaluate(instance.parts, policies)
    result = measured(instance, policies, performance, method, "exact", instance.demand_rate)
    if not surplus:
        return result
    idle = _surplus(instance, policies, performance.backorders)
    return replace(result, plan=Rows({**result.plan.columns, "surplus": idle}))


def measured(
    instance: FleetInstance,
    policies: Ints,
    performance: Performance,
    method: str,
    evaluator: str,
    demand_rate: Floats,
) -> ResultData:
    """A result without a bound, `feasible` if the policies meet every limit.

    A part whose performance is NaN was not measured, and counts for nothing.
    """
    stock = policies[:, 0].copy()
    buy = np.maximum(stock - instance.owned, 0)
    cost = buy * instance.price
    plan = {
        "part": instance.table.texts("part"),
        "stock": stock,
        "buy": buy,
        "cost": cost,
        "thresholds": threshold_column(instance, policies),
        "backorders": performance.backorders,
        "fill_rate": performance.fill_rate,
        "expedited_rate": performance.expedited_rate,
    }
    values = instance.limit_values(performance.backorders, performance.expedited_rate)
    limits = _limits(instance, values, float(cost.sum()))
    return ResultData(
        model="fleet",
        method=method,
        evaluator=evaluator,
        status=limits.status,
        objective=float(cost.sum() if instance.budget is None else instance.weights @ values),
        plan=Rows(plan),
        limits=limits,
        measures=_measures(instance, performance, demand_rate, float(cost.sum())),
        warnings=tuple(instance.warnings()),
    )


def _limits(instance: FleetInstance, values: Floats, cost: float) -> Limits:
    """Fleets, then resources, then the budget: the order of the rows."""
    fleets, resources, budget = instance.fleets, instance.resources, instance.budget
    backorders, loads = values[: len(fleets)].tolist(), values[len(fleets) :].tolist()
    limits = [
        Limit(name, "backorders", value, plain(most), binds=budget is None)
        for name, value, most in zip(fleets.names, backorders, fleets.limits, strict=True)
    ]
    limits += [
        Limit(name, "load", value, plain(most))
        for name, value, most in zip(resources.names, loads, resources.limits, strict=True)
    ]
    return Limits(limits if budget is None else [*limits, Limit("budget", "budget", cost, budget)])


def _measures(
    instance: FleetInstance, performance: Performance, demand_rate: Floats, cost: float
) -> dict[str, Any]:
    counted = ~np.isnan(performance.fill_rate)
    demand = demand_rate[counted]
    served = float(demand @ performance.fill_rate[counted] / demand.sum()) if demand.any() else 1.0
    measures: dict[str, Any] = {
        "cost": cost,
        "backorders": float(np.nansum(performance.backorders)),
        "fill_rate": served,
        "expedited_rate": float(np.nansum(performance.expedited_rate)),
    }
    assets = assets_of(instance.problem)
    if not np.isnan(assets).any():
        down = np.minimum(instance.fleets.totals(performance.backorders), assets)
        measures["availability"] = float(1 - down.sum() / assets.sum())
    if instance.forms.history.any():
        measures["fit"] = instance.problem.settings["fit"]
    return measures


def _surplus(instance: FleetInstance, policies: Ints, backorders: Floats) -> Ints:
    """Owned spares without all of which no fleet's backorders rise by more than a small share.

    The share is of the fleet's limit, or without one of its backorders.
    """
    fleets, stock = instance.fleets, policies[:, 0]
    kept = (stock > 0) & (stock <= instance.owned)
    scale = np.where(np.isnan(fleets.limits), fleets.totals(backorders), fleets.limits)
    each = SURPLUS_SHARE * scale / np.maximum(fleets.totals(kept.astype(float)), 1)
    floor = np.where(kept, instance.min_stock, stock)
    return stock - least_stock(instance.parts, policies, floor, backorders + fleets.spread(each))

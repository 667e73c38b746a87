"""From policies and their performance to the one shape of result."""

from dataclasses import replace
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.dual_index.performance import Performance, evaluate
from optmodels.models.fleet.instance import Instance
from optmodels.models.fleet.limits import assets_of
from optmodels.models.fleet.policies import threshold_column
from optmodels.models.fleet.view import SURPLUS_SHARE
from optmodels.result import Result
from optmodels.rows import Rows
from solvers.fleet.surplus import least_stock
from solvers.result import LIMIT_TOLERANCE


def evaluated(instance: Instance, policies: Ints, method: str, *, surplus: bool = True) -> Result:
    """The exact performance of the policies, and which owned spares do next to nothing."""
    performance = evaluate(instance.parts, policies)
    result = measured(instance, policies, performance, method, "exact", instance.demand_rate)
    if not surplus:
        return result
    idle = _surplus(instance, policies, performance.backorders)
    return replace(result, plan=Rows({**result.plan.columns, "surplus": idle}))


def measured(
    instance: Instance,
    policies: Ints,
    performance: Performance,
    method: str,
    evaluator: str,
    demand_rate: Floats,
) -> Result:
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
    values = limit_values(instance, performance.backorders, performance.expedited_rate)
    backorders, limits = values[: len(instance.fleets)], _limits(instance, values, cost.sum())
    return Result(
        model="fleet",
        method=method,
        evaluator=evaluator,
        status="violated" if exceeded(instance, limits).any() else "feasible",
        objective=float(cost.sum() if instance.budget is None else instance.weights @ backorders),
        plan=Rows(plan),
        limits=limits,
        measures=_measures(instance, performance, demand_rate, float(cost.sum())),
        warnings=tuple(instance.warnings()),
    )


def limit_values(instance: Instance, backorders: Floats, expedited_rate: Floats) -> Floats:
    """From the parts' values, each fleet's backorders and then each resource's load."""
    load = expedited_rate * instance.load
    return np.concatenate([instance.fleets.totals(backorders), instance.resources.totals(load)])


def exceeded(instance: Instance, limits: Rows, margin: Floats | float = 0.0) -> Flags:
    """Which limits are broken by more than the margin. Under a budget, fleets have none."""
    value, limit = (np.asarray(limits.columns[name]) for name in ("value", "limit"))
    broken: Flags = value - margin > limit * (1 + LIMIT_TOLERANCE)
    if instance.budget is not None:
        broken[: len(instance.fleets)] = False
    return broken


def _limits(instance: Instance, values: Floats, cost: float) -> Rows:
    """Fleets, then resources, then the budget: the order of a portfolio's limits."""
    fleets, resources = instance.fleets, instance.resources
    budget = [] if instance.budget is None else [instance.budget]
    limit = np.concatenate([fleets.limits, resources.limits, budget])
    kinds = ["backorders"] * len(fleets) + ["load"] * len(resources) + ["budget"] * len(budget)
    return Rows(
        {
            "name": [*fleets.names, *resources.names] + ["budget"] * len(budget),
            "kind": kinds,
            "value": np.append(values, [cost] * len(budget)),
            "limit": limit,
            "shadow_price": np.full(len(limit), np.nan),
        }
    )


def _measures(
    instance: Instance, performance: Performance, demand_rate: Floats, cost: float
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


def _surplus(instance: Instance, policies: Ints, backorders: Floats) -> Ints:
    """Owned spares without all of which no fleet's backorders rise by more than a small share.

    The share is of the fleet's limit, or without one of its backorders.
    """
    fleets, stock = instance.fleets, policies[:, 0]
    kept = (stock > 0) & (stock <= instance.owned)
    scale = np.where(np.isnan(fleets.limits), fleets.totals(backorders), fleets.limits)
    each = SURPLUS_SHARE * scale / np.maximum(fleets.totals(kept.astype(float)), 1)
    floor = np.where(kept, instance.min_stock, stock)
    return stock - least_stock(instance.parts, policies, floor, backorders + fleets.spread(each))

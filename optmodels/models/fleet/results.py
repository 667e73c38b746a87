"""Turn policies and their performance into a result."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.dual_index.performance import Performance, evaluate, only_bounded
from optmodels.core.limits import Limit, Limits
from optmodels.core.result import ResultData, warned
from optmodels.core.rows import Rows
from optmodels.core.totals import Totals
from optmodels.models.common.part_rules import with_fill_rate_check
from optmodels.models.common.site_stock import plan_rows
from optmodels.models.fleet.history_checks import with_demand_seen
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.policies import threshold_column
from optmodels.models.fleet.service import UseService, by_fleet, service_of
from optmodels.models.fleet.state_service import with_state_service
from optmodels.models.fleet.surplus import surplus_of
from solvers.result import exceeds

UPPER_BOUNDS = (
    "The backorders and unmet demand of {parts} are upper bounds: with scrap, expediting and "
    "fluctuating demand, so many units cannot be evaluated exactly. simulate gives the true values."
)


def evaluated(
    instance: FleetInstance, policies: Ints, method: str, *, surplus: bool = True
) -> ResultData:
    """Evaluate the policies. With `surplus`, add what only a report needs: the surplus stock, and
    the service in each demand state."""
    performance = evaluate(instance.parts, policies, instance.spread)
    is_rough = only_bounded(instance.parts, policies)
    service = service_of(instance, performance)
    evaluator = "approximate" if is_rough.any() else "exact"
    result = measured(instance, policies, performance, service, method, evaluator)
    is_short = exceeds(-performance.fill_rate, -instance.min_fill_rate)
    result = with_fill_rate_check(result, instance.problem, is_short, instance.relaxed_by)
    result = warned(result, instance.about(is_rough, UPPER_BOUNDS))
    if surplus:
        idle = surplus_of(instance, policies, performance)
        result = replace(result, plan=Rows({**result.plan.columns, "surplus": idle}))
        result = with_state_service(instance, result, policies, performance.backorders)
    return with_demand_seen(instance, result)


def target_values(
    instance: FleetInstance, stock: Ints, expedited_rate: Floats, service: UseService
) -> Floats:
    buy = np.maximum(stock - instance.owned, 0)
    by_part = {"stock": stock, "buy": buy, "cost": buy * instance.price}
    by_part["expedited_rate"] = expedited_rate
    found = {name: 1.0 * values[instance.uses.part, None] for name, values in by_part.items()}
    found |= {"backorders": service.backorders[:, None], "fill_rate": service.fill_rate[:, None]}
    demand = (service.demand_rate * ~np.isnan(service.fill_rate))[:, None]
    return np.array([each.held_against(found, demand).value for each in instance.targets])


def measured(
    instance: FleetInstance,
    policies: Ints,
    performance: Performance,
    service: UseService,
    method: str,
    evaluator: str,
) -> ResultData:
    """A result without a bound, `feasible` if the policies meet every target.

    A part whose performance is NaN was not measured, and counts for nothing.
    """
    stock = policies[:, 0].copy()
    buy = np.maximum(stock - instance.owned, 0)
    cost = buy * instance.price
    plan = {
        "stock": stock,
        "buy": buy,
        "cost": cost,
        "thresholds": threshold_column(instance, policies),
        "backorders": performance.backorders,
        "fill_rate": performance.fill_rate,
        "expedited_rate": performance.expedited_rate,
        "fitted_demand": instance.demand_rate,
    }
    if instance.fit is not None:
        plan["fitted_variance_to_mean"] = instance.variance_to_mean
    totals = _totals(instance, buy, performance, service)
    objective = spent = totals.cost + (totals.handling_cost or 0.0)
    values = target_values(instance, stock, performance.expedited_rate, service)
    if instance.budget is not None:
        is_share = np.array([target.measure == "fill_rate" for target in instance.targets])
        objective = float(instance.weights @ np.where(is_share, 1 - values, values))
    limits = _limits(instance, values, spent, stock)
    return ResultData(
        model="fleet",
        method=method,
        evaluator=evaluator,
        status=limits.status,
        objective=objective,
        plan=plan_rows(instance.problem, plan),
        limits=limits,
        totals=totals,
        warnings=tuple(instance.warnings()),
    )


def _limits(instance: FleetInstance, values: Floats, spent: float, stock: Ints) -> Limits:
    """The result's limits in the order of the search's rows: the targets, and then the budget."""
    budget, names = instance.budget, instance.table.texts("part")
    part, is_demanded = instance.uses.part, instance.use_demand > 0

    def unstocked(uses: Ints) -> Iterator[str]:
        parts = part[uses[is_demanded[uses] & (stock[part[uses]] == 0)]]
        yield from names[parts[np.argsort(-instance.price[parts], kind="stable")]]

    limits = [
        target.limit(value).naming_unstocked(unstocked(target.counted))
        for target, value in zip(instance.targets, values.tolist(), strict=True)
    ]
    return Limits(limits if budget is None else [*limits, Limit("budget", "budget", spent, budget)])


def _totals(
    instance: FleetInstance, buy: Ints, performance: Performance, service: UseService
) -> Totals:
    counted = ~np.isnan(service.fill_rate)
    demand = service.demand_rate[counted]
    served = float(demand @ service.fill_rate[counted] / demand.sum()) if demand.any() else 1.0
    fleets, assets = by_fleet(instance, service), instance.uses.fleets.assets
    scrapped = instance.parts.scrap.share
    replaced = instance.uses.by_part(service.demand_rate) * scrapped

    def over_assets(column: str) -> float | None:
        values = np.asarray(fleets.columns[column])
        return None if np.isnan(assets).any() else float(np.average(values, weights=assets))

    return Totals(
        cost=float((buy * instance.price).sum()),
        handling_cost=float(buy.sum() * instance.handling_cost) if instance.handling_cost else None,
        backorders=float(np.nansum(performance.backorders)),
        fill_rate=min(served, 1.0),
        expedited_rate=float(np.nansum(performance.expedited_rate)),
        availability=over_assets("availability"),
        product_form_availability=over_assets("product_form_availability"),
        fleets=list(fleets) if len(fleets) > 1 else None,
        replacement_cost=float(replaced @ instance.price) if scrapped.any() else None,
        fit=instance.fit.name if instance.fit else None,
        fit_reason=instance.fit.reason if instance.fit else None,
    )

"""Sensitivity analysis of a `fleet` plan: other stocks, shorter repairs, and Lagrangian costs."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.demand.lead_time import Scrap
from optmodels.core.result import ResultData
from optmodels.core.schema import Kind
from optmodels.core.text import listed, number
from optmodels.core.units import Units
from optmodels.models.base import Margins, PartFigures, Pins
from optmodels.models.fleet.fits import fit_table
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.results import evaluated
from optmodels.models.fleet.view import rule_in_words
from solvers.fleet.free_parts import standard_stocks
from solvers.fleet.least_stocks import with_least_stocks
from solvers.fleet.problem import MEASURES
from solvers.portfolio.pricing import COST


def measure_duals(instance: FleetInstance, duals: Floats) -> Floats:
    """Turn the limits' duals into a dual for each part and measure, in units of the objective."""
    rows, found = instance.rows, np.zeros((len(instance.parts), MEASURES))
    by_row = duals[: len(rows)] * rows.sign
    if instance.budget is None:
        found[:, COST] = 1.0
    else:
        found[:, COST], by_row = duals[len(rows)], by_row + instance.weights
    np.add.at(found, (rows.part, rows.measure), by_row[rows.row] * rows.coefficient)
    return found


def _figures(instance: FleetInstance, result: ResultData, duals: Floats) -> PartFigures:
    cost, buy, stock, backorders, expedited, fill_rate = (
        np.asarray(result.plan.columns[name], float)
        for name in ("cost", "buy", "stock", "backorders", "expedited_rate", "fill_rate")
    )
    spent = cost + buy * instance.handling_cost
    measures = np.column_stack([spent, stock, backorders, expedited, 1 - fill_rate])
    parts, demand = instance.parts, instance.demand_rate
    return PartFigures(
        demand=demand,
        pipeline=demand * parts.mean_lead_time - expedited * parts.mean_wait,
        lead_time=_lead_time(instance),
        cost=cost,
        backorders=backorders,
        fill_rate=fill_rate,
        charge=(measures * measure_duals(instance, duals)).sum(axis=1),
        family=np.arange(len(parts)),
    )


def _lead_time(instance: FleetInstance) -> Floats:
    """The lead time of a regular repair; for a consumable, that of a purchase."""
    parts = instance.parts
    return np.where(parts.scrap.share < 1, parts.fixed_time + parts.mean_wait, parts.scrap.time)


def _shortened(instance: FleetInstance, cut: Floats) -> FleetInstance:
    """Cut each part's lead time. The demand stays as it was fitted."""
    parts, time = instance.parts, _lead_time(instance) - cut
    is_bought = parts.scrap.share == 1
    fixed = np.where(is_bought | (cut == 0), parts.fixed_time, np.minimum(parts.fixed_time, time))
    scrap = Scrap(parts.scrap.share, np.where(is_bought, time, parts.scrap.time))
    wait = np.maximum(parts.mean_wait - cut, 0)
    return replace(instance, parts=replace(parts, fixed_time=fixed, mean_wait=wait, scrap=scrap))


def _pins(instance: FleetInstance) -> Pins:
    sized = with_least_stocks(instance.fleet_problem)
    standard = standard_stocks(sized, instance.problem.settings["unpriced_fill_rate"])
    least = np.maximum(sized.min_stock, standard)
    least *= least > instance.min_stock
    is_protected = instance.min_fill_rate > 0
    needed = {"min_fill_rate": least * is_protected, "unpriced_fill_rate": least * ~is_protected}
    return Pins(needed, instance.stock_caps)


def _remarks(instance: FleetInstance, result: ResultData, part: int) -> list[str]:
    fit, row, units = fit_table(instance)[part], result.plan[part], Units.of(instance.problem)
    found = []
    if instance.forms.history[part] and row["demand_seen"] is not None:
        history = instance.problem.history
        assert history is not None
        span = units.text(len(history.periods) * history.period_length, Kind.DURATION)
        found.append(f"That is fitted to a history of {number(row['demand_seen'])} in {span}.")
    if fit["model"] in ("states", "overhaul") and not any("off" in n[:3] for n in fit["rates"]):
        rates = [
            f"{units.text(rate, Kind.RATE, 3)} in {state}" for state, rate in fit["rates"].items()
        ]
        found.append(f"Demand swings between {listed(rates, most=6)}.")
    elif (fit["variance_to_mean"] or 0) > 1.05:
        ratio = number(fit["variance_to_mean"], 2)
        found.append(f"Demand comes in bursts: its variance is {ratio} times that of a steady one.")
    if rate := row["expedited_rate"]:
        rule = rule_in_words(row["thresholds"])
        found.append(f"{rule} So {units.rate(rate, 2)} are expedited.")
    return found


MARGINS: Margins[FleetInstance, Ints] = Margins(
    restocked=lambda instance, policies, stock: np.column_stack([stock, policies[:, 1:]]),
    shortened=_shortened,
    figures=_figures,
    evaluate=lambda instance, policies: evaluated(instance, policies, "evaluate", surplus=False),
    pins=_pins,
    remarks=_remarks,
)

"""Sensitivity analysis of an `echelon` plan: other stocks, shorter repairs and Lagrangian costs."""

from typing import Any

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon import long_run
from optmodels.core.result import ResultData
from optmodels.models.base import Margins, PartFigures, Pins
from optmodels.models.common.site_limits import charges
from optmodels.models.common.views import plan_grid
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.echelon.results import by_measure, evaluated


def _figures(instance: EchelonInstance, result: ResultData, duals: Floats) -> PartFigures:
    """A sub-part holds up no system itself: it counts through its family's assemblies."""
    problem, layout, network = instance.problem, instance.layout, instance.network
    stock = layout.from_file(plan_grid(problem, result, "stock"))
    service = long_run.service(network, stock, problem.settings["evaluator"])
    found, stated = by_measure(instance, stock, service), len(result.limits) - len(instance.limits)
    stated -= bool(problem.tables["parts"].given("min_fill_rate").any())  # Its row is the last.
    cost, felt = found["cost"].sum(axis=1), service.waiting.sum(axis=1) * instance.criticality
    if problem.settings["budget"] is not None:
        charge = felt + duals[0] * cost
    elif (target := problem.settings["min_availability"]) is not None:
        missing = service.waiting[:, network.fleets.site] * long_run.missing_shares(network)
        lost = -network.fleets.quantity * np.log(np.maximum(1 - missing, 1e-12))
        charge = cost + lost @ duals[: lost.shape[1]] * target
    else:
        charge = cost + felt * duals[:1].sum() * (problem.settings["max_backorders"] is not None)
    charge = charge + charges(instance.limits, duals[stated:], found, network.rate)
    asked = network.rate.sum(axis=1)
    missed = (service.unfilled * network.rate).sum(axis=1)
    fill_rate = 1 - np.divide(missed, asked, out=np.full(len(asked), np.nan), where=asked > 0)
    inside = service.backorders * (1 - network.ordered)
    start = network.family_start
    figures: tuple[Any, ...] = (
        network.failure_rate,
        network.flows.pipeline.sum(axis=1),
        layout.of_parts("repair_time"),
        cost,
        inside.sum(axis=1),
        fill_rate,
        charge,
        layout.part_rows[np.repeat(start[:-1], np.diff(start))],
        network.installed,
    )
    return PartFigures(*map(layout.parts_as_filed, figures))


def _shortened(instance: EchelonInstance, cut: Floats) -> EchelonInstance:
    time = instance.problem.tables["parts"].numbers("repair_time") - cut
    shorter = instance.problem.with_column("parts", "repair_time", time)
    return EchelonInstance(shorter, instance.demand)


def _pins(instance: EchelonInstance) -> Pins:
    """An owned spare that may be moved pins nothing. The caps are on a part's total stock."""
    stocking = instance.stocking
    kept = instance.layout.as_filed(stocking.owned * (1 - stocking.may_move[:, None]))
    covered = np.maximum(instance.covered_stock, stocking.total_range[0])
    caps = {"max_cover": covered, "beyond_history": instance.supported_stock}
    filed = {name: instance.layout.parts_as_filed(most) for name, most in caps.items()}
    return Pins({"owned": kept.ravel()}, filed)


MARGINS: Margins[EchelonInstance, Ints] = Margins(
    restocked=lambda instance, plan, stock: instance.layout.from_file(stock.reshape(plan.shape)),
    shortened=_shortened,
    figures=_figures,
    evaluate=lambda instance, stock: evaluated(instance, stock, "evaluate"),
    pins=_pins,
)

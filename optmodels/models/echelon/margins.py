"""An `echelon` plan at the margin: other stocks, shorter repairs, and what each part is charged."""

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.result import ResultData
from optmodels.models.base import Margins, PartFigures
from optmodels.models.common.views import plan_grid
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.echelon.inventory import inventory_of
from optmodels.models.echelon.results import evaluated


def _figures(instance: EchelonInstance, result: ResultData, prices: Floats) -> PartFigures:
    """A sub-part holds up no system itself: it counts through its family's assembly."""
    problem, demand = instance.problem, inventory_of(instance.problem).demand
    parts, sites = problem.tables["parts"], problem.tables["sites"]
    is_base, time = sites.given("parent"), parts.numbers("repair_time")
    systems, local = sites.numbers("systems")[is_base], parts.numbers("local_repair")
    shipping = sites.numbers("ship_time")[is_base] @ systems / systems.sum()
    away = local * np.nan_to_num(parts.numbers("local_repair_time"))
    away += (1 - local) * (time + shipping)

    cost = plan_grid(problem, result, "cost").sum(axis=1)
    short = plan_grid(problem, result, "backorders")[:, is_base]
    felt = short * ~parts.given("parent")[:, None]
    if problem.settings["budget"] is not None:
        charge = felt.sum(axis=1) + prices[0] * cost
    elif (target := problem.settings["min_availability"]) is not None:
        places = parts.numbers("quantity")[:, None]
        lost = -places * np.log(np.maximum(1 - felt / np.maximum(systems * places, 1), 1e-12))
        charge = cost + lost @ prices[: len(systems)] * target
    else:
        charge = cost + felt.sum(axis=1) * prices[:1].sum()
    parent, family = parts.find("part", parts.texts("parent")), np.arange(len(parts))
    while (parent[family] >= 0).any():
        family = np.where(parent[family] >= 0, parent[family], family)
    unknown = np.full(len(parts), np.nan)
    return PartFigures(
        demand, demand * away, time, cost, short.sum(axis=1), unknown, charge, family
    )


def _shortened(instance: EchelonInstance, cut: Floats) -> EchelonInstance:
    time = instance.problem.tables["parts"].numbers("repair_time") - cut
    return EchelonInstance(instance.problem.with_column("parts", "repair_time", time))


MARGINS: Margins[EchelonInstance, Ints] = Margins(
    restocked=lambda instance, plan, stock: instance.from_file(stock.reshape(plan.shape)),
    shortened=_shortened,
    figures=_figures,
    evaluate=lambda instance, stock: evaluated(instance, stock, "evaluate"),
)

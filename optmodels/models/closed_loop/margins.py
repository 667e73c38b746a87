"""What `explain` and `expedite` need of a `closed-loop` plan.

The model has one kind of part, so each site takes the place of a part in those studies.
"""

import numpy as np

from evaluators.arrays import Floats
from evaluators.closed_loop.network import Plan
from optmodels.core.result import ResultData
from optmodels.core.text import counted, percent
from optmodels.models.base import Margins, PartFigures
from optmodels.models.closed_loop.instance import ClosedLoopInstance
from optmodels.models.closed_loop.inventory import inventory_of
from optmodels.models.closed_loop.results import evaluated


def _figures(instance: ClosedLoopInstance, result: ResultData, duals: Floats) -> PartFigures:
    """The figures by site. A machine that stands still counts as a backorder."""
    sites, plan, inventory = instance.sites, result.plan.columns, inventory_of(instance.problem)
    local, time = np.nan_to_num(sites.numbers("local_repair")), np.nan_to_num(inventory.lead_time)
    sent, depot = inventory.demand * (1 - local), instance.rows[0]
    demand = inventory.demand.copy()
    pipeline = demand * local * time + sent * (time[depot] + sites.numbers("transport_time"))
    demand[depot], pipeline[depot] = sent.sum(), sent.sum() * time[depot]
    down = np.nan_to_num(sites.numbers("machines") - _working(instance, result))
    cost, unknown = np.asarray(plan["cost"]), np.full(len(sites), np.nan)
    return PartFigures(
        demand, pipeline, time, cost, down, unknown, cost, np.full(len(sites), depot)
    )


def _working(instance: ClosedLoopInstance, result: ResultData) -> Floats:
    """The mean number of running machines by site. The studies compare plans, which needs one
    evaluator without noise, so `auto` takes the product form here."""
    columns = result.plan.columns
    plan = Plan(*(np.asarray(columns[name])[instance.rows] for name in ("stock", "repairers")))
    if instance.problem.settings["evaluator"] == "auto":
        columns = evaluated(_with_product_form(instance), plan, "evaluate").plan.columns
    return np.asarray(columns["working"])


def _with_product_form(instance: ClosedLoopInstance) -> ClosedLoopInstance:
    if instance.problem.settings["evaluator"] != "auto":
        return instance
    return ClosedLoopInstance(instance.problem.with_setting("evaluator", "product-form"))


def _shortened(instance: ClosedLoopInstance, cut: Floats) -> ClosedLoopInstance:
    """The instance with each site's mean repair time shortened by `cut`."""
    rate = instance.sites.numbers("repair_rate")
    faster = rate / (1 - cut * rate)
    return ClosedLoopInstance(
        _with_product_form(instance).problem.with_column("sites", "repair_rate", faster)
    )


def _remarks(instance: ClosedLoopInstance, result: ResultData, site: int) -> list[str]:
    if (row := result.plan[site])["utilisation"] is None:
        return []
    staff, busy = counted(row["repairers"], "repairer"), percent(row["utilisation"], 2)
    return [f"More may queue at its shop, which has {staff} and is busy {busy} of the time."]


MARGINS: Margins[ClosedLoopInstance, Plan] = Margins(
    restocked=lambda instance, plan, stock: Plan(stock[instance.rows], plan.repairers),
    shortened=_shortened,
    figures=_figures,
    evaluate=lambda instance, plan: evaluated(instance, plan, "evaluate"),
    remarks=_remarks,
)

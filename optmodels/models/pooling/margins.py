"""What `explain` and `expedite` need of a `pooling` plan."""

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.result import ResultData
from optmodels.models.base import Margins, PartFigures, Pins
from optmodels.models.common.site_limits import charges
from optmodels.models.common.views import plan_grid
from optmodels.models.common.withdrawn_parts import withdrawn
from optmodels.models.pooling.instance import PoolingInstance
from optmodels.models.pooling.results import evaluated
from optmodels.models.pooling.view import part_column
from solvers.search.terms import Search


def _figures(instance: PoolingInstance, result: ResultData, duals: Floats) -> PartFigures:
    """The figures by part. Its backorders are its demand times its wait, by Little's law."""
    cost, wait = part_column(result, "cost"), part_column(result, "wait")
    demand, time = instance.rate.sum(axis=1), _resupply_time(instance)
    charge, from_settings = cost.copy(), len(result.limits) - len(instance.limits)
    for limit, dual in zip(result.limits.each[:from_settings], duals, strict=False):
        by_wait = instance.demand_shares
        if limit.is_minimum:
            by_wait = instance.failure_rates / instance.downtime(limit.limit or 1.0)[1]
        charge += dual * wait * by_wait
    grids = (plan_grid(instance.problem, result, name) for name in ("stock", "wait", "fill_rate"))
    found = instance.by_measure(*grids)
    charge = charge + charges(instance.limits, duals[from_settings:], found, instance.rate)
    local = np.nansum(plan_grid(instance.problem, result, "fill_rate") * instance.rate, axis=1)
    fill_rate = np.divide(local, demand, out=np.ones_like(local), where=demand > 0)
    return PartFigures(
        demand, demand * time, time, cost, demand * wait, fill_rate, charge, np.arange(len(cost))
    )


def _resupply_time(instance: PoolingInstance) -> Floats:
    return instance.problem.tables["parts"].numbers("resupply_time")


def _shortened(instance: PoolingInstance, cut: Floats) -> PoolingInstance:
    """The instance with resupply times shortened by `cut`. Other parts keep their evaluations."""
    time = _resupply_time(instance) - cut
    shorter = PoolingInstance.of(instance.problem.with_column("parts", "resupply_time", time))
    shorter.known.update({key: each for key, each in instance.known.items() if not cut[key[0]]})
    return shorter


def _pins(instance: PoolingInstance) -> Pins:
    max_stocks = {
        column: np.where(marked[:, None], instance.owned, np.inf).ravel()
        for column, marked in withdrawn(instance.problem.tables["parts"]).items()
    }
    return Pins({}, max_stocks | {"max_stock": instance.most.ravel()})


MARGINS: Margins[PoolingInstance, Ints] = Margins(
    restocked=lambda instance, plan, stock: stock.reshape(plan.shape),
    shortened=_shortened,
    figures=_figures,
    evaluate=lambda instance, stock: evaluated(instance, stock, "evaluate", Search()),
    pins=_pins,
    costs_stockouts=True,
)

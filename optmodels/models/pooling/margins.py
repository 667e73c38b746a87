"""A `pooling` plan at the margin: other stocks, shorter repairs, and what each part is charged."""

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.result import ResultData
from optmodels.models.base import Margins, PartFigures, Pins
from optmodels.models.common.site_limits import charges
from optmodels.models.common.views import plan_grid
from optmodels.models.common.withdrawn_parts import withdrawn
from optmodels.models.pooling.instance import PoolingInstance
from optmodels.models.pooling.results import evaluated
from solvers.search.terms import Search


def _figures(instance: PoolingInstance, result: ResultData, prices: Floats) -> PartFigures:
    """The demands that wait are the rate times the wait, by Little's law."""
    cost, wait = (np.asarray(result.measures["parts"].columns[name]) for name in ("cost", "wait"))
    demand, time = instance.rate.sum(axis=1), _resupply_time(instance)
    charge, asked = cost.copy(), len(result.limits) - len(instance.limits)
    for limit, price in zip(result.limits.each[:asked], prices, strict=False):
        by_wait = instance.demand_shares
        if limit.is_minimum:
            by_wait = instance.failure_rates / instance.downtime(limit.limit or 1.0)[1]
        charge += price * wait * by_wait
    grids = (plan_grid(instance.problem, result, name) for name in ("stock", "wait", "fill_rate"))
    found = instance.by_measure(*grids)
    charge = charge + charges(instance.limits, prices[asked:], found, instance.rate)
    local = np.nansum(plan_grid(instance.problem, result, "fill_rate") * instance.rate, axis=1)
    fill_rate = np.divide(local, demand, out=np.ones_like(local), where=demand > 0)
    return PartFigures(
        demand, demand * time, time, cost, demand * wait, fill_rate, charge, np.arange(len(cost))
    )


def _resupply_time(instance: PoolingInstance) -> Floats:
    return instance.problem.tables["parts"].numbers("resupply_time")


def _shortened(instance: PoolingInstance, cut: Floats) -> PoolingInstance:
    time = _resupply_time(instance) - cut
    shorter = PoolingInstance.of(instance.problem.with_column("parts", "resupply_time", time))
    shorter.known.update({key: each for key, each in instance.known.items() if not cut[key[0]]})
    return shorter


def _pins(instance: PoolingInstance) -> Pins:
    ceilings = {
        column: np.where(marked[:, None], instance.owned, np.inf).ravel()
        for column, marked in withdrawn(instance.problem.tables["parts"]).items()
    }
    return Pins({}, ceilings | {"max_stock": instance.most.ravel()})


MARGINS: Margins[PoolingInstance, Ints] = Margins(
    restocked=lambda instance, plan, stock: stock.reshape(plan.shape),
    shortened=_shortened,
    figures=_figures,
    evaluate=lambda instance, stock: evaluated(instance, stock, "evaluate", Search()),
    pins=_pins,
    costs_stockouts=True,
)

"""The inventory summary of a `pooling` problem, with one row for each part."""

from optmodels.core.inventory import Inventory
from optmodels.core.problem import Problem
from optmodels.models.common.site_stock import grid


def inventory_of(problem: Problem) -> Inventory:
    parts, demand = problem.tables["parts"], problem.tables["demand"]
    owned, rate = (grid(problem, demand, name).sum(axis=1) for name in ("owned", "rate"))
    return Inventory(
        parts.texts("part"), parts.numbers("price"), parts.numbers("resupply_time"), owned, rate
    )

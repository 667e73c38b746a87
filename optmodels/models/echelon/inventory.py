"""Each part of an `echelon` problem as it was read."""

from optmodels.core.inventory import Inventory
from optmodels.core.problem import Problem
from optmodels.models.common.site_stock import grid
from optmodels.models.echelon.layout import NetworkLayout


def inventory_of(problem: Problem) -> Inventory:
    parts, layout = problem.tables["parts"], NetworkLayout(problem)
    demand = layout.parts_as_filed(layout.plain_network.failure_rate)
    owned = grid(problem, problem.tables["stock"], "owned").sum(axis=1)
    price, repair_time = parts.numbers("price"), parts.numbers("repair_time")
    return Inventory(parts.texts("part"), price, repair_time, owned, demand)

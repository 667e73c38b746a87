"""Each part of an `echelon` problem as it was read."""

import numpy as np

from optmodels.core.inventory import Inventory
from optmodels.core.problem import Problem
from optmodels.models.common.site_stock import grid


def inventory_of(problem: Problem) -> Inventory:
    parts, systems = problem.tables["parts"], np.nansum(problem.tables["sites"].numbers("systems"))
    parent = parts.find("part", parts.texts("parent"))
    own = systems * parts.numbers("quantity") / parts.numbers("mtbf")
    demand = np.where(parent < 0, np.nan_to_num(own), np.nan)
    while (ready := np.isnan(demand) & ~np.isnan(demand[parent])).any():
        demand[ready] = np.nan_to_num(demand[parent] * parts.numbers("share"))[ready]
    owned = grid(problem, problem.tables["stock"], "owned").sum(axis=1)
    price, repair_time = parts.numbers("price"), parts.numbers("repair_time")
    return Inventory(parts.texts("part"), price, repair_time, owned, demand)

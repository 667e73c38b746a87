"""Each part of a `pooling` problem as it was read."""

import numpy as np

from optmodels.core.inventory import Inventory
from optmodels.core.problem import Problem
from optmodels.models.common.site_stock import grid


def inventory_of(problem: Problem) -> Inventory:
    parts, demand = problem.tables["parts"], problem.tables["demand"]
    owned, rate = (grid(problem, demand, name).sum(axis=1) for name in ("owned", "rate"))
    no_price = np.full(len(parts), np.nan)
    return Inventory(parts.texts("part"), no_price, parts.numbers("resupply_time"), owned, rate)

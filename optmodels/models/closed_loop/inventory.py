"""The inventory summary of a `closed-loop` problem, with one row for each site."""

import numpy as np

from optmodels.core.inventory import Inventory
from optmodels.core.problem import Problem


def inventory_of(problem: Problem) -> Inventory:
    """A site's demand is its failure rate with all its machines running."""
    sites = problem.tables["sites"]
    demand = np.nan_to_num(sites.numbers("machines") * sites.numbers("failure_rate"))
    rate = sites.numbers("repair_rate")
    repair_time = 1 / np.where(rate > 0, rate, np.nan)
    price, owned = sites.numbers("spare_cost"), sites.numbers("owned")
    return Inventory(sites.texts("site"), price, repair_time, owned, demand, "site")

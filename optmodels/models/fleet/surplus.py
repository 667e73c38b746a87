"""Find surplus stock: owned units whose removal uses at most 1% more of any limit on service."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Ints
from evaluators.dual_index.performance import Performance, evaluate
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.view import SURPLUS_SHARE
from solvers.fleet.bisection import first_that
from solvers.fleet.least_stocks import even_shares, service_measures
from solvers.fleet.problem import BACKORDERS, UNFILLED


def surplus_of(instance: FleetInstance, policies: Ints, performance: Performance) -> Ints:
    """Bisect on each part's stock at its thresholds. The first probe, one unit down, settles
    most."""
    stock, rows, rates = policies[:, 0], instance.rows, service_measures(performance)
    kept = (stock > 0) & (stock <= instance.owned) & ~instance.fleet_problem.wants_stock
    today = rows.values(np.column_stack([np.zeros((len(stock), BACKORDERS)), rates]))
    rows = replace(rows, level=np.where(np.isnan(rows.level), today, rows.level))
    allowed = rates + even_shares(rows.only(instance.is_service), kept, SURPLUS_SHARE)
    unfilled = allowed[:, UNFILLED - BACKORDERS]
    np.minimum(unfilled, 1 - instance.min_fill_rate, out=unfilled)

    def is_enough(which: Ints, less: Ints) -> Flags:
        lowered = np.column_stack([less, policies[which, 1:]])
        found = evaluate(instance.parts.take(which), lowered, instance.spread)
        return np.asarray((service_measures(found) <= allowed[which]).all(axis=1))

    least = np.where(kept, instance.min_stock, stock)
    probed = first_that(is_enough, np.clip(least, stock - 1, stock), stock)
    return stock - first_that(is_enough, np.where(probed < stock, least, stock), probed)

"""The service that each fleet gets from the parts that it uses."""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats
from evaluators.dual_index.performance import Performance
from optmodels.core.rows import Rows
from optmodels.models.fleet.instance import FleetInstance


class UseService(NamedTuple):
    """The service of each use, with NaN where it was not measured."""

    backorders: Floats
    demand_rate: Floats
    fill_rate: Floats


def service_of(instance: FleetInstance, performance: Performance) -> UseService:
    """Demands are served first come, first served, so a fleet has its share of the backorders."""
    part = instance.uses.part
    backorders = instance.share * performance.backorders[part]
    return UseService(backorders, instance.use_demand, performance.fill_rate[part])


def by_fleet(instance: FleetInstance, service: UseService) -> Rows:
    """Each fleet's totals. Its backorders B are weighted by criticality.

        availability = 1 - B / assets
        product form = the product over uses of (1 - B[use] / (assets x quantity)) ^ quantity

    The first takes each backorder to stop another asset; the second lets one asset lack several.
    """
    uses, assets = instance.uses, instance.uses.fleets.assets
    missing = np.nan_to_num(uses.criticality * service.backorders)
    demand = uses.by_fleet(service.demand_rate * (service.fill_rate == service.fill_rate))
    unfilled = uses.by_fleet(service.demand_rate * (1 - service.fill_rate))
    places = np.maximum(uses.quantity, 1)
    in_place = np.clip(1 - missing / (assets[uses.fleet] * places), 1e-300, 1)
    product = np.exp(uses.by_fleet(places * np.log(in_place)))
    return Rows(
        {
            "fleet": uses.fleets.names,
            "backorders": uses.by_fleet(missing),
            "fill_rate": 1 - unfilled / np.where(demand > 0, demand, 1.0),
            "availability": (1 - uses.by_fleet(missing) / assets).clip(0),
            "product_form_availability": np.where(np.isnan(assets), np.nan, product.round(15)),
        }
    )

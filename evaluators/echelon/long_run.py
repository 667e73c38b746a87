"""What a stock achieves in the long run: backorders, fill rates and availability."""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Ints2
from evaluators.echelon.network import SupplyNetwork
from evaluators.echelon.pipelines import (
    Pipelines,
    evaluator_codes,
    fit_bare_pipeline,
    fit_pipeline,
    hold_stock,
    unfilled,
)
from evaluators.jit.decorators import kernel


class SiteService(NamedTuple):
    """The long-run service by part and site."""

    backorders: Floats
    """All backorders there: those of systems, of other sites, and of assemblies in repair."""
    waiting: Floats
    """The backorders that systems wait for."""
    unfilled: Floats
    """The share of the demand that is not met from the shelf."""


def service(network: SupplyNetwork, stock: Ints, evaluator: str | Ints) -> SiteService:
    """Evaluate a stock by the named evaluator, or by each part's code from `evaluator_codes`."""
    codes = evaluator_codes(network, evaluator) if isinstance(evaluator, str) else evaluator
    net, missed = Pipelines.of(network), np.empty(network.shape)
    _evaluate_all(net, np.ascontiguousarray(stock), codes, missed)
    backorders = net.points["backorders"].copy()
    return SiteService(backorders, backorders * network.flows.own, missed)


def missing_shares(network: SupplyNetwork) -> Floats:
    """By part and fleet, the share of its installed units that one waiting backorder takes out."""
    fleets = network.fleets
    slots = fleets.quantity * fleets.assets
    return np.divide(fleets.share, slots, out=np.zeros(slots.shape), where=slots > 0)


def availability(network: SupplyNetwork, waiting: Floats) -> Floats:
    """By fleet, the chance that a system misses nothing if backorders fall at random.

    That is the product over parts of (1 - its backorders / (systems x quantity))^quantity.
    """
    missing = waiting[:, network.fleets.site] * missing_shares(network)
    return np.asarray(np.prod(np.maximum(1 - missing, 0) ** network.fleets.quantity, axis=0))


@kernel
def _evaluate_all(net: Pipelines, stock: Ints2, evaluators: Ints, missed: Floats2) -> None:
    for part in range(len(stock) - 1, -1, -1):
        for site in range(stock.shape[1]):
            point = net.points[part, site]
            fit_bare_pipeline(point, net.laws)
            fit_pipeline(net, part, site, evaluators[part])
            hold_stock(point, net.laws, stock[part, site])
            missed[part, site] = unfilled(point, net.laws, stock[part, site])

"""What a stock achieves in the long run: backorders, fill rates and availability."""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Ints2
from evaluators.echelon.network import SupplyNetwork
from evaluators.echelon.pipelines import (
    Pipelines,
    evaluator_codes,
    hold,
    settle,
    settle_bare,
    unfilled,
)
from evaluators.jit.decorators import kernel


class SiteService(NamedTuple):
    """By part and site."""

    backorders: Floats
    """All that wait there: for systems, for other sites and for the repair of assemblies."""
    waiting: Floats
    """Those that systems wait for."""
    unfilled: Floats
    """The share of the demand that is not met from the shelf."""


def service(network: SupplyNetwork, stock: Ints, evaluator: str | Ints) -> SiteService:
    """By the evaluator of this name, or by each part's as `evaluator_codes` gives them."""
    codes = evaluator_codes(network, evaluator) if isinstance(evaluator, str) else evaluator
    net, missed = Pipelines.of(network), np.empty(network.shape)
    _settle_all(net, np.ascontiguousarray(stock), codes, missed)
    short = net.points["short"].copy()
    return SiteService(short, short * network.flows.own, missed)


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
def _settle_all(net: Pipelines, stock: Ints2, evaluators: Ints, missed: Floats2) -> None:
    for part in range(len(stock) - 1, -1, -1):
        for site in range(stock.shape[1]):
            point = net.points[part, site]
            settle_bare(point, net.laws)
            settle(net, part, site, evaluators[part])
            hold(point, net.laws, stock[part, site])
            missed[part, site] = unfilled(point, net.laws, stock[part, site])

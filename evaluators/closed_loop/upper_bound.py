"""An upper bound on availability: what the repair shops allow when spares are unlimited.

A base that is fed from an endless queue of broken units at a rate below its demand is an M/M/c
queue whose servers are its machines. All of them run with Erlang's delay probability, which is
convex in that rate. The best use of an overloaded depot is therefore to serve some bases in full,
one in part and the others not at all, and stocks of very unequal size come as close to it as one
likes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from evaluators.arrays import Floats, Ints
from evaluators.closed_loop.network import Base, RepairNetwork

_MOST_ENUMERATED = 12


@dataclass(frozen=True)
class AvailabilityBound:
    """The total availability that no stock exceeds, and the site whose shop limits it most."""

    availability: float
    bottleneck: int | None


def offered_load(network: RepairNetwork) -> Floats:
    """The repairers that each site would keep busy if every machine ran."""
    return network.repair_load(np.array([float(base.machines) for base in network.bases]))


def availability_bound(network: RepairNetwork, repairers: Floats) -> AvailabilityBound:
    """Bound the availability under any stock. A shop that may grow has infinite `repairers`."""
    load = offered_load(network)
    served = np.minimum(np.divide(repairers, load, out=np.ones(len(load)), where=load > 0), 1)
    local_losses = network.weights * (1 - _all_run(network, served[1:]))
    without_depot = 1 - float(local_losses.sum())
    availability = min(without_depot, _share_depot(network, served[1:], float(repairers[0])))
    losses = np.append(without_depot - availability, local_losses)
    return AvailabilityBound(availability, int(losses.argmax()) if losses.max() > 0 else None)


def base_bound(base: Base, repairers: Floats, depot_capacity: float) -> Floats:
    """Bound one base's availability for each number of its repairers, if the depot can do
    `depot_capacity` repairs for it per unit of time."""
    served = np.ones(len(repairers))
    if base.local_repair > 0:
        served = np.minimum(served, repairers * base.repair_rate / base.demand / base.local_repair)
    if base.local_repair < 1:
        served = np.minimum(served, depot_capacity / base.demand / (1 - base.local_repair))
    return _erlang_delay(np.array(base.machines), served)


def _all_run(network: RepairNetwork, served: Floats) -> Floats:
    """The availability of each base, when this share of its demand is repaired."""
    return _erlang_delay(np.array([base.machines for base in network.bases]), served)


def _erlang_delay(machines: Ints, served: Floats) -> Floats:
    load = machines * served
    last = np.exp(special.xlogy(machines, load) - load - special.gammaln(machines + 1))
    return np.asarray(last / (last + (1 - served) * special.pdtr(machines - 1, load)))


def _share_depot(network: RepairNetwork, served: Floats, repairers: float) -> float:
    """The availability under the best division of the depot's capacity among the bases.

    That is a knapsack problem. It is enumerated for few bases, and relaxed to an LP for many.
    """
    sent = np.array([base.demand * (1 - base.local_repair) for base in network.bases])
    need = served * sent / network.depot_repair_rate
    if need.sum() <= repairers:
        return 1.0
    worth = network.weights * _all_run(network, served)
    if len(need) > _MOST_ENUMERATED:
        order = np.argsort(np.divide(-worth, need, out=np.full(len(need), -np.inf), where=need > 0))
        return float(np.interp(repairers, *np.cumsum([[0, *need[order]], [0, *worth[order]]], 1)))
    in_full = (np.arange(2 ** len(need))[:, np.newaxis] >> np.arange(len(need))) & 1
    in_full = in_full[in_full @ need <= repairers]
    left = (repairers - in_full @ need)[:, np.newaxis]
    share = np.divide(left, need, out=np.ones(in_full.shape), where=left < need)
    in_part = (1 - in_full) * network.weights * _all_run(network, share * served)
    return float((in_full @ worth + in_part.max(axis=1)).max())

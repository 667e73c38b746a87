"""Problems of `optmodels generate pooling`, in the forms that the searches take."""

import math

import numpy as np

from evaluators.pooling.network import LendingNetwork, Part
from optmodels.examples.beds import pooling
from solvers.pooling.stocking import PartStocking


def network(sites: int, random: np.random.Generator) -> LendingNetwork:
    time = pooling.transfer_times(sites, random)
    return LendingNetwork(time, pooling.TRANSFER_PRICE * time)


def part(sites: int, random: np.random.Generator) -> Part:
    return _part(pooling.drawn_part(sites, random))


def _part(drawn: pooling.DrawnPart) -> Part:
    time = pooling.RESUPPLY_TIME
    return Part(drawn.demand, time, drawn.holding_cost, time, drawn.emergency_cost, backorders=True)


def unpinned(network: LendingNetwork, part: Part, evaluator: str = "auto") -> PartStocking:
    sites = len(network)
    return PartStocking(
        network, part, np.zeros(sites, np.int64), np.full(sites, math.inf), evaluator
    )


def one_part(sites: int, seed: int) -> tuple[PartStocking, float]:
    """A part on its network, and its longest allowed wait."""
    random = np.random.default_rng([sites, seed])
    lending, drawn = network(sites, random), pooling.drawn_part(sites, random)
    availability = random.choice(pooling.FACTORS["availability"])
    return unpinned(lending, _part(drawn)), drawn.longest_wait(availability)

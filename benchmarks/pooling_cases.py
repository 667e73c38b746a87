"""Generated pooling problems, on the ranges in Table 1 of Cesaro and Pacciarelli's "Optimal stock
allocation in single echelon inventory systems subject to a service constraint". Time is in hours.

The paper prints no transfer price, cost period or target. These take 100 per hour of transfer,
holding costs per year, and availabilities of 0.99, 0.999 and 0.9999.
"""

import math

import numpy as np

from evaluators.arrays import Floats
from evaluators.pooling.network import LendingNetwork, Part
from solvers.pooling.stocking import PartStocking

MTBFS = 1000 * np.array([16, 17, 26, 38, 61, 79, 81, 94, 101, 132, 191, 200])
EMERGENCY_COSTS = (200, 1000, 7000, 7000, 7000, 7000, 50_000, 200_000)
RESUPPLY_TIME = 2160.0


def network(sites: int, random: np.random.Generator) -> LendingNetwork:
    """Sites in a strip three times as long as wide, from 5 to 37.5 hours apart."""
    places = random.random((sites, 2)) * [3, 1]
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    time = (5 + 32.5 * distance / distance.max()) * (distance > 0)
    return LendingNetwork(time, 100 * time)


def part(sites: int, random: np.random.Generator) -> Part:
    installed = 1 + random.multinomial(
        random.integers(max(sites, 25) - sites + 1), [1 / sites] * sites
    )
    demand: Floats = installed / random.choice(MTBFS) * random.uniform(0.8, 1.25, sites)
    holding_cost = random.choice(np.arange(200, 1201, 50)) / 8760
    emergency_cost = float(random.choice(EMERGENCY_COSTS))
    return Part(demand, RESUPPLY_TIME, holding_cost, RESUPPLY_TIME, emergency_cost, backorders=True)


def unpinned(network: LendingNetwork, part: Part, evaluator: str = "auto") -> PartStocking:
    sites = len(network)
    return PartStocking(
        network, part, np.zeros(sites, np.int64), np.full(sites, math.inf), evaluator
    )


def one_part(sites: int, seed: int) -> tuple[PartStocking, float]:
    """A part on its network, and its longest allowed wait."""
    random = np.random.default_rng([sites, seed])
    stocking = unpinned(network(sites, random), part(sites, random))
    availability = random.choice([0.99, 0.999, 0.9999])
    return stocking, float(np.mean(1 / stocking.part.demand) * (1 - availability) / availability)

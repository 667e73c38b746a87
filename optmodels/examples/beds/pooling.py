"""On the ranges in Table 1 of Cesaro and Pacciarelli, "Optimal stock allocation in single echelon
inventory systems subject to a service constraint". Time is in hours.

The paper publishes no instances, and prints no transfer price, cost period or target. These take
100 per hour of transfer, holding costs per year, and availabilities of 0.99, 0.999 and 0.9999.
"""

from typing import Any, NamedTuple

import numpy as np

from evaluators.arrays import Floats

FACTORS = {"sites": (9, 17), "availability": (0.99, 0.999, 0.9999), "draw": tuple(range(1, 9))}
MTBFS = 1000 * np.array([16, 17, 26, 38, 61, 79, 81, 94, 101, 132, 191, 200])
EMERGENCY_COSTS = (200, 1000, 7000, 7000, 7000, 7000, 50_000, 200_000)
RESUPPLY_TIME, TRANSFER_PRICE = 2160.0, 100


class DrawnPart(NamedTuple):
    demand: Floats
    holding_cost: float
    emergency_cost: float

    def longest_wait(self, availability: float) -> float:
        return float(np.mean(1 / self.demand) * (1 - availability) / availability)


def transfer_times(sites: int, random: np.random.Generator) -> Floats:
    """Sites in a strip three times as long as wide, from 5 to 37.5 hours apart."""
    places = random.random((sites, 2)) * [3, 1]
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    return (5 + 32.5 * distance / distance.max()) * (distance > 0)


def drawn_part(sites: int, random: np.random.Generator) -> DrawnPart:
    more = random.multinomial(random.integers(max(sites, 25) - sites + 1), [1 / sites] * sites)
    demand = (1 + more) / random.choice(MTBFS) * random.uniform(0.8, 1.25, sites)
    holding_cost = float(random.choice(np.arange(200, 1201, 50)) / 8760)
    return DrawnPart(demand, holding_cost, float(random.choice(EMERGENCY_COSTS)))


def problem(
    random: np.random.Generator, sites: int, availability: float, draw: int
) -> dict[str, Any]:
    time, part = transfer_times(sites, random), drawn_part(sites, random)
    names = [f"S{number}" for number in range(1, sites + 1)]
    settings = {"model": "pooling", "time_unit": "hour", "stockout": "backorder"}
    costs = {"holding_cost": part.holding_cost, "emergency_cost": part.emergency_cost}
    return {
        "settings": settings
        | {"max_wait": part.longest_wait(availability), "transfer_cost_per_time": TRANSFER_PRICE},
        "sites": [{"site": name} for name in names],
        "lanes": [
            {"from": names[one], "to": names[other], "time": time[one, other]}
            for one, other in zip(*np.triu_indices(sites, 1), strict=True)
        ],
        "parts": [{"part": "P1", "resupply_time": RESUPPLY_TIME, **costs}],
        "demand": [
            {"part": "P1", "site": name, "rate": rate}
            for name, rate in zip(names, part.demand, strict=True)
        ],
    }

"""A budget of spares for a depot and its bases, as Spanjers, van Ommeren and Zijm pose it in
"Closed loop two-echelon repairable item systems". The bases are invented, and are larger."""

from typing import Any

import numpy as np

FACTORS = {"bases": (2, 5, 10, 30), "depot_load": (0.5, 0.8), "spares": (2, 5), "draw": (1, 2)}
MACHINES = 20


def problem(
    random: np.random.Generator, bases: int, depot_load: float, spares: int = 5, draw: int = 1
) -> dict[str, Any]:
    """`spares` is the budget per base. The depot has a repairer for each."""
    rates, shares = random.uniform([0.5, 0.3], [1.5, 0.7], (bases, 2)).T
    sites = [
        {"site": f"B{number}", "parent": "Depot", "machines": MACHINES, "failure_rate": rate}
        | {"repair_rate": 25 * rate * share, "local_repair": share}
        | {"transport_time": random.uniform(0.02, 0.1)}
        for number, (rate, share) in enumerate(zip(rates, shares, strict=True), 1)
    ]
    sent = MACHINES * float(rates @ (1 - shares))
    depot = {"site": "Depot", "repair_rate": sent / depot_load / bases, "repairers": bases}
    return {
        "settings": {"model": "closed-loop", "budget": spares * bases},
        "sites": [site | {"spare_cost": 1} for site in (depot, *sites)],
    }

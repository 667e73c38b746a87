"""Table 4 of Arts, "A multi-item approach to repairable stocking and expediting in a fluctuating
demand environment". Time is in weeks."""

from typing import Any

import numpy as np

from optmodels.core.rows import Rows

FACTORS = {
    "fleets": (1, 2, 4),
    "resources": (1, 2, 4),
    "parts": (20, 50, 100),
    "wait": (2, 4),
    "expedited": (1, 2),
    "demand": (1, 2),
    "backorders": (0.05, 0.02, 0.01),
    "load": (0.2, 0.1, 0.05),
}
DEMAND_RANGES = {1: ((0.01, 0.1), (0.5, 1.5)), 2: ((0.01, 0.5), (1.0, 2.0))}
"""For each level of `demand`, the range of the calm rate and that of the peak rate."""


def problem(
    random: np.random.Generator,
    fleets: int = 4,
    resources: int = 4,
    parts: int = 100,
    wait: float = 2,
    expedited: float = 1,
    demand: int = 1,
    backorders: float = 0.05,
    load: float = 0.2,
) -> dict[str, Any]:
    """`parts` is per fleet. A regular repair takes `wait` longer than an `expedited` one. The
    limits are these shares of each fleet's and of each resource's demand rate."""
    count = fleets * parts
    rise, fall = 1 / random.uniform(200, 400, count), 1 / random.uniform(5, 50, count)
    calm, peak = (random.uniform(*span, count) for span in DEMAND_RANGES[demand])
    mean_rate = (calm * fall + peak * rise) / (rise + fall)
    fleet = np.arange(count) // parts
    _, resource = np.unique(random.integers(resources, size=count), return_inverse=True)
    names, fleet_names = _names("P", count), _names("F", fleets)
    resource_names = _names("R", resource.max() + 1)
    twice, states = np.repeat(names, 2), np.tile(np.array(["calm", "peak"], object), count)
    tables = {
        "fleets": {
            "fleet": fleet_names,
            "max_backorders": backorders * np.bincount(fleet, mean_rate),
        },
        "resources": {
            "resource": resource_names,
            "max_load": load * np.bincount(resource, mean_rate),
        },
        "parts": {
            "part": names,
            "fleet": fleet_names[fleet],
            "resource": resource_names[resource],
            "price": random.uniform(100, 1000, count),
            "lead_time": np.full(count, expedited + wait),
            "expedited_lead_time": np.full(count, expedited),
        },
        "demand_states": {
            "part": twice,
            "state": states,
            "rate": np.column_stack([calm, peak]).ravel(),
        },
        "transitions": {
            "part": twice,
            "from": states,
            "to": states[::-1],
            "rate": np.column_stack([rise, fall]).ravel(),
        },
    }
    settings = {"model": "fleet", "time_unit": "week", "thresholds": "up-to-stock"}
    return {"settings": settings} | {name: Rows(columns) for name, columns in tables.items()}


def _names(letter: str, count: int) -> Any:
    return np.array([f"{letter}{number}" for number in range(1, count + 1)], object)

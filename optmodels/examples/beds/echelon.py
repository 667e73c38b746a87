"""Six ships and a depot under a contract on each year's availability, after the case of Al Hanbali
and van der Heijden. The parts are invented, and fail more often than theirs. Time is in hours."""

from typing import Any, NamedTuple

import numpy as np

from evaluators.arrays import Floats

FACTORS = {"parts": (10, 30, 50), "level": (0.8, 0.9), "draw": (1, 2, 3)}
YEAR, SHIPS, SHIP_TIME, CONFIDENCE = 8760.0, 6, 120, 0.9


class DrawnParts(NamedTuple):
    failure_rate: Floats
    repair_time: Floats
    price: Floats


def drawn_parts(count: int, random: np.random.Generator) -> DrawnParts:
    """Each fails between twice in a century and 1.6 times a year, and takes three months to a
    year to repair."""
    failure_rate = 10 ** random.uniform(-1.7, 0.2, count) / YEAR
    repair_time = random.uniform(2000, 9000, count)
    return DrawnParts(
        failure_rate, repair_time, np.round(10 ** random.uniform(3.3, 5.3, count), -2)
    )


def problem(random: np.random.Generator, parts: int, level: float, draw: int) -> dict[str, Any]:
    contract = {"horizon": YEAR, "interval_availability": level, "confidence": CONFIDENCE}
    ship = {"parent": "Depot", "systems": 1, "ship_time": SHIP_TIME}
    return {
        "settings": {"model": "echelon", "time_unit": "hour", **contract},
        "sites": [{"site": "Depot"}, *({"site": f"Ship {n + 1}", **ship} for n in range(SHIPS))],
        "parts": [
            {"part": f"P{number}", "price": price, "mtbf": 1 / rate, "repair_time": time}
            for number, (rate, time, price) in enumerate(
                zip(*drawn_parts(parts, random), strict=True), 1
            )
        ],
    }

import numpy as np
import pytest


@pytest.fixture
def network():
    """Builds a problem from each base's (systems, ship time) and each part's columns."""

    def build(bases, *parts, **settings):
        return {
            "settings": {"model": "echelon", **settings},
            "sites": [
                {"site": "D"},
                *(
                    {"site": f"B{number}", "parent": "D", "systems": systems, "ship_time": time}
                    for number, (systems, time) in enumerate(bases)
                ),
            ],
            "parts": [
                {"part": f"P{number}", "price": 1, "repair_time": 10, **part}
                for number, part in enumerate(parts)
            ],
        }

    return build


@pytest.fixture
def plan_of():
    """From one row of stock per part, the depot first."""
    return lambda *rows: [
        {"part": f"P{part}", "site": f"B{site - 1}" if site else "D", "stock": int(count)}
        for (part, site), count in np.ndenumerate(rows)
    ]

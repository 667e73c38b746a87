import numpy as np
import pytest


@pytest.fixture
def system():
    """Builds a problem from a depot's columns and each base's."""

    def build(depot, *bases, **settings):
        usual = {"machines": 3, "failure_rate": 1, "repair_rate": 4, "local_repair": 0.5}
        return {
            "settings": {"model": "closed-loop", **settings},
            "sites": [
                {"site": "depot", "repair_rate": 6, "spare_cost": 1, **depot},
                *(
                    {"site": f"B{number}", "parent": "depot", "spare_cost": 1, **usual, **base}
                    for number, base in enumerate(bases, start=1)
                ),
            ],
        }

    return build


@pytest.fixture
def random_system(system):
    """Small, often overloaded, and with shops that do nothing."""

    def build(seed, **settings):
        random = np.random.default_rng(seed)

        def site():
            return {
                "repair_rate": random.choice([1.5, 3.0, 6.0]),
                "repairers": int(random.integers(1, 3)),
                "spare_cost": int(random.integers(1, 4)),
                "owned": int(random.random() < 0.2),
                "repairer_cost": 3 if random.random() < 0.2 else None,
            }

        bases = [
            site()
            | {
                "machines": int(random.integers(1, 4)),
                "local_repair": random.choice([0, 0.3, 0.7, 1]),
                "transport_time": random.choice([0, 0.2]),
            }
            for _ in range(random.integers(1, 4))
        ]
        return system(site(), *bases, **settings)

    return build

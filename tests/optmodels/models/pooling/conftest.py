import numpy as np
import pytest


@pytest.fixture
def pool():
    """Builds a problem from each part's demand by site, and the lanes as (from, to, time)."""

    def build(rates, lanes, part=None, **settings):
        usual = {"holding_cost": 1, "resupply_time": 10, "emergency_cost": 20}
        return {
            "settings": {"model": "pooling", "transfer_cost_per_time": 2, **settings},
            "sites": [{"site": f"S{site}"} for site in range(len(rates[0]))],
            "lanes": [{"from": f"S{a}", "to": f"S{b}", "time": time} for a, b, time in lanes],
            "parts": [{"part": f"P{n}", **usual, **(part or {})} for n in range(len(rates))],
            "demand": [
                {"part": f"P{n}", "site": f"S{site}", "rate": float(rate)}
                for n, row in enumerate(rates)
                for site, rate in enumerate(row)
            ],
        }

    return build


@pytest.fixture
def random_pool(pool):
    """With ties, one-way times, sites without demand, dear short lanes, owned stock and pins."""

    def build(seed, parts=1, sites=4, **settings):
        random = np.random.default_rng(seed)
        rates = random.choice([0, 0.02, 0.02, 0.05], (parts, sites))
        rates[:, 0] += 0.01
        pairs = [(a, b) for a in range(sites) for b in range(sites) if a != b]
        lanes = [(a, b, int(random.integers(1, 4)) / 2) for a, b in pairs]
        stockout = ["backorder", "emergency"][seed % 2]
        problem = pool(rates, lanes, **{"stockout": stockout, "max_wait": 0.8, **settings})
        for lane in problem["lanes"]:
            lane["cost"] = int(random.integers(0, 30)) if seed % 3 == 0 else None
        for row in problem["demand"]:
            row["owned"] = int(random.random() < 0.15)
            row["max_stock"] = 1 if random.random() < 0.1 else None
        return problem

    return build

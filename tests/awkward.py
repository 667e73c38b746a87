"""Small seeded problems with awkward values: ties, pins, zeros, and prices of every size."""

import os

import numpy as np


def seeds(usual):
    """The seeds of the problems to hold against brute force. `OPTMODELS_SEEDS` sets how many."""
    return range(int(os.environ.get("OPTMODELS_SEEDS", usual)))


def prices(random, count):
    """All alike, in cents over eight orders of magnitude, or with no common step."""
    spread = 10 ** random.uniform(-2, 6, count)
    return [np.full(count, 7.0), spread.round(2), spread][random.integers(3)].tolist()


def pins(random, most):
    owned, least = (int(random.random() < 0.2) for _ in range(2))
    return {"owned": owned, "min_stock": least, "max_stock": int(random.choice([1, most, most]))}


def awkward_fleet(seed):
    """Three parts and no limits. The first has two demand states, and the last one lead time."""
    random = np.random.default_rng(seed)
    parts = [
        {"part": f"P{part}", "price": price, "lead_time": random.uniform(0.3, 1.2)}
        | (pins(random, 4) if random.random() < 0.3 else {})
        for part, price in enumerate(prices(random, 3))
    ]
    for part in parts[:2]:
        part["expedited_lead_time"] = part["lead_time"] * random.choice([0, 0.5, 0.99999])
        part["load"] = random.choice([0.1, 1, 50])
    for part in parts[1:]:
        part["demand_rate"] = random.choice([0, 0.3, 0.3, random.random()])
    rates = {"calm": random.choice([0, 0.1]), "busy": random.uniform(0.2, 1)}
    return {
        "settings": {"time_unit": "week", "thresholds": ["any", "up-to-stock"][seed % 2]},
        "parts": parts,
        "demand_states": [{"part": "P0", "state": s, "rate": rate} for s, rate in rates.items()],
        "transitions": [
            {"part": "P0", "from": a, "to": b, "rate": 10 ** random.uniform(-4, 0)}
            for a, b in (("calm", "busy"), ("busy", "calm"))
        ],
    }


def awkward_pooling(seed):
    """Two parts on three sites and no limit. A near site may be the dearest to borrow from."""
    random = np.random.default_rng(seed)
    sites, holding = ["A", "B", "C"], prices(random, 2)
    rates = random.choice([0, 0.02, 0.02, 0.09], (2, 3)) + np.array([0.01, 0, 0])
    return {
        "settings": {"model": "pooling", "stockout": ["backorder", "emergency"][seed % 2]},
        "sites": [{"site": site} for site in sites],
        "lanes": [
            {"from": a, "to": b, "time": random.choice([0.5, 0.5, 2])}
            | {"cost": random.choice([0, 5, 300]) * min(holding)}
            for a in sites
            for b in sites
            if a != b
        ],
        "parts": [
            {"part": f"P{part}", "holding_cost": cost, "resupply_time": random.uniform(4, 15)}
            | {"emergency_cost": random.choice([0, 40]) * cost, "emergency_time": 9}
            for part, cost in enumerate(holding)
        ],
        "demand": [
            {"part": f"P{part}", "site": sites[site], "rate": rate, **pins(random, 3)}
            for (part, site), rate in np.ndenumerate(rates)
        ],
    }


def forced_pooling(seed):
    """As `awkward_pooling`, with all that can force stock beyond what demand would use: idle parts
    and sites, surpluses, sites without a cap, and prices (some 0) for floors on spend."""
    problem, random = awkward_pooling(seed), np.random.default_rng([seed, 1])
    for part in problem["parts"]:
        part["price"] = int(random.choice([0, 3, 3, 10]))
        scale = random.choice([0, 1e-7, 1, 1])
        for row in problem["demand"]:
            if row["part"] == part["part"]:
                row["rate"] *= scale
                row["owned"] = 20 if random.random() < 0.08 else row["owned"]
                is_open = row["owned"] > 1 or random.random() < 0.6
                row["max_stock"] = None if is_open else row["max_stock"]
    return problem


def awkward_echelon(seed, nested):
    """Two parts at a depot and two bases, and no limit. The second may be inside the first."""
    random = np.random.default_rng(seed)
    first, second = (
        {"part": f"P{part}", "price": price, "repair_time": random.choice([20, 20, 35])}
        for part, price in enumerate(prices(random, 2))
    )
    first |= {"mtbf": 300, "local_repair": random.choice([0, 0.4]), "local_repair_time": 2}
    second |= {"parent": "P0", "share": 0.6} if nested else {"mtbf": 600, "quantity": 2}
    bases = [
        {"site": site, "parent": "D", "systems": 2, "ship_time": random.choice([0, 3, 3])}
        for site in "AB"
    ]
    return {
        "settings": {"model": "echelon", "evaluator": ["vari-metric", "metric"][seed % 3 == 0]},
        "sites": [{"site": "D"}, *bases],
        "parts": [first, second],
        "stock": [
            {"part": part, "site": site, **pins(random, 2)}
            for part in ("P0", "P1")
            for site in "DAB"
        ],
    }


def awkward_closed_loop(seed):
    """A depot and two bases, and no limit. Shops may be overloaded or idle. A site may own a
    surplus, be pinned, or have spares for nothing."""
    random = np.random.default_rng(seed)
    depot, *bases = (
        {"site": site, "spare_cost": price, "repair_rate": random.choice([1.5, 4, 9])}
        | {"repairers": int(random.integers(1, 3)), "owned": int(random.random() < 0.2)}
        | ({"repairer_cost": 2 * price, "max_repairers": 3} if random.random() < 0.15 else {})
        for site, price in zip("DAB", prices(random, 3), strict=True)
    )
    for base in bases:
        base |= {"parent": "D", "machines": int(random.integers(1, 4)), "failure_rate": 0.5}
        base |= {"local_repair": random.choice([0, 0.5, 1]), "transport_time": seed % 2 * 0.2}
    for site in (depot, *bases):
        odd = [{"owned": 12}, {"min_stock": 3}, {"max_stock": 1}, {"spare_cost": 0, "max_stock": 4}]
        site |= odd[random.integers(len(odd))] if random.random() < 0.35 else {}
    settings = {"model": "closed-loop", "evaluator": "product-form"}
    return {"settings": settings, "sites": [depot, *bases]}

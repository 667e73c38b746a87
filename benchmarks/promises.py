"""Whether `echelon` plans that are shown as met keep their limits in a longer simulation.

The problems are random, tight and of every kind. The check is `simulate`, whose random streams the
product's own check never uses.
"""

import time
from collections import defaultdict
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

import optmodels
from benchmarks.measure import parser, print_table
from optmodels.models.echelon.verification import shortfall

KINDS = ("Poisson", "sub-parts", "bursts", "sub-parts and bursts", "random shipping", "contract")
TOLERATED = 0.03
TIME_LIMIT = 30
"""Seconds. A fill rate on bursty sub-parts in a tree can take minutes without it."""


class Outcome(NamedTuple):
    excess: float
    """Of the worst limit's simulated shortfall over what the limit allows, as a share of that."""
    certain_excess: float
    """The same after taking off the simulation's 95% half width."""
    seconds: float


def tight_problem(seed: int) -> dict[str, Any]:
    """Up to 12 parts on up to four echelons, with 0.03% to 10% of the backorders without spares."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    sites: list[dict[str, Any]] = [{"site": "Depot"}]
    for number in range(random.integers(3)):
        parent = sites[random.integers(len(sites))]["site"]
        sites.append({"site": f"Store {number}", "parent": parent, "ship_time": _days(random, 10)})
    stores = [site["site"] for site in sites]
    for number in range(len(stores) - 1 + random.integers(1, 4)):
        parent = stores[-1 - number % len(stores)]
        base = {"site": f"Base {number}", "parent": parent, "ship_time": _days(random, 8)}
        sites.append(base | {"systems": int(random.choice([1, 2, 6, 20]))})
    bases = [site["site"] for site in sites if "systems" in site]
    parts, stock = [], []
    for number in range(random.integers(1, 7)):
        parts.append(part := _part(random, f"P{number}") | {"mtbf": 10 ** random.uniform(2, 3.5)})
        if random.random() < 0.3:
            part |= {"local_repair": 0.4, "local_repair_time": _days(random, 15)}
        elif random.random() < 0.3:
            part |= {"scrap_rate": 0.1, "purchase_lead_time": _days(random, 200)}
        if "sub-parts" in kind and (number == 0 or random.random() < 0.5):
            inner = _part(random, f"P{number} module") | {"parent": part["part"], "share": 0.7}
            parts.append(inner | {"price": part["price"] // 3})
        for site in bases:
            row = {"part": part["part"], "site": site, "owned": int(random.random() < 0.15) * 2}
            stock.append(row | ({"variance_to_mean": 2 + number % 4} if "bursts" in kind else {}))
    settings: dict[str, Any] = {"model": "echelon", "time_unit": "day"}
    problem = {"settings": settings, "sites": sites, "parts": parts, "stock": stock}
    if kind == "contract":
        level, chance = random.choice([0.9, 0.95, 0.98]), random.choice([0.8, 0.9, 0.95])
        settings |= {"horizon": 365, "interval_availability": level, "confidence": chance}
        return problem
    settings |= {"shipping": "exponential"} if kind == "random shipping" else {}
    settings |= {"move_cost": 300} if random.random() < 0.2 else {}
    none = [{"part": row["part"], "site": row["site"], "stock": 0} for row in stock]
    bare = optmodels.evaluate(problem, none, set={"evaluator": "metric"}).measures["backorders"]
    left, question = 10 ** random.uniform(-3.5, -1), random.integers(4)
    if question == 0:
        settings["min_availability"] = 1 - min(left, 0.05)
    elif question == 1:
        limit = {"limit": "Service", "measure": "fill_rate", "at_least": 1 - max(left, 2e-3)}
        problem["limits"] = [limit | {"where": f"site={bases[0]}"}, limit | {"limit": "All"}]
    else:
        settings["max_backorders"] = left * bare
    return problem


def _part(random: np.random.Generator, name: str) -> dict[str, Any]:
    price = int(10 ** random.uniform(3, 5.3))
    return {"part": name, "price": price, "repair_time": 10 + _days(random, 110)}


def _days(random: np.random.Generator, most: int) -> int:
    return int(random.integers(1, most + 1))


def outcome(problem: dict[str, Any], changes: dict[str, str], runs: int) -> Outcome | None:
    """None where there is no plan."""
    loaded, started = optmodels.load(problem, set=changes), time.perf_counter()
    try:
        result = optmodels.solve(loaded, time_limit=TIME_LIMIT)
    except optmodels.SolveError:
        return None
    if result.status == "infeasible":
        return None
    seconds, seen = time.perf_counter() - started, optmodels.simulate(loaded, result, runs=runs)
    excess = [
        (shortfall(each, each.value) - np.array([0, each.half_width])) / shortfall(each, each.limit)
        for each in seen.limits.each
    ]
    return Outcome(*(np.max(excess, axis=0) - 1), seconds)


def row(kind: str, outcomes: list[Outcome | None]) -> list[object]:
    excess, certain, seconds = np.array([each for each in outcomes if each]).T
    shares = (f"{share:+.1%}" for share in (np.median(excess), certain.max()))
    missed = int((certain > TOLERATED).sum())
    return [kind, len(outcomes), len(excess), missed, *shares, float(np.median(seconds))]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--count", type=int, default=200)
    arguments.add_argument("--first", type=int, default=0, help="the first seed")
    arguments.add_argument("--runs", type=int, default=100, help="of 100,000 demands each")
    arguments.add_argument("--unchecked", action="store_true", help="name the approximations")
    given, found = arguments.parse_args(), defaultdict(list)
    rough = {"evaluator": "vari-metric", "interval_evaluator": "convolution"}
    for seed in range(given.first, given.first + given.count):
        result = outcome(tight_problem(seed), rough if given.unchecked else {}, given.runs)
        found[KINDS[seed % len(KINDS)]].append(result)
    headings = ["kind", "problems", "shown as met", "over 3%", "median excess"]
    print_table(
        [*headings, "worst beyond the error", "median seconds"],
        (row(*each) for each in [*found.items(), ("all", list(chain(*found.values())))]),
    )


if __name__ == "__main__":
    main()

"""How often `closed-loop` and `pooling` call a limit met, or a plan optimal, when it is not.

Each problem is solved with default settings, and its plan is then judged by the exact chain or by
a long simulation whose random numbers the search has not seen.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import optmodels
from benchmarks.measure import parser, print_table

Document = dict[str, Any]


class Outcome(NamedTuple):
    excess: float
    """The share by which the downtime or the wait is over its limit, beyond the judge's error."""
    is_called_optimal: bool
    is_beaten: bool
    """The exact search has found a cheaper plan."""
    cpu_seconds: float


def closed_loop(random: np.random.Generator, bases: int, machines: int, stock: int) -> Document:
    """The target is just below the product form's value for a random plan."""
    rates, local = random.uniform([0.5, 0], [1.5, 0.6], (bases, 2)).T
    demand = machines * rates
    depot = {"site": "D", "repair_rate": demand @ (1 - local) / random.uniform(0.4, 0.9)}
    sites = [depot | {"spare_cost": int(random.integers(2, 6))}] + [
        {"site": f"B{base}", "parent": "D", "machines": machines, "failure_rate": rates[base]}
        | {"local_repair": local[base], "repair_rate": demand[base]}
        | {"spare_cost": int(random.integers(5, 10))}
        for base in range(bases)
    ]
    problem = {"settings": {"model": "closed-loop"}, "sites": sites}
    plan = [{"site": site["site"], "stock": int(random.integers(1, stock + 1))} for site in sites]
    reached = optmodels.evaluate(problem, plan, set={"evaluator": "product-form"}).objective
    return problem | {"settings": {"model": "closed-loop", "min_availability": reached - 1e-4}}


def pooling(random: np.random.Generator, parts: int, sites: int, load: float) -> Document:
    """Sites in a plane, with so much demand that no exact chain fits."""
    places = random.uniform(0, 2, (sites, 2))
    rates = random.dirichlet(np.full(sites, 3.0), parts) * load / 30
    return {
        "settings": {"model": "pooling", "max_wait": random.uniform(0.1, 0.4)},
        "sites": [{"site": f"S{site}"} for site in range(sites)],
        "lanes": [
            {"from": f"S{a}", "to": f"S{b}", "time": 0.2 + np.hypot(*(places[a] - places[b]))}
            for a in range(sites)
            for b in range(a)
        ],
        "parts": [
            {"part": f"P{part}", "holding_cost": random.uniform(1, 5)}
            | {"resupply_time": 30, "emergency_time": 3}
            for part in range(parts)
        ],
        "demand": [
            {"part": f"P{part}", "site": f"S{site}", "rate": rate}
            for (part, site), rate in np.ndenumerate(rates)
        ],
    }


def outcome(problem: Document, is_exact: bool) -> Outcome:
    started = time.process_time()
    found = optmodels.solve(problem, threads=1)
    seconds, is_optimal, is_beaten = time.process_time() - started, found.status == "optimal", False
    if is_exact:
        exact = {"evaluator": "exact"}
        (limit,) = optmodels.evaluate(problem, found, set=exact).limits
        is_beaten = is_optimal and optmodels.solve(problem, set=exact).objective < found.objective
    else:
        (limit,) = optmodels.simulate(problem, found, seed=1, runs=40, threads=1).limits
    value, level, error = limit["value"], limit["limit"], limit.get("half_width", 0.0)
    if limit["kind"] == "availability":
        value, level = 1 - value, 1 - level
    return Outcome((value - error) / level - 1, is_optimal, is_beaten, seconds)


KINDS: dict[str, tuple[Callable[[np.random.Generator], Document], bool, int]] = {
    "closed-loop, 1 base of 3 machines": (lambda random: closed_loop(random, 1, 3, 4), True, 40),
    "closed-loop, 2 bases of 1 machine": (lambda random: closed_loop(random, 2, 1, 2), True, 40),
    "closed-loop, 4 bases of 6 machines": (lambda random: closed_loop(random, 4, 6, 5), False, 12),
    "pooling, 1 part at 8 sites": (lambda random: pooling(random, 1, 8, 50), False, 3),
    "pooling, 8 parts at 8 sites": (lambda random: pooling(random, 8, 8, 50), False, 2),
}
"""A generator, whether the exact chain is the judge, and the number of problems."""


def row(name: str) -> list[object]:
    generate, is_exact, count = KINDS[name]
    found = [outcome(generate(np.random.default_rng(seed)), is_exact) for seed in range(count)]
    excess, is_optimal, is_beaten, seconds = np.array(found).T
    missed, worst = int((excess > 1e-9).sum()), f"{max(excess.max(), 0):.1%}"
    return [name, count, missed, worst, int(is_optimal.sum()), int(is_beaten.sum()), seconds.mean()]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--only", default="", help="run the rows whose name holds this text")
    only = arguments.parse_args().only
    headings = ["kind", "problems", "missed", "by at most", "optimal", "but beaten", "CPU seconds"]
    print_table(headings, (row(name) for name in KINDS if only in name))


if __name__ == "__main__":
    main()

"""Time and memory as problems grow, by model: whole commands at default settings.

No size should take longer, or hold more, than a larger one. The last column says where one does.
"""

import json
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import real_fleet
from benchmarks.measure import OPTMODELS, Usage, parser, print_table, process_usage
from optmodels.examples.beds import closed_loop, echelon, fleet
from optmodels.examples.writing import write_example

Content = dict[str, Any]
NOISE = 1.15
"""A figure counts as larger only by this factor."""


class Case(NamedTuple):
    problem: Callable[[int], Content]
    sizes: tuple[int, ...]
    """Rising. They count parts, or the bases of a closed loop."""


def bed_parts(count: int) -> Content:
    """On 20 fleets and 20 resources."""
    return fleet.problem(np.random.default_rng(0), 20, 20, count // 20)


def real_parts(count: int) -> Content:
    """Five fleets with expediting, common parts, fill rates, scrap and packs."""
    return real_fleet.real(real_fleet.plain(0, count, 5, expedited=True), 0)


def pooled_parts(count: int) -> Content:
    """A hub and eight outstations. Most parts fail a few times a year, and some every week.

    A smaller problem has the first parts of a larger one, here and in `echelon_parts`.
    """
    hours, shares = (6, 8, 8, 10, 12, 12, 18, 24), np.array([14, 3, 3, 2, 2, 2, 2, 1, 1]) / 30
    sites, draws = ["Hub", *(f"S{n}" for n in range(1, 9))], _draws(count)
    rates, costs = 6 * np.exp(draws[0]), 2000 * np.exp(1.2 * draws[1])
    return {
        "settings": {"model": "pooling", "time_unit": "day", "max_wait": 0.5},
        "sites": [{"site": site} for site in sites],
        "lanes": [
            {"from": "Hub", "to": site, "time": time / 24}
            for site, time in zip(sites[1:], hours, strict=True)
        ],
        "parts": [
            {"part": f"P{n}", "holding_cost": cost / 365, "resupply_time": 40 * np.exp(0.4 * draw)}
            for n, (cost, draw) in enumerate(zip(costs, draws[2], strict=True))
        ],
        "demand": [
            {"part": f"P{n}", "site": site, "rate": rate * share / 365}
            for n, rate in enumerate(rates)
            for site, share in zip(sites, shares, strict=True)
        ],
    }


def echelon_parts(count: int, regions: int = 0) -> Content:
    """Six unlike bases, each with an availability of 90%, under a depot and perhaps regions."""
    stores = [{"site": f"R{n}", "parent": "Depot", "ship_time": 5} for n in range(regions)]
    bases = [
        {"site": f"B{n}", "parent": f"R{n % regions}" if regions else "Depot"}
        | {"systems": 6 + 2 * n, "ship_time": 2 + n}
        for n in range(6)
    ]
    return {
        "settings": {"model": "echelon", "time_unit": "day", "min_availability": 0.9},
        "sites": [{"site": "Depot"}, *stores, *bases],
        "parts": [
            {"part": f"P{n}", "price": round(5000 * np.exp(1.2 * price))}
            | {"mtbf": round(3000 * np.exp(life)), "repair_time": round(45 * np.exp(0.4 * repair))}
            for n, (life, price, repair) in enumerate(_draws(count).T)
        ],
    }


def ships(count: int) -> Content:
    return echelon.problem(np.random.default_rng(0), count, 0.8, 1)


def bases(count: int) -> Content:
    return closed_loop.problem(np.random.default_rng(0), count, 0.8)


def _draws(count: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((count, 3)).T


CASES = {
    "fleet": Case(bed_parts, (200, 1000, 2000, 5000, 10_000, 50_000)),
    "fleet-real": Case(real_parts, (50, 200, 1000, 5000, 25_000)),
    "pooling": Case(pooled_parts, (3, 6, 12, 50, 200)),
    "echelon": Case(echelon_parts, (10, 50, 250, 1000, 5000, 25_000)),
    "echelon-regions": Case(partial(echelon_parts, regions=2), (10, 50, 250, 1000, 5000)),
    "echelon-contract": Case(ships, (5, 20, 80)),
    "closed-loop": Case(bases, (3, 10, 30, 100)),
}


def solved(content: Content, threads: int) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        write_example(content, path := Path(folder, "problem"))
        return process_usage([*OPTMODELS, "solve", path, "--json", "--threads", threads])


def ladder(name: str, case: Case, threads: int) -> Iterator[list[object]]:
    """The smallest is solved once more at first, which pays for compiling."""
    solved(case.problem(case.sizes[0]), threads)
    runs = [solved(case.problem(size), threads) for size in case.sizes]
    for rung, (size, run) in enumerate(zip(case.sizes, runs, strict=True)):
        falls = [
            word
            for word, figure in (("time", "cpu_seconds"), ("memory", "peak_megabytes"))
            if any(getattr(run, figure) > NOISE * getattr(later, figure) for later in runs[rung:])
        ]
        gap = json.loads(run.stdout)["gap"]
        figures = run.seconds, run.cpu_seconds, run.peak_megabytes
        yield [name, size, *figures, None if gap is None else f"{gap:.3%}", " and ".join(falls)]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--case", action="append", choices=CASES, help="by default, all")
    arguments.add_argument("--threads", type=int, default=2)
    given = arguments.parse_args()
    print_table(
        ["case", "size", "seconds", "CPU seconds", "peak MB", "gap", "more than a larger size"],
        (row for name in given.case or CASES for row in ladder(name, CASES[name], given.threads)),
    )


if __name__ == "__main__":
    main()

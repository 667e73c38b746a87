"""The pooling model: the exact chain, proofs, many parts, and the papers' two experiments."""

import csv
import json
import shutil
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product, starmap
from pathlib import Path
from typing import Any

import numpy as np

import optmodels
from benchmarks import pooling_cases as cases
from benchmarks.growth import pooled_parts
from benchmarks.measure import OPTMODELS, best_of, parser, print_table, process_usage, prototype
from evaluators.pooling.exact import count_states, exact_empty
from evaluators.pooling.performance import evaluate
from optmodels.examples.writing import write_example
from solvers.allocation.brute_force import BruteForce
from solvers.pooling.decomposition import solve_by_decomposition
from solvers.pooling.methods import ONE_PART, part_by_part
from solvers.pooling.pool import Pool
from solvers.pooling.stocking import StockAllocation
from solvers.portfolio.methods import METHODS
from solvers.result import Solution
from solvers.search.effort import PoolingEffort
from solvers.search.terms import Deadline, Search

CASES = 24
ENUMERATION_SECONDS = 10
"""Enumeration is cut off after this long on each case, so the ratio to it is at least as shown."""
WARM_UP_PARTS, CATALOGUE_PARTS = 10, (100, 200, 400, 800)
APPROXIMATIONS = ("av", "ert", "ipp", "scaling")
_ALONE = """
import numpy as np
from evaluators.pooling.exact import exact_empty
exact_empty(*(np.array(each) for each in {}))
"""


def chain(module: Any, sites: int, spares: int, load: float) -> list[object]:
    model, stock = module.even_case(sites, spares, load)
    terms = model.load, model.order.astype(np.int64), stock
    ours = best_of(lambda: exact_empty(*terms), warm_up=True).seconds
    theirs = best_of(lambda: model.exact(stock), warm_up=True).seconds
    alone = process_usage([sys.executable, "-c", _ALONE.format([t.tolist() for t in terms])])
    return [sites, spares, load, count_states(stock), ours, theirs / ours, alone.peak_megabytes]


def solved(method: str, sites: int, seed: int) -> Solution[Any]:
    stocking, max_wait = cases.one_part(sites, seed)
    problem = StockAllocation([stocking], np.ones(1), max_wait)
    if method != "brute-force":
        return ONE_PART[method](PoolingEffort())(problem, Search())
    start = ONE_PART["greedy"](PoolingEffort())(problem, Search()).plan
    return BruteForce(10**7).solve(problem, Search(deadline=Deadline(ENUMERATION_SECONDS)), start)


def proofs(sites: int) -> list[object]:
    solved("branch-and-bound", sites, 0)
    found = [
        best_of(lambda s=seed: solved("branch-and-bound", sites, s), 1) for seed in range(CASES)
    ]
    seconds = np.array([each.seconds for each in found])
    row: list[object] = [sites, sum(each.value.status == "optimal" for each in found)]
    row += [seconds.mean(), seconds.max()]
    if sites > 9:
        return [*row, None]
    brute = [best_of(lambda s=seed: solved("brute-force", sites, s), 1) for seed in range(CASES)]
    for ours, theirs in zip(found, brute, strict=True):
        assert (
            theirs.value.bound * (1 - 1e-9)
            <= ours.value.objective
            <= theirs.value.objective * (1 + 1e-9)
        )
    return [*row, sum(each.seconds for each in brute) / seconds.sum()]


def heuristics() -> Iterator[list[object]]:
    sizes = (9, 17)
    best = [[solved("branch-and-bound", n, seed).objective for seed in range(CASES)] for n in sizes]
    for method in ("isa", "greedy", "local-search"):
        found = [[solved(method, n, seed).objective for seed in range(CASES)] for n in sizes]
        gaps = np.array(found) / best - 1
        yield [method, *(f"{gap:.2%}" for row in gaps for gap in (row.mean(), row.max()))]


def approximations(load: float) -> list[object]:
    """The load is the demand in one resupply time per spare."""
    random, errors = np.random.default_rng(1), []
    for _ in range(100):
        sites = int(random.integers(4, 11))
        network, part = cases.network(sites, random), cases.part(sites, random)
        stock = random.multinomial(random.integers(sites // 2, 2 * sites), part.demand / part.rate)
        part = replace(part, demand=part.demand * load * stock.sum() / part.total_load)
        waits = [
            evaluate(network, part, stock, e).transfer_wait for e in ("exact", *APPROXIMATIONS)
        ]
        errors.append(np.abs(np.array(waits[1:]) / waits[0] - 1))
    return [load, *(f"{each.mean():.1%} ({each.max():.0%})" for each in np.transpose(errors))]


def many_parts(count: int, max_wait: float, threads: int) -> list[object]:
    random = np.random.default_rng(count)
    network = cases.network(17, random)
    stockings = [cases.unpinned(network, cases.part(17, random)) for _ in range(count)]
    rates = np.array([stocking.part.rate for stocking in stockings])
    pool, search = Pool(stockings, rates / rates.sum(), max_wait), Search(threads=threads)
    found = best_of(
        lambda: solve_by_decomposition(pool, METHODS["column-generation"], search, True), 1
    )
    saving = 1 - found.value.objective / part_by_part(pool, "greedy", search).objective
    return [count, max_wait, f"{found.value.gap:.3%}", found.seconds, f"{saving:.1%}"]


def first_parts(whole: Path, count: int, folder: Path) -> None:
    """A copy of a problem's folder of CSV files, with only so many of its parts."""
    shutil.copytree(whole, folder, copy_function=shutil.copyfile)
    tables = {}
    for name in ("parts.csv", "demand.csv"):
        with (whole / name).open(newline="", encoding="utf-8-sig") as file:
            tables[name] = list(csv.DictReader(file))
    kept = {row["part"] for row in tables["parts.csv"][:count]}
    for name, rows in tables.items():
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            (writer := csv.DictWriter(file, rows[0])).writeheader()
            writer.writerows(row for row in rows if row["part"] in kept)


def catalogue(whole: Path | None, threads: int) -> Iterator[list[object]]:
    """Whole commands on the first parts of a given problem, or else on invented ones."""
    with tempfile.TemporaryDirectory() as scratch:
        for count in (WARM_UP_PARTS, *CATALOGUE_PARTS):
            folder = Path(scratch, str(count))
            if whole is None:
                write_example(pooled_parts(count), folder)
            else:
                first_parts(whole, count, folder)
            used = process_usage([*OPTMODELS, "solve", folder, "--json", "--threads", threads])
            result = json.loads(used.stdout)
            rough = sum(part["evaluator"] != "exact" for part in result["measures"]["parts"])
            figures = used.seconds, used.cpu_seconds, 1000 * used.cpu_seconds / count
            if count != WARM_UP_PARTS:
                yield [count, rough, f"{result['gap']:.2%}", *figures, used.peak_megabytes]


def waits_by_site(parts: int, sites: int) -> list[object]:
    """Each site has its own limit on waiting: the mean and the largest gap of eight problems."""
    found = []
    for seed in range(8):
        random, names = np.random.default_rng(seed), [f"S{site}" for site in range(sites)]
        terms = {"resupply_time": 20, "emergency_time": 1, "emergency_cost": 1000}
        problem = {
            "settings": {"model": "pooling", "time_unit": "day", "stockout": "emergency"},
            "sites": [{"site": name} for name in names],
            "lanes": [
                {"from": a, "to": b, "time": "2 hours", "cost": 250} for a, b in pairwise(names)
            ],
            "parts": [
                {"part": f"P{part}", "holding_cost": random.uniform(5, 60), **terms}
                for part in range(parts)
            ],
            "demand": [
                {"part": f"P{part}", "site": name, "rate": random.uniform(0.0075, 0.1125)}
                for part, name in product(range(parts), names)
            ],
            "limits": [
                {"limit": name, "measure": "wait", "where": f"site={name}"}
                | {"at_most": random.choice([0.05, 0.1, 0.25])}
                for name in names
            ],
        }
        found.append(best_of(lambda p=problem: optmodels.solve(p), 1))
    gaps = np.array([each.value.gap for each in found])
    seconds = np.mean([each.seconds for each in found])
    return [sites, parts, f"{gaps.mean():.2%} ({gaps.max():.2%})", seconds]


def main() -> None:
    arguments = parser(__doc__, "prototypes")
    arguments.add_argument("--threads", type=int, default=2)
    arguments.add_argument("--catalogue", type=Path, metavar="DIR", help="a problem of 800 parts")
    arguments.add_argument("--only-catalogue", action="store_true", help="print that table alone")
    given = arguments.parse_args()
    print_table(
        ["parts", "approximated", "gap", "seconds", "CPU seconds", "CPU ms a part", "peak MB"],
        catalogue(given.catalogue, given.threads),
    )
    if given.only_catalogue:
        return
    if given.prototypes:
        module = prototype(given.prototypes, "pooling_fast")
        print_table(
            ["sites", "spares", "load", "states", "seconds", "times faster", "peak MB"],
            (
                chain(module, *case)
                for case in ((12, 19, 5), (12, 19, 15), (17, 17, 5), (17, 17, 15))
            ),
        )
    print_table(["load", *APPROXIMATIONS], map(approximations, (0.1, 0.3, 0.5, 0.7, 0.9)))
    headings = ["sites", f"proven of {CASES}", "mean s", "longest s", "times enumeration"]
    print_table(headings, map(proofs, (9, 17)))
    print_table(
        ["method", "9 sites: mean gap", "largest", "17 sites: mean", "largest"], heuristics()
    )
    print_table(
        ["parts", "max_wait, h", "gap", "seconds", "saved against greedy"],
        [many_parts(200, 24, given.threads)],
    )
    print_table(
        ["sites", "parts", "gap with a limit at each site", "seconds"],
        starmap(waits_by_site, ((20, 2), (50, 2), (100, 2), (50, 5))),
    )


if __name__ == "__main__":
    main()

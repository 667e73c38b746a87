"""Real `echelon` networks: each evaluator's error, trees and assemblies at size, and contracts."""

import json
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks import echelon_cases as cases
from benchmarks.measure import best_of, parser, print_table, process_usage
from evaluators.echelon import long_run
from evaluators.echelon.network import Structure, SupplyNetwork
from evaluators.echelon.outage_streams import OutageStreams
from evaluators.echelon.pipelines import EVALUATORS
from evaluators.echelon.simulation import Failures, RunTerms, simulate
from solvers.echelon.contract.methods import contract_search, mean_target
from solvers.echelon.contract.terms import Contract
from solvers.echelon.formulation import Request, Row
from solvers.echelon.problem import EchelonStocking
from solvers.echelon.proving import solve_with_bound
from solvers.echelon.tallies import Counted, Tally
from solvers.portfolio.methods import METHODS
from solvers.search.terms import Search

DAYS = 365.0
DEMANDS = 5e6
"""Of each simulation of the long run, which is then right to about 0.5%."""
YEARS = 10_000


def for_backorders(stocking: EchelonStocking, most: float) -> Request:
    parts, sites = stocking.network.shape
    return Request(
        stocking, None, [Row(Tally(Counted.WAITING, np.ones(parts), np.ones(sites)), most)]
    )


def for_availability(stocking: EchelonStocking, least: float) -> Request:
    return Request(stocking, np.full(len(stocking.network.fleets.site), least))


def planned(request: Request) -> np.ndarray:
    portfolio = request.formulation(0, guesses=True).portfolio()
    return request.stock_of(METHODS["greedy"](portfolio, Search()).plan)


def with_shared_sub_parts(network: SupplyNetwork) -> SupplyNetwork:
    """Of assemblies with one sub-part each, every other one also needs the next one's."""
    assembly, part, share = network.structure
    pairs = [(assembly, part, share / 2), (assembly[::2], part[1::2], share[::2] / 2)]
    assembly, part, share = map(np.concatenate, zip(*pairs, strict=True))
    order = np.argsort(assembly, kind="stable")
    return replace(network, structure=Structure(assembly[order], part[order], share[order]))


def long_run_errors(regions: tuple[int, ...], kind: str) -> list[object]:
    """In all backorders, at plans that leave a tenth and a hundredth of those without spares."""
    errors = []
    for seed, left in product(range(3), (0.1, 0.01)):
        flat, prices = cases.fleet(12, 8, seed, int(kind == "shared sub-parts"))
        network = cases.with_regions(flat, *regions)
        if kind == "shared sub-parts":
            network = with_shared_sub_parts(network)
        if kind == "bursts":
            network = replace(network, burst=np.full(network.shape, 2.0))
        bare = float((network.longest_pipeline * network.flows.own).sum())
        stock = planned(for_backorders(cases.unpinned(network, prices), left * bare))
        run = RunTerms(2000, DEMANDS / network.rate.sum(), 1, Failures.CONSTANT)
        seen = simulate(network, stock, run, np.random.default_rng(seed)).service.waiting.sum()
        names = EVALUATORS[: 3 if kind == "Poisson" else 2]
        errors.append([long_run.service(network, stock, n).waiting.sum() / seen - 1 for n in names])
    cells = [f"{e.mean():+.1%} ({e[np.abs(e).argmax()]:+.1%})" for e in np.transpose(errors)]
    return [2 + len(regions), kind, *cells, *[None] * (3 - len(cells))]


def large_trees(threads: int) -> Iterator[list[object]]:
    flat = cases.unpinned(*cases.fleet(5000, 20, 0))
    bases, prices = cases.fleet(5000, 40, 0)
    tree, search = (
        cases.unpinned(cases.with_regions(bases, 4), prices),
        Search(gap=1e-3, threads=threads),
    )
    for name, requests in (
        ("max_backorders", [for_backorders(flat, 15), for_backorders(tree, 30)]),
        ("min_availability", [for_availability(flat, 0.95), for_availability(tree, 0.95)]),
    ):
        one, other = (
            best_of(lambda r=request: solve_with_bound(r, METHODS["column-generation"], search), 3)
            for request in requests
        )
        gaps = (f"{each.value.gap:.4%}" for each in (one, other))
        yield [name, *gaps, one.seconds, other.seconds, other.seconds / one.seconds]


def assemblies(count: int, sub_parts: int, bases: int, threads: int) -> list[object]:
    stocking = cases.unpinned(*cases.fleet(count * (1 + sub_parts), bases, 0, sub_parts))
    request, search = for_availability(stocking, 0.9), Search(threads=threads)
    found = best_of(lambda: solve_with_bound(request, METHODS["column-generation"], search), 1)
    return [count, sub_parts, bases, f"{found.value.gap:.2%}", found.seconds]


def given_assemblies(problem: str) -> list[object]:
    command = [sys.executable, "-m", "optmodels", "solve", problem, "--json"]
    used = process_usage([*command, "--set", "min_availability=90%"])
    return [f"{json.loads(used.stdout)['gap']:.2%}", used.seconds, used.peak_megabytes]


def squadrons(systems: int, parts: int, seed: int, kind: str) -> EchelonStocking:
    """Four bases with local repair, whose systems each fail about ten times a year."""
    flat, prices = cases.fleet(
        parts * (3 if kind == "sub-parts" else 1), 4, seed, 2 * (kind == "sub-parts")
    )
    fleets = flat.fleets._replace(assets=np.full(4, systems))
    each = flat.rate / flat.systems.clip(1)
    flat = replace(flat, fleets=fleets, rate=each * systems * 10 / DAYS / each[:, 1].sum())
    return cases.unpinned(cases.with_regions(flat, 2) if kind == "regions" else flat, prices)


def survival_errors(systems: int, kind: str) -> str:
    """At any whole percent and base, and where the chance is above 80%: median and worst."""
    errors = []
    for seed, (parts, mean) in enumerate(product((10, 30, 50), (0.85, 0.95))):
        stocking = squadrons(systems, parts, seed, kind)
        stock, network = planned(for_availability(stocking, mean)), stocking.network
        years = cases.simulated_years(network, stock, YEARS, DAYS)
        seen = np.array(list(map(cases.survival, years.T)))
        laws = OutageStreams(network, DAYS)(stock, cases.LEVELS)
        error = np.abs([law.survival for law in laws] - seen)
        errors.append([error.max(), error[seen > 0.8].max()])
    figures = zip(np.median(errors, axis=0), np.max(errors, axis=0), strict=True)
    return "; ".join(f"{usual:.3f} ({worst:.3f})" for usual, worst in figures)


def contract(systems: int, parts: int, kind: str) -> list[object]:
    stocking = squadrons(systems, parts, 1, kind)
    terms = Contract(stocking, OutageStreams(stocking.network, DAYS), 0.9, 0.9)
    ours, usual = best_of(lambda: contract_search(terms, Search()), 1), mean_target(terms, Search())
    years = cases.simulated_years(stocking.network, ours.value.plan, YEARS, DAYS)
    saving, gap = 1 - ours.value.objective / usual.objective, ours.value.gap
    shares = (saving, gap, (years >= 0.9).mean(axis=0).min())
    return [systems, parts, kind, *(share and f"{share:.1%}" for share in shares), ours.seconds]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--threads", type=int, default=2)
    arguments.add_argument("--assemblies", help="a problem of your own with sub-parts")
    given, kinds = arguments.parse_args(), ("local repair", "sub-parts", "regions")
    print_table(
        ["echelons", "demand", *EVALUATORS],
        (
            long_run_errors(regions, kind)
            for kind in ("Poisson", "shared sub-parts", "bursts")
            for regions in ((), (2,), (2, 2))
        ),
    )
    print_table(
        ["5,000 parts", "gap, flat", "gap, tree", "seconds, flat", "seconds, tree", "ratio"],
        large_trees(given.threads),
    )
    if given.assemblies:
        print_table(["gap", "seconds", "peak MB"], [given_assemblies(given.assemblies)])
    print_table(
        ["assemblies", "sub-parts each", "bases", "gap", "seconds"],
        (assemblies(*each, given.threads) for each in ((100, 1, 20), (50, 3, 20), (20, 8, 5))),
    )
    print_table(
        ["systems", *kinds],
        ([systems, *(survival_errors(systems, kind) for kind in kinds)] for systems in (1, 6, 24)),
    )
    sizes = [*product((1, 6, 24), (10, 50), kinds[:1]), *product([6], [30], kinds[1:])]
    print_table(
        ["systems", "parts", "with", "saved", "gap", "simulated chance, worst base", "seconds"],
        (contract(*each) for each in sizes),
    )


if __name__ == "__main__":
    main()

"""The closed-loop model: one evaluation, its growth with the population, and a large plan."""

from typing import Any

import numpy as np

import optmodels
from benchmarks.measure import best_of, parser, print_table, prototype
from evaluators.closed_loop.network import Base, Plan, RepairNetwork
from evaluators.closed_loop.product_form import evaluate


def system(bases: int, depot_load: float) -> tuple[RepairNetwork, Plan]:
    """Bases of 20 machines that differ in their rates; the depot has a repairer for each."""
    random = np.random.default_rng(bases)
    sites = tuple(
        Base(20, rate, 25 * rate * share, share, random.uniform(0.02, 0.1))
        for rate, share in zip(*random.uniform([0.5, 0.3], [1.5, 0.7], (bases, 2)).T, strict=True)
    )
    sent = sum(base.demand * (1 - base.local_repair) for base in sites)
    plan = Plan(np.array([bases, *[3] * bases]), np.array([bases, *[1] * bases]))
    return RepairNetwork(sent / depot_load / bases, sites), plan


def against_prototype(module: Any, depot_load: float) -> list[object]:
    network, plan = system(100, depot_load)
    depot = module.Depot(100, network.depot_repair_rate, 100)
    bases = [
        module.Base(20, 3, b.failure_rate, b.repair_rate, 1, b.local_repair, 1 / b.transport_time)
        for b in network.bases
    ]
    ours = best_of(lambda: evaluate(network, plan), warm_up=True)
    theirs = best_of(lambda: module.convolution(depot, bases))
    difference = np.abs(ours.value.availability - theirs.value.availability).max()
    return [depot_load, ours.seconds, theirs.seconds, theirs.seconds / ours.seconds, difference]


def growth(depot_load: float) -> list[object]:
    systems = [system(bases, depot_load) for bases in (100, 200, 400, 800)]
    times = [best_of(lambda s=each: evaluate(*s), warm_up=True).seconds for each in systems]
    return [depot_load, *times, float(np.log2(times[-1] / times[0]) / 3)]


def large_plan(method: str, depot_load: float) -> list[object]:
    network, _ = system(30, depot_load)
    depot = {"site": "depot", "repair_rate": network.depot_repair_rate, "repairers": 30}
    bases = [{"site": f"B{n}", "parent": "depot", **vars(b)} for n, b in enumerate(network.bases)]
    problem = {
        "settings": {"model": "closed-loop", "budget": 150},
        "sites": [site | {"spare_cost": 1} for site in (depot, *bases)],
    }
    found = best_of(lambda: optmodels.solve(problem, method), 2)
    gap = None if found.value.gap is None else f"{found.value.gap:.3%}"
    return [method, depot_load, f"{found.value.objective:.5f}", gap, found.seconds]


def main() -> None:
    folder = parser(__doc__, "prototypes").parse_args().prototypes
    loads = (0.8, 1.2)
    if folder:
        module = prototype(folder, "closed_loop")
        headings = ["depot load", "ours, s", "prototype, s", "times faster", "largest difference"]
        print_table(headings, (against_prototype(module, load) for load in loads))
    headings = ["depot load", "100 bases, s", "200", "400", "800", "exponent"]
    print_table(headings, map(growth, loads))
    print_table(
        ["30 bases, 150 spares", "depot load", "availability", "gap", "seconds"],
        (large_plan(m, load) for load in (0.5, 0.8) for m in ("branch-and-bound", "greedy")),
    )


if __name__ == "__main__":
    main()

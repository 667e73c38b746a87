"""The closed-loop model: one evaluation, its growth with the population, and a large plan."""

from typing import Any

import numpy as np

import optmodels
from benchmarks.measure import best_of, parser, print_table, prototype
from evaluators.closed_loop.network import Plan, RepairNetwork
from evaluators.closed_loop.product_form import evaluate
from optmodels.examples.beds import closed_loop
from optmodels.models.closed_loop.instance import ClosedLoopInstance


def problem(bases: int, depot_load: float) -> dict[str, Any]:
    return closed_loop.problem(np.random.default_rng(bases), bases, depot_load)


def system(bases: int, depot_load: float) -> tuple[RepairNetwork, Plan]:
    network = ClosedLoopInstance(optmodels.load(problem(bases, depot_load))).network
    return network, Plan(np.array([bases, *[3] * bases]), np.array([bases, *[1] * bases]))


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
    found = best_of(lambda: optmodels.solve(problem(30, depot_load), method), 2)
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

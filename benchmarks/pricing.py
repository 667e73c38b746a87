"""The `fleet` LP bound at the paper's largest size, against plain value iteration."""

from typing import Any

import numpy as np

from benchmarks import testbed
from benchmarks.measure import best_of, parser, print_table, prototype
from solvers.fleet.problem import FleetProblem
from solvers.portfolio.column_generation import ColumnGenerator
from solvers.portfolio.rounds import rounds_for
from solvers.search.terms import Search


def lp_bound(problem: FleetProblem, pricing: str = "accelerated") -> float:
    whole, search = testbed.portfolio(problem, pricing), Search()
    with rounds_for(whole, search) as rounds:
        return ColumnGenerator(whole, rounds, search).solve().value


def prototype_bound(module: Any, problem: FleetProblem, fleets: int) -> float:
    parts = problem.parts
    rates, generators = parts.demand.rates.reshape(-1, 2), parts.demand.generators.reshape(-1, 2, 2)
    by_part = np.lexsort((problem.limits.row, problem.limits.part))
    fleet, resource = problem.limits.row[by_part].reshape(-1, 2).T.tolist()
    skus = [
        {
            "Q": generators[part].tolist(),
            "rates": rates[part].tolist(),
            "expedited_lead_time": parts.fixed_time[part],
            "mean_extra_lead_time": parts.mean_wait[part],
            "price": problem.price[part],
            "owned": 0,
            "load": 1,
            "fleet": fleet[part],
            "resource": resource[part] - fleets,
        }
        for part in range(len(problem))
    ]
    limits = problem.limits.level.tolist()
    model = module.Model(
        {"skus": skus, "max_backorders": limits[:fleets], "max_load": limits[fleets:]}
    )
    model.column_generation()
    return float(model.bound)


def row(module: Any, demand: int, wait: int) -> list[object]:
    problem = testbed.instance(1, wait=wait, demand=demand)
    ours = best_of(lambda: lp_bound(problem), 7, warm_up=True)
    others = [best_of(lambda: lp_bound(problem, "plain"), 1)]
    if module:
        others.append(best_of(lambda: prototype_bound(module, problem, 4), warm_up=True))
    difference = max(abs(other.value / ours.value - 1) for other in others)
    ratios = [
        others[0].seconds / ours.seconds,
        ours.seconds / others[1].seconds if module else None,
    ]
    return [demand, wait, ours.seconds, *ratios, difference]


def main() -> None:
    folder = parser(__doc__, "prototypes").parse_args().prototypes
    module = folder and prototype(folder, "fleet_fast")
    lp_bound(testbed.instance(0, 1, 1, 2), "plain")
    print_table(
        ["demand", "mean wait", "seconds", "plain / ours", "ours / prototype", "difference"],
        (row(module, demand, wait) for demand in (1, 2) for wait in (2, 4)),
    )


if __name__ == "__main__":
    main()

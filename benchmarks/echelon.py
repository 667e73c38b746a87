"""The echelon model: the survival function's error, speed, and the contract, for six ships."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from benchmarks import echelon_cases as cases
from benchmarks.measure import best_of, parser, print_table, prototype
from evaluators.arrays import Ints
from evaluators.echelon import long_run
from evaluators.echelon.beta import BetaMixture
from evaluators.echelon.convolution import Convolution
from evaluators.echelon.network import SupplyNetwork
from solvers.echelon.contract.methods import contract_search, mean_target
from solvers.echelon.contract.terms import Contract
from solvers.search.terms import Search

YEARS = 20_000
BATCH = 50


def errors(
    name: str, sizes: Sequence[int], means: Sequence[float], fixed: bool = True
) -> list[object]:
    """The median and the worst of three networks of each size and mean.

    A network's error is its largest difference from the simulation,
    taken at the whole percents up to the mean, as in the paper's tables, and at all of them.
    """
    found = []
    for parts, mean, seed in product(sizes, means, range(3)):
        ships, _ = cases.ships(parts, seed, fixed)
        ships = cases.like_the_paper(ships) if name.startswith("paper") else ships
        stock = cases.stock_for(ships, max(mean, 1e-300), not name.startswith("paper"))
        years = cases.simulated_years(ships, stock, YEARS)
        laws = (
            kind(ships, cases.YEAR)(stock, cases.LEVELS)[0] for kind in (Convolution, BetaMixture)
        )
        error = np.abs([law.survival - cases.survival(years) for law in laws])
        found.append([error[:, years.mean() >= cases.LEVELS].max(axis=1), error.max(axis=1)])
    figures = zip(np.median(found, axis=0).flat, np.max(found, axis=0).flat, strict=True)
    return [name, "fixed" if fixed else "exponential", *(f"{a:.3f} ({b:.3f})" for a, b in figures)]


def years_for_a_percent(ships: SupplyNetwork, stock: Ints) -> int:
    """How long a simulation must be for +-0.01 at 95% at every level, with all ships pooled."""
    batches = cases.simulated_years(ships, stock, YEARS).reshape(-1, BATCH, len(ships.bases))
    spread = np.var([cases.survival(batch) for batch in batches], axis=0, ddof=1).max()
    return int(BATCH * spread * (1.96 / 0.01) ** 2)


def speed(parts: int) -> list[object]:
    ships, _ = cases.ships(parts, 0)
    stock = cases.stock_for(ships, 0.85)
    years = years_for_a_percent(ships, stock)
    ours = best_of(
        lambda: Convolution(ships, cases.YEAR)(stock, cases.LEVELS), warm_up=True
    ).seconds
    simulation = best_of(lambda: cases.simulated_years(ships, stock, years), warm_up=True)
    return [parts, ours, 1000 * ours / parts, years, simulation.seconds / ours]


def contract(parts: int, level: float) -> list[object]:
    ships, prices = cases.ships(parts, 1)
    terms = Contract(cases.unpinned(ships, prices), Convolution(ships, cases.YEAR), level, 0.9)
    ours, usual = best_of(lambda: contract_search(terms, Search()), 1), mean_target(terms, Search())
    seen = (cases.simulated_years(ships, ours.value.plan, YEARS) >= level).mean(axis=0).min()
    saving = 1 - ours.value.objective / usual.objective
    return [
        parts,
        f"{level:.0%}",
        f"{saving:.1%}",
        f"{ours.value.gap:.1%}",
        f"{seen:.1%}",
        ours.seconds,
    ]


def against_prototype(module: Any) -> float:
    """The largest difference in an assembly's backorders, from the prototype's own pipelines."""
    network, _ = cases.fleet(2, 3, 1, sub_parts=1)
    pipeline, claim, worst = network.flows.pipeline, network.flows.claim, 0.0
    (held,) = network.flows.held
    for stock in np.random.default_rng(0).integers(0, 3, (20, 2, 4)):

        def short(part: int, site: int, *waits: tuple[Any, float], levels: Any = stock) -> Any:
            law, count = module.pipeline(pipeline[part, site], waits, "vari"), levels[part, site]
            return np.concatenate([[law[: count + 1].sum()], law[count + 1 :], np.zeros(count)])

        inner = short(1, 0)
        depot = short(0, 0, (inner, held[0]))
        for base in range(1, 4):
            law = short(
                0,
                base,
                (depot, claim[0, base]),
                (short(1, base, (inner, claim[1, base])), held[base]),
            )
            ours = long_run.service(network, stock, "vari-metric").backorders[0, base]
            worst = max(worst, abs(law @ np.arange(len(law)) - ours))
    return worst


def main() -> None:
    given = parser(__doc__, "prototypes").parse_args()
    if given.prototypes:
        difference = against_prototype(prototype(given.prototypes, "metric"))
        print(f"Sub-parts, largest difference from the prototype: {difference:.1e}\n")
    sizes, means = (10, 30, 50), (0.63, 0.8, 0.92)
    print_table(
        ["networks", "shipping", "to the mean: default", "beta", "all levels: default", "beta"],
        [
            errors("paper's", sizes, means),
            errors("busier", sizes, means),
            errors("busier", sizes, means, fixed=False),
            errors("paper's, no spares", sizes, [0]),
            errors("busier, no spares", sizes, [0]),
        ],
    )
    print_table(
        ["parts", "seconds", "ms per part", "years simulated", "times faster"],
        map(speed, (50, 100, 200, 400)),
    )
    print_table(
        ["parts", "level", "saved", "gap", "simulated chance, worst ship", "seconds"],
        (contract(parts, level) for parts in (10, 30, 50) for level in (0.8, 0.9)),
    )


if __name__ == "__main__":
    main()

"""What a user's addition to the master costs in time, on 5,000 parts of Arts's test bed."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

import optmodels
from benchmarks import testbed
from benchmarks.measure import best_of, parser, print_table

REPEATS = 9


def additions(plain: optmodels.Result) -> dict[str, Any]:
    """Each constraint cuts off the plain plan."""
    rows = list(plain.plan)
    volume = dict(
        zip(
            (row["part"] for row in rows),
            np.random.default_rng(0).integers(1, 30, len(rows)).tolist(),
            strict=True,
        )
    )
    shelved = sum(volume[row["part"]] * row["stock"] for row in rows)
    some = rows[::10]

    def shelf(model: Any, rented: Any = 0) -> None:
        used = sum(volume[part] * model.stock[part] for part in model.parts)
        model.shelf = pyo.Constraint(expr=used <= 0.97 * shelved + rented)

    def least_purchase(model: Any) -> None:
        bought = sum(model.buy[row["part"]] for row in some)
        model.frame = pyo.Constraint(expr=bought >= 1.2 * sum(row["buy"] for row in some))

    def fill_rate(model: Any) -> None:
        unfilled = sum(1 - model.fill_rate[row["part"]] for row in some)
        model.fill = pyo.Constraint(
            expr=unfilled <= 0.5 * sum(1 - row["fill_rate"] for row in some)
        )

    def rented_shelf(model: Any) -> None:
        model.racks = pyo.Var(domain=pyo.NonNegativeIntegers)
        model.total_cost.expr += 200 * model.racks
        shelf(model, 100 * model.racks)

    return {
        "shelf space": shelf,
        "a least purchase of a tenth of the parts": least_purchase,
        "a mean fill rate of a tenth of the parts": fill_rate,
        "shelf space, with racks for rent": rented_shelf,
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", type=int, default=5000)
    arguments.add_argument("--fleets", type=int, default=4, help="and as many resources")
    given = arguments.parse_args()
    problem = testbed.loaded(0, given.fleets, given.fleets, given.parts // given.fleets)
    plain = best_of(lambda: optmodels.solve(problem), REPEATS, warm_up=True)

    def row(name: str, extend: Any) -> list[object]:
        found = best_of(lambda: optmodels.solve(problem, extend=extend), REPEATS)
        dearer = f"{found.value.objective / plain.value.objective - 1:.2%}"
        return [
            name,
            dearer,
            f"{found.value.gap:.4%}",
            found.seconds,
            found.seconds / plain.seconds,
        ]

    print_table(
        ["added", "dearer by", "gap", "seconds", "times the time without"],
        (row(*each) for each in {"nothing": None, **additions(plain.value)}.items()),
    )


if __name__ == "__main__":
    main()

"""The approximation for scrap with expediting and fluctuating demand, against the simulator."""

from typing import Any
from unittest import mock

import numpy as np

import optmodels
from benchmarks.measure import parser, print_table
from evaluators.dual_index import tables

DEMANDS = ("bursty", "overhauls", "both")


def problem(demand: str, parts: int) -> dict[str, Any]:
    """Each part is a fleet of its own, so that the simulator gives an interval for each."""
    random, rows, fleets = np.random.default_rng(0), [], []
    for part in range(parts):
        rate, time = 10 ** random.uniform(-1, 0.5), random.uniform(3, 8)
        row = {"part": f"P{part}", "fleet": f"F{part}", "price": 1, "demand_rate": rate}
        row |= {"lead_time": time, "expedited_lead_time": 1, "resource": f"R{part}"}
        row |= {
            "scrap_rate": random.uniform(0.02, 0.4),
            "purchase_lead_time": random.uniform(8, 30),
        }
        if demand != "overhauls":
            row["variance_to_mean"] = random.uniform(1.5, 5)
        if demand != "bursty":
            row |= {"overhaul_interval": 100, "overhaul_duration": random.uniform(8, 30)}
        rows.append(row)
        most = rate * time * 10 ** random.uniform(-2.3, -1.3)
        fleets.append({"fleet": f"F{part}", "assets": int(60 * rate) + 1, "max_backorders": most})
    shops = [
        {"resource": row["resource"], "max_load": row["demand_rate"] * random.uniform(0, 0.4)}
        for row in rows
    ]
    return {"settings": {"time_unit": "week"}, "fleets": fleets, "parts": rows, "resources": shops}


def row(demand: str, parts: int) -> list[object]:
    content = problem(demand, parts)
    plan = optmodels.solve(content, "lp-rounding")
    seen = optmodels.simulate(content, plan, runs=20, length=400_000).limits[:parts]
    errors = np.array([limit["computed"] / limit["value"] - 1 for limit in seen])
    noise = np.median([limit["half_width"] / limit["value"] for limit in seen])
    with mock.patch.object(tables, "slopes", lambda demand, *_: 0 * demand.rates):
        apart = optmodels.evaluate(content, plan).limits.columns["value"][:parts]
    plain = np.array(apart) / [limit["value"] for limit in seen] - 1
    spreads = [f"{abs(e).mean():.1%} ({e.min():+.0%} to {e.max():+.0%})" for e in (errors, plain)]
    return [demand, *spreads, f"{noise:.1%}"]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", type=int, default=40)
    parts = arguments.parse_args().parts
    print_table(
        ["demand", "error in backorders", "if taken as independent", "the simulator's half width"],
        (row(demand, parts) for demand in DEMANDS),
    )


if __name__ == "__main__":
    main()

"""Scrap with expediting and fluctuating demand: against the simulator, and the time to plan it."""

from functools import partial
from typing import Any

import numpy as np

import optmodels
from benchmarks.measure import best_of, parser, print_table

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


def one_fleet(demand: str, parts: int) -> dict[str, Any]:
    """The same parts at random prices, under one limit on backorders and one on expediting."""
    random, rows = np.random.default_rng(1), problem(demand, parts)["parts"]
    for row in rows:
        del row["fleet"], row["resource"]
        row["price"] = round(10 ** random.uniform(2, 4))
        row["quantity"] = max(round(1.5 * row["demand_rate"]), 1)
    rate = sum(row["demand_rate"] for row in rows)
    limits = {"max_backorders": 0.1 * rate, "max_load": 0.15 * rate}
    return {"settings": {"time_unit": "week", "assets": 20, **limits}, "parts": rows}


def accuracy(demand: str, parts: int) -> list[object]:
    content = problem(demand, parts)
    plan = optmodels.solve(content, "lp-rounding")
    seen = optmodels.simulate(content, plan, runs=20, length=400_000).limits[:parts]
    errors = np.array([limit["computed"] / limit["value"] - 1 for limit in seen])
    widths = np.array([limit["half_width"] / limit["value"] for limit in seen])
    spread = f"{abs(errors).mean():.1%} ({errors.min():+.0%} to {errors.max():+.0%})"
    return [
        demand,
        spread,
        f"{np.median(widths):.1%}",
        f"{(abs(errors) <= widths).sum()} of {parts}",
    ]


def speed(demand: str, parts: int) -> list[object]:
    optmodels.solve(one_fleet(demand, 20), gap=0.01)  # This loads the kernels.
    timing = best_of(partial(optmodels.solve, one_fleet(demand, parts), threads=1), 1)
    result = timing.value
    return [demand, parts, result.evaluator, f"{result.gap:.4%}", timing.cpu_seconds]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", type=int, default=40, help="to simulate")
    arguments.add_argument("--planned", type=int, default=2000, help="parts to plan at once")
    asked = arguments.parse_args()
    print_table(
        ["demand", "error in backorders", "the simulator's half width", "within the interval"],
        (accuracy(demand, asked.parts) for demand in DEMANDS),
    )
    print_table(
        ["demand", "parts", "evaluator", "gap", "CPU seconds"],
        (speed(demand, asked.planned) for demand in DEMANDS),
    )


if __name__ == "__main__":
    main()

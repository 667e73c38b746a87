"""A plan's backorders and load, against a simulation in which only `expedite` rushes repairs."""

import math
import random
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

import optmodels
from benchmarks.measure import parser, print_table
from evaluators.confidence import half_width
from optmodels.examples.catalogue import document

REVIEWS = {"hour": 1 / 168, "day": 1 / 7}
"""In weeks."""


def followed(
    part: Mapping[str, Any],
    to_rush: Callable[[str, int], int],
    review: float,
    length: float,
    seed: int,
) -> tuple[float, float]:
    """One part's mean backorders and rushed repairs. Every failure joins those that wait."""
    draw, working = random.Random(seed), deque[float]()
    fixed, release = (
        part["expedited_lead_time"],
        1 / (part["lead_time"] - part["expedited_lead_time"]),
    )
    moves: dict[str, dict[str, float]] = {state: {} for state in part["rates"]}
    for name, rate in part["transitions"].items():
        moves[name.split(" -> ")[0]][name.split(" -> ")[1]] = rate
    state, now, waiting, rushed, owed = next(iter(moves)), 0.0, 0, 0, 0.0
    while now < length:
        rates = [part["rates"][state], waiting * release, *moves[state].values()]
        chance = now + draw.expovariate(sum(rates))
        looked = (
            (math.floor(now / review + 1e-9) + 1) * review if to_rush(state, waiting) else length
        )
        then = min(chance, looked, working[0] if working else length)
        owed += (then - now) * max(waiting + len(working) - part["stock"], 0)
        now, started = then, 0
        if working and now == working[0]:
            working.popleft()
        elif now == looked:
            rushed += (started := to_rush(state, waiting))
        elif (event := draw.choices(["fails", "starts", *moves[state]], rates)[0]) in moves:
            state = event
        else:
            waiting, started = waiting + (event == "fails"), int(event == "starts")
        waiting -= started
        working.extend([now + fixed] * started)
    return owed / length, rushed / length


def runs(content: Any, plan: Any, review: float, length: float, count: int) -> Any:
    """By run and part, the backorders and the expedited rate."""
    problem = optmodels.load(content)

    @cache
    def to_rush(part: str, state: str, waiting: int) -> int:
        """What a part's list holds depends on nothing else, so each is asked for once."""
        orders = [{"order": str(n), "part": part, "state": state} for n in range(waiting)]
        return sum(order["expedite"] for order in optmodels.expedite(problem, plan, orders))

    parts = [
        given | fitted | {"stock": row["stock"]}
        for given, fitted, row in zip(
            content["parts"], optmodels.fit(problem), plan.plan, strict=True
        )
    ]
    return np.array(
        [
            [
                followed(part, partial(to_rush, part["part"]), review, length, run * len(parts) + n)
                for n, part in enumerate(parts)
            ]
            for run in range(count)
        ]
    )


def rows(length: float, count: int) -> Iterator[list[object]]:
    plan = optmodels.solve(content := document("rail"))
    late = document("rail")
    for part in late["parts"]:
        part["lead_time"] += REVIEWS["day"]
        part["expedited_lead_time"] += REVIEWS["day"]
    slower = optmodels.evaluate(late, plan)
    seen = [runs(content, plan, review, length, count) for review in REVIEWS.values()]
    for limit, delayed in zip(plan.limits, slower.limits, strict=True):
        is_load = limit["kind"] == "load"
        weights = [
            (part["resource"] == limit["name"]) * part["load"]
            if is_load
            else part["fleet"] == limit["name"]
            for part in content["parts"]
        ]
        totals = [each[:, :, int(is_load)] @ np.array(weights, float) for each in seen]
        figures = [f"{each.mean():.3g} ± {half_width(each):.2g}" for each in totals]
        yield [f"{limit['name']} {limit['kind']}", limit["value"], *figures, delayed["value"]]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--weeks", type=float, default=100_000)
    arguments.add_argument("--runs", type=int, default=10)
    given = arguments.parse_args()
    headings = ["rail", "the plan", *(f"a list each {name}" for name in REVIEWS)]
    print_table([*headings, "every repair a day late"], rows(given.weeks, given.runs))


if __name__ == "__main__":
    main()

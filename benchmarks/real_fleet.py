"""Common parts, fill rates by class, scrap and packs on 5,000 parts: their time and worth."""

from functools import partial
from typing import Any

import numpy as np

import optmodels
from benchmarks.measure import best_of, parser, print_table

GAP = 5e-4
FILL_RATES = {1: 0.98, 2: 0.95, 3: 0.90}
KINDS = {
    "one lead time": {},
    "expediting": {"expedited": True},
    "expediting, bursty demand": {"expedited": True, "bursty": True},
}
Content = dict[str, Any]


def plain(
    seed: int, parts: int, fleets: int, expedited: bool = False, bursty: bool = False
) -> Content:
    """Each part has one fleet, whose backorders are limited to 2% of its pipeline."""
    random = np.random.default_rng(seed)
    rate, time = 10 ** random.uniform(-1.7, 0.5, parts), random.uniform(3, 8, parts)
    price, ratio = (10 ** random.uniform(1.5, 4.5, parts)).round(), random.uniform(1, 3, parts)
    rows = [
        {"part": f"P{part}", "fleet": f"F{part % fleets}", "price": price[part]}
        | {"lead_time": time[part], "demand_rate": rate[part]}
        | ({"expedited_lead_time": 1, "resource": f"R{part % 2}"} if expedited else {})
        | ({"variance_to_mean": ratio[part]} if bursty else {})
        for part in range(parts)
    ]
    limits = [
        {"fleet": f"F{fleet}", "max_backorders": 0.02 * (rate * time)[fleet::fleets].sum()}
        for fleet in range(fleets)
    ]
    shops = [{"resource": f"R{shop}", "max_load": 0.1 * rate[shop::2].sum()} for shop in range(2)]
    content = {"settings": {"time_unit": "week"}, "fleets": limits, "parts": rows}
    return content | {"resources": shops * expedited}


def real(content: Content, seed: int) -> Content:
    """A third of the parts become common, a third get scrap, and the cheapest fifth packs."""
    random, parts, uses = np.random.default_rng(seed + 1), [], []
    names = [row["fleet"] for row in content["fleets"]]
    for row in content["parts"]:
        parts.append(part := row | {"class": int(random.integers(1, 4))})
        if random.random() < 1 / 3:
            part |= {"scrap_rate": random.uniform(0.02, 0.3), "purchase_lead_time": 20}
        if part["price"] < 125:
            part["pack_size"] = int(random.choice([2, 5, 10]))
        if random.random() < 1 / 3:
            users = random.choice(names, random.integers(2, len(names) + 1), replace=False).tolist()
            shares = zip(users, random.dirichlet([2] * len(users)), strict=True)
            uses += [{"part": part["part"], "fleet": f, "share": share} for f, share in shares]
            del part["fleet"]
    limits = [
        {"limit": f"Class {each}", "measure": "fill_rate", "where": f"class={each}", "at_least": at}
        for each, at in FILL_RATES.items()
    ]
    return content | {"parts": parts, "uses": uses, "limits": limits}


def unpooled(content: Content) -> Content:
    """A stock of each common part for each fleet."""
    by_name = {row["part"]: row for row in content["parts"]}
    parts = [row for row in content["parts"] if "fleet" in row]
    for use in content["uses"]:
        row, share = by_name[use["part"]], use["share"]
        own = {"part": f"{use['part']} {use['fleet']}", "fleet": use["fleet"]}
        parts.append(row | own | {"demand_rate": share * row["demand_rate"]})
        if "variance_to_mean" in row:
            parts[-1]["variance_to_mean"] = 1 + share * (row["variance_to_mean"] - 1)
    return content | {"parts": parts, "uses": []}


def by_class(content: Content) -> Content:
    """Only the fill rates of the classes are asked for."""
    return content | {"fleets": [{"fleet": row["fleet"]} for row in content["fleets"]]}


def by_part(content: Content) -> Content:
    """Each part must reach its class's fill rate by itself."""
    parts = [row | {"min_fill_rate": FILL_RATES[row["class"]]} for row in content["parts"]]
    return by_class(content) | {"parts": parts, "limits": []}


def timed(problems: list[Any], gap: float, repeats: int) -> list[object]:
    """The second problem's gap, and its time over the first's. They take turns."""
    runs = [
        [best_of(partial(optmodels.solve, problem, gap=gap), 1) for problem in problems]
        for _ in range(repeats + 1)
    ]
    before, after = np.min([[run.seconds for run in pair] for pair in runs[1:]], axis=0)
    return [f"{runs[0][1].value.gap:.4%}", after, after / before]


def row(kind: str, seed: int, parts: int, fleets: int, repeats: int) -> list[object]:
    simple = plain(seed, parts, fleets, **KINDS[kind])
    content = real(simple, seed)
    problems = [optmodels.load(each) for each in (simple, content)]
    pooled, apart, classes, each = (
        optmodels.solve(form(content), gap=GAP).objective
        for form in (dict, unpooled, by_class, by_part)
    )
    savings = [f"{1 - pooled / apart:.1%}", f"{1 - classes / each:.1%}"]
    return [kind, seed, *timed(problems, GAP, repeats), *timed(problems, 1e-4, 1), *savings]


def main() -> None:
    arguments = parser(__doc__)
    for name, default in {"parts": 5000, "fleets": 5, "seeds": 3, "repeats": 5}.items():
        arguments.add_argument(f"--{name}", type=int, default=default)
    given = arguments.parse_args()
    timing = ["gap", "seconds", "times plain"]
    by_default = [f"default: {heading}" for heading in timing]
    print_table(
        ["parts with", "seed", *timing, *by_default, "pooling saves", "class rates save"],
        (
            row(kind, seed, given.parts, given.fleets, given.repeats)
            for kind in KINDS
            for seed in range(given.seeds)
        ),
    )


if __name__ == "__main__":
    main()

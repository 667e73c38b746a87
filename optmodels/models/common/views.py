"""The sections and charts that have a row or a bar for each part."""

from collections.abc import Mapping

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.problem import Problem, Table
from optmodels.core.result import ResultData
from optmodels.core.rows import Rows, Values
from optmodels.core.schema import Kind
from optmodels.core.text import listed
from optmodels.core.view import MOST_BARS, Bars, Chart, Section, part_label

KINDS = {
    **dict.fromkeys(("Price", "Cost", "Value"), Kind.MONEY),
    **dict.fromkeys(("Fill rate", "Share", "Availability"), Kind.SHARE),
}
"""How the columns of a section are formatted, by their headers."""
_SITES_NAMED = 8


def largest_first(values: Floats, shown: Flags) -> Ints:
    """The rows that are `shown`, in descending order of their values."""
    rows = np.flatnonzero(shown)
    return rows[np.argsort(-values[rows], kind="stable")]


def part_rows(parts: Table, rows: Ints, columns: Mapping[str, Values]) -> Rows:
    """A table of these parts: their names and descriptions, and then these columns."""
    shown: dict[str, Values] = {"Part": parts.texts("part")[rows]}
    if any(parts.texts("description").tolist()):
        shown["Description"] = parts.texts("description")[rows]
    return Rows(shown | {name: np.asarray(values)[rows] for name, values in columns.items()})


def part_bars(parts: Table, title: str, axis: str, values: Floats, kind: Kind) -> list[Chart]:
    """A bar chart of the parts with the largest values; no chart if all are 0."""
    least = np.sort(values[values > 0])[-MOST_BARS:].min(initial=np.inf)
    rows = largest_first(values, values >= least)[:MOST_BARS]
    names, texts = (parts.texts(name)[rows] for name in ("part", "description"))
    labels = list(map(part_label, names, texts))
    return [Bars(title, labels, {axis: values[rows].tolist()}, axis, kind)] if labels else []


def plan_grid(problem: Problem, result: ResultData, column: str) -> Floats:
    """One column of the plan as an array by part and site."""
    return np.asarray(result.plan.columns[column]).reshape(len(problem.tables["parts"]), -1)


def by_part(problem: Problem, rows: Ints, columns: Mapping[str, Values], where: Floats) -> Rows:
    """As `part_rows`, with a last column that says in words at which sites `where` has units."""
    parts, sites = problem.tables["parts"], problem.tables["sites"].texts("site")

    def in_words(counts: Floats) -> str:
        phrases: list[str] = []
        for count in sorted(set(counts.tolist()) - {0}, reverse=True):
            names = sites[counts == count].tolist()
            places = listed(names, most=_SITES_NAMED)
            each = len(names) > 1
            if len(names) > 2 and count == counts.min():
                places, each = "every other site" if phrases else "every site", False
            phrases.append(f"{count:,} {'each ' * each}at {places}")
        return "; ".join(phrases)

    shown = part_rows(parts, rows, columns).columns
    return Rows(shown | {"Where": [in_words(counts) for counts in where[rows]]})


def purchases_section(rows: Rows, in_terminal: bool) -> Section:
    section = Section("Purchases", rows, KINDS, in_terminal=in_terminal, leads=True)
    return section.totalled("Buy", "Cost")


def cost_and_backorder_bars(parts: Table, cost: Floats, backorders: Floats) -> list[Chart]:
    return [
        *part_bars(parts, "Where the money goes", "cost", cost, Kind.MONEY),
        *part_bars(parts, "Where the backorders are", "backorders", backorders, Kind.NUMBER),
    ]

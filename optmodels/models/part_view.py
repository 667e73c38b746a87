"""Tables and charts with a row or a bar for each part."""

from collections.abc import Mapping

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.problem import Table
from optmodels.reports.view import MOST_BARS, Bars, Chart
from optmodels.rows import Rows, Values
from optmodels.schema import Kind


def largest_first(values: Floats, shown: Flags) -> Ints:
    rows = np.flatnonzero(shown)
    return rows[np.argsort(-values[rows], kind="stable")]


def part_rows(parts: Table, rows: Ints, columns: Mapping[str, Values]) -> Rows:
    """These rows of the columns, after what identifies a part."""
    shown: dict[str, Values] = {"Part": parts.texts("part")[rows]}
    if parts.given("description").any():
        shown["Description"] = parts.texts("description")[rows]
    return Rows(shown | {name: np.asarray(values)[rows] for name, values in columns.items()})


def part_bars(parts: Table, title: str, axis: str, values: Floats, kind: Kind) -> list[Chart]:
    """The parts with the largest values; no chart if all are 0."""
    rows = largest_first(values, values > 0)[:MOST_BARS]
    names, texts = (parts.texts(name)[rows] for name in ("part", "description"))
    labels = [" ".join(filter(None, pair)) for pair in zip(names, texts, strict=True)]
    return [Bars(title, labels, {axis: values[rows].tolist()}, axis, kind)] if labels else []

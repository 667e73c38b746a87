"""The table in which users state limits of their own, and the columns that its rows name."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags
from optmodels.core.problem import Table
from optmodels.core.schema import Column, Kind, TableSpec
from optmodels.core.spelling import squeezed

SEVERAL = "; "
"""Between the values of one cell that was merged from several rows."""

LIMITS = TableSpec(
    "limits",
    "One row per limit of your own, on all parts or on some: a fill rate, shelf space, a spend.",
    (
        Column("limit", Kind.NAME, "The limit's name.", ("limit name", "name"), required=True),
        Column(
            "measure",
            Kind.CHOICE,
            "What is limited. The fill rate is a mean weighted by demand; the others are sums.",
            required=True,
            choices=("backorders", "fill_rate", "cost", "stock", "buy", "expedited_rate"),
        ),
        Column("at_most", Kind.LEVEL, "The ceiling.", ("max", "ceiling")),
        Column("at_least", Kind.LEVEL, "The floor, such as 97% for a fill rate.", ("min", "floor")),
        Column(
            "where",
            Kind.TEXT,
            "Which parts count: COLUMN=VALUE, on any column of parts, yours too. Blank: all.",
        ),
        Column("weight", Kind.TEXT, "A column of parts to multiply by, such as your own volume."),
    ),
    key=("limit",),
    may_be_own=True,
)


def column_named(table: Table, name: str) -> str | None:
    """One of the user's own headers, or else the model's name for a column that the table has."""
    names = {header: column for column, header in table.headers.items()}
    names |= {column: column for column in (*table.headers, *table.extra)}
    by_letters = {squeezed(header): column for header, column in names.items()}
    return names.get(name.strip()) or by_letters.get(squeezed(name) or name)


def cells_in(table: Table, column: str) -> NDArray[Any]:
    return table.extra[column] if column in table.extra else table.columns[column]


def matching(cells: NDArray[Any], value: str) -> Flags:
    """Text matches whatever its case, and a number however it is written."""
    wanted = _comparable(value)
    if cells.dtype != object:
        is_number = isinstance(wanted, float)
        return np.isclose(cells, wanted, 1e-12, 0) if is_number else np.isnan(cells) & (not wanted)
    texts = cells.tolist()
    matches = {
        cell: wanted in map(_comparable, [cell, *str(cell).split(SEVERAL)]) for cell in set(texts)
    }
    matches[None] = wanted == ""
    return np.fromiter(map(matches.get, texts), bool, len(texts))


def _comparable(cell: object) -> float | str:
    text = " ".join(str(cell).split()).casefold()
    is_code = len(text) > 15 or "e" in text or "n" in text or "_" in text
    with suppress(ValueError):
        return text if is_code else float(text.removesuffix("%")) / 100 ** text.endswith("%")
    return text

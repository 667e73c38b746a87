"""The table in which users state limits of their own, and the columns that its rows name."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags
from optmodels.core.problem import Table
from optmodels.core.schema import Column, Kind, TableSpec
from optmodels.core.spelling import squeezed

_NUMBER = re.compile(r"(-?(?:0|[1-9]\d{0,14})(?:\.\d+)?) ?(%?)")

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
)


def column_named(table: Table, name: str) -> str | None:
    """Find the column that a limit names, by the user's header or by the model's name for it."""
    names = {header: column for column, header in table.headers.items()}
    names |= {column: column for column in (*table.headers, *table.extra)}
    by_letters = {squeezed(header): column for header, column in names.items()}
    return names.get(name.strip()) or by_letters.get(squeezed(name) or name)


def cells_in(table: Table, column: str) -> NDArray[Any]:
    return table.extra[column] if column in table.extra else table.columns[column]


def matching(cells: NDArray[Any], value: str) -> Flags:
    """Mark the cells that equal the value: as text in any case, or failing that as a number."""
    wanted = _as_number(value)
    if cells.dtype != object:
        return np.isclose(cells, wanted, 1e-12, 0) if value else np.isnan(cells)
    texts = cells.tolist()
    found = {cell for cell in set(texts) if _as_text(cell) == _as_text(value)}
    found = found or {cell for cell in set(texts) if _as_number(cell) == wanted}
    return np.fromiter((cell in found for cell in texts), bool, len(texts))


def _as_text(cell: object) -> str:
    return "" if cell is None else " ".join(str(cell).split()).casefold()


def _as_number(cell: object) -> float:
    """Read a number or a percentage. Text, and a code such as 007, give NaN."""
    found = _NUMBER.fullmatch(_as_text(cell))
    return float(found[1]) / (100 if found[2] else 1) if found else np.nan

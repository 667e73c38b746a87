"""Raw cells, as every container hands them over."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Ints
from optmodels.core.errors import Fault

Cells = NDArray[np.object_]
"""Text, numbers and dates as the container had them. A blank cell is the empty string."""


@dataclass(frozen=True)
class Sheet:
    name: str
    cells: Cells
    """By row and column."""
    file: str | None = None
    place: str | None = None
    tidy: bool = False
    """The header is the first row, every other row is data, and those are numbered from 1."""
    separator: str | None = None
    widths: Ints | None = None
    """The number of fields on each line of a text file."""

    def fault(self, message: str, row: int | None = None, column: str | None = None) -> Fault:
        """A fault in the row at this index."""
        number = None if row is None else int(row) + (not self.tidy)
        return Fault(message, self.file, self.place, number, column)


@dataclass(frozen=True)
class Book:
    """Everything in one container."""

    sheets: Sequence[Sheet]
    form: Literal["document", "workbook", "folder", "table"]
    file: str | None = None
    paths: tuple[Path, ...] = ()
    settings: Sequence[tuple[object, object]] = ()
    """A document's settings. Other containers have a sheet for them."""


def cells_of(values: Sequence[object]) -> Cells:
    """One cell per value, even where the values are sequences themselves."""
    return np.fromiter(values, object, len(values))


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def blank(cells: Cells) -> Flags:
    return np.fromiter(map(is_blank, cells), bool, len(cells))


def blank_rows(cells: Cells) -> Flags:
    """The rows that hold nothing. Most rows are settled by their first cell."""
    rows = np.arange(len(cells))
    for column in cells.T:
        rows = rows[blank(column[rows])]
    flags = np.zeros(len(cells), bool)
    flags[rows] = True
    return flags


def column_letters(index: int) -> str:
    """As a spreadsheet heads the column at this index."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def text_of(cell: object) -> str:
    """As a spreadsheet shows it, so that its `1.0` is `1`."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float | np.floating):
        number = float(cell)
        return str(int(number)) if number.is_integer() and abs(number) < 2**63 else f"{number:.15g}"
    return str(cell).removesuffix(" 00:00:00")

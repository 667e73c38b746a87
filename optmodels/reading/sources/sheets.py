"""Raw cells, as every container hands them over."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Ints
from optmodels.core.errors import Fault

Cells = NDArray[np.object_]
"""Text, numbers and dates as the container had them. A blank cell is the empty string."""

_MANY_CELLS = 20_000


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

    def turned(self) -> "Sheet":
        """With its columns for rows."""
        place = f"{self.place or 'table'} (read across, so that row 2 is column B)"
        return replace(self, cells=self.cells.T, place=place, tidy=False, widths=None)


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


def distinct(cells: Cells) -> tuple[Cells, Ints]:
    """The different cells in their order, and which of them each cell is."""
    codes: defaultdict[object, int] = defaultdict(count().__next__)
    try:
        which = np.fromiter(map(codes.__getitem__, cells.tolist()), np.int64, len(cells))
    except TypeError:  # A document may have a list in a cell.
        return cells, np.arange(len(cells))
    return cells_of(list(codes)), which


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def blank(cells: Cells) -> Flags:
    if len(cells) > _MANY_CELLS:
        with suppress(TypeError):
            blanks = set(filter(is_blank, set(each := cells.tolist())))
            return np.fromiter(map(blanks.__contains__, each), bool, len(cells))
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

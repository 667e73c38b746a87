"""Raw cells, as every container hands them over."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import count
from operator import not_
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Ints
from optmodels.core.errors import Fault

Cells = NDArray[np.object_]
"""Text, numbers and dates as the container had them. A blank cell is the empty string."""

Coded = tuple[Cells, NDArray[Any]]
"""The different cells of a column in their order, and which of them each cell is."""

TIME_OF_DAY = re.compile(r"[ tT]\d{1,2}:\d\d.*")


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
    coded: Mapping[int, Coded] = field(default_factory=dict)
    """The columns that were at hand in that form."""

    def distinct(self, rows: Ints, position: int) -> Coded:
        if position not in self.coded:
            return distinct(self.cells[rows, position])
        cells, codes = self.coded[position][0], self.coded[position][1][rows]
        occurs = np.bincount(codes, minlength=len(cells)) > 0
        return cells[occurs], (np.cumsum(occurs) - 1).take(codes)

    def distinct_days(self, rows: Ints, position: int) -> Coded:
        """Like `distinct`, after the time of day has been cut from each date."""
        moments, moment_of_row = self.distinct(rows, position)
        days, day_of_moment = distinct(cells_of([_day(moment) for moment in moments]))
        return days, day_of_moment[moment_of_row]

    def blank(self, rows: Ints, position: int) -> Flags:
        if position not in self.coded or len(rows) < len(self.coded[position][0]) // 2:
            return blank(self.cells[rows, position])
        if position not in self._blanks:
            cells, codes = self.coded[position]
            self._blanks[position] = blank(cells).take(codes)
        return self._blanks[position][rows]

    @cached_property
    def _blanks(self) -> dict[int, Flags]:
        return {}

    def fault(self, message: str, row: int | None = None, column: str | None = None) -> Fault:
        """A fault in the row at this index."""
        number = None if row is None else int(row) + (not self.tidy)
        return Fault(message, self.file, self.place, number, column)

    def turned(self) -> "Sheet":
        """With its columns for rows."""
        place = f"{self.place or 'table'} (read across, so that row 2 is column B)"
        return replace(self, cells=self.cells.T, place=place, tidy=False, widths=None, coded={})


@dataclass(frozen=True)
class Book:
    """Everything in one container."""

    sheets: Sequence[Sheet]
    form: Literal["document", "workbook", "folder", "table"]
    file: str | None = None
    paths: tuple[Path, ...] = ()
    settings: Sequence[tuple[object, object]] = ()
    """A document's settings. Other containers have a sheet for them."""
    foreign_words: tuple[str, bytes] | None = None
    """A file that was read as cp1252 by default, and a sample of its words that are not ASCII."""


def cells_of(values: Sequence[object]) -> Cells:
    """One cell per value, even where the values are sequences themselves."""
    return np.fromiter(values, object, len(values))


def distinct(cells: Cells) -> Coded:
    codes: defaultdict[object, int] = defaultdict(count().__next__)
    try:
        which = np.fromiter(map(codes.__getitem__, cells.tolist()), np.int64, len(cells))
    except TypeError:  # A document may have a list in a cell.
        return cells, np.arange(len(cells))
    return cells_of(list(codes)), which


def _day(cell: object) -> object:
    if isinstance(cell, datetime):
        return cell.date()
    return TIME_OF_DAY.sub("", cell) if isinstance(cell, str) else cell


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def blank(cells: Cells) -> Flags:
    try:
        return np.fromiter(map(not_, map(str.strip, cells.tolist())), bool, len(cells))
    except TypeError:  # Not all are text.
        return np.fromiter(map(is_blank, cells), bool, len(cells))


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

"""Raw cells, as every container hands them over."""

import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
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
"""The distinct cells of a column in order of appearance, and each cell's index among them."""

TIME_OF_DAY = re.compile(r"[ tT]\d{1,2}:\d\d.*")


class ColumnStore(ABC):
    """Cells that become Python strings only when they are indexed, as an array would be.

    A ledger has millions of rows, and most of its columns are never read.
    """

    shape: tuple[int, int]

    @abstractmethod
    def distinct(self, rows: Ints, position: int, as_days: bool = False) -> Coded: ...

    @abstractmethod
    def blank(self, rows: Ints, position: int) -> Flags: ...

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @cached_property
    def _indices(self) -> list[Ints]:
        return [np.arange(length) for length in self.shape]

    def __getitem__(self, key: Any) -> Any:
        """Select rows and columns, each by an index, a slice or an array, or both by `np.ix_`."""
        keys = key if isinstance(key, tuple) else (key, slice(None))
        rows, positions = (every[own] for every, own in zip(self._indices, keys, strict=True))
        cells = np.empty((rows.size, positions.size), object, order="F")
        for column, position in zip(cells.T, positions.ravel(), strict=True):
            different, codes = self.distinct(rows.ravel(), position)
            column[:] = different[codes]
        return cells[slice(None) if rows.ndim else 0, slice(None) if positions.ndim else 0]


@dataclass(frozen=True)
class Sheet:
    name: str
    cells: Cells
    """By row and column. A very long text file has a `ColumnStore`, which is indexed alike."""
    file: str | None = None
    place: str | None = None
    tidy: bool = False
    """Whether the header is the first row and all other rows are data, numbered from 1."""
    separator: str | None = None
    widths: Ints | None = None
    """The number of fields on each line of a text file."""

    def distinct(self, rows: Ints, position: int) -> Coded:
        if isinstance(self.cells, ColumnStore):
            return self.cells.distinct(rows, position)
        return distinct(self.cells[rows, position])

    def distinct_days(self, rows: Ints, position: int) -> Coded:
        """Like `distinct`, after the time of day has been cut from each date."""
        if isinstance(self.cells, ColumnStore):
            return self.cells.distinct(rows, position, as_days=True)
        moments, moment_of_row = self.distinct(rows, position)
        days, day_of_moment = distinct(cells_of([_day(moment) for moment in moments]))
        return days, day_of_moment[moment_of_row]

    def blank(self, rows: Ints, position: int) -> Flags:
        if isinstance(self.cells, ColumnStore):
            return self.cells.blank(rows, position)
        return blank(self.cells[rows, position])

    def fault(self, message: str, row: int | None = None, column: str | None = None) -> Fault:
        """A fault in the row at this index."""
        number = None if row is None else int(row) + (not self.tidy)
        return Fault(message, self.file, self.place, number, column)

    def transposed(self) -> "Sheet":
        place = f"{self.place or 'table'} (read across, so that row 2 is column B)"
        return replace(self, cells=self.cells[:].T, place=place, tidy=False, widths=None)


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
    """Return a spreadsheet's letters for the column at this index."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def text_of(cell: object) -> str:
    """Return a cell's text as a spreadsheet shows it, so that 1.0 is `1`."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float | np.floating):
        number = float(cell)
        return str(int(number)) if number.is_integer() and abs(number) < 2**63 else f"{number:.15g}"
    return str(cell).removesuffix(" 00:00:00")

"""The sizes past which a file is refused before it can exhaust the machine."""

from collections.abc import Collection, Sequence

import numpy as np

from optmodels.core.errors import Fault, InputError
from optmodels.reading.sources.sheets import Cells, column_letters

MOST_BYTES = 2_000_000_000
"""The limit on one file, and on what a workbook unpacks to."""
MOST_ROWS = 20_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 200_000_000
"""The limit on one sheet, and on a history's parts times periods."""
LONGEST_CELL = 131_072
"""The limit on the characters of a cell in a text file."""
LARGEST_NUMBER = 1e15
HARMLESS_CELLS = 5_000_000
_MOST_WASTE = 4


def check_bytes(size: int, file: str) -> None:
    if size > MOST_BYTES:
        message = f"it holds {size:,} bytes, and the limit is {MOST_BYTES:,}. Split the problem."
        raise InputError([Fault(message, file)])


def check_shape(rows: int, columns: int, file: str | None, place: str | None) -> None:
    sizes = [
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ]
    for size, limit, what in sizes:
        if size > limit:
            message = (
                f"it reaches row {rows:,} and column {columns:,}, and the limit is {limit:,} "
                f"{what}. Delete any stray cell far from the table, or split the problem."
            )
            raise InputError([Fault(message, file, place)])


def padded(rows: Sequence[Sequence[object]], file: str, place: str | None = None) -> Cells:
    """Fill rows of any lengths with blanks to make one rectangle, unless that is too large."""
    width = max(map(len, rows), default=0)
    check_shape(len(rows), width, file, place)
    cells = np.full((len(rows), width), "", object)
    for target, row in zip(cells, rows, strict=True):
        target[: len(row)] = row
    return cells


class Extent:
    """The rows and columns in which a sheet has something.

    A cell far from its table would make the workbook reader allocate all the blanks in between.
    """

    def __init__(self) -> None:
        self._column_at: dict[int, int] = {}
        self._row_at: dict[int, int] = {}

    def add(self, row: int, column: int) -> None:
        self._column_at[row], self._row_at[column] = column, row

    def check(self, file: str, place: str) -> None:
        """Refuse a sheet that is too large, or that is large only through a stray cell."""
        rows, columns = self._column_at, self._row_at
        height, width = max(rows, default=-1) + 1, max(columns, default=-1) + 1
        if height * width > max(HARMLESS_CELLS, _MOST_WASTE * len(rows) * len(columns)):
            is_below = _waste(rows) >= _waste(columns)
            row = height - 1 if is_below else columns[width - 1]
            column = rows[height - 1] if is_below else width - 1
            message = (
                f"cell {column_letters(column)}{row + 1} stands far from all else, and the "
                f"{height * width:,} cells up to it are too many to read. Delete its "
                f"{'row' if is_below else 'column'}, or move it next to the table."
            )
            raise InputError([Fault(message, file, place, row + 1, column_letters(column))])
        check_shape(height, width, file, place)


def _waste(used: Collection[int]) -> float:
    return (max(used) + 1) / len(used)

"""A cell far from its table makes the workbook reader allocate all the blanks in between."""

from collections.abc import Collection

from optmodels.errors import Fault, InputError
from optmodels.files.limits import check_shape
from optmodels.files.sheets import column_letters

HARMLESS_CELLS = 5_000_000
_MOST_WASTE = 4


class Extent:
    """The rows and columns in which a sheet has something."""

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

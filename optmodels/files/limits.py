"""The sizes past which a file is refused before it can exhaust the machine."""

from optmodels.errors import Fault, InputError

MOST_BYTES = 2_000_000_000
"""Of one file, and of what a workbook unpacks to."""
MOST_ROWS = 20_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 200_000_000
"""Of one sheet, and of a history as parts times periods."""
LARGEST_NUMBER = 1e15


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

"""Copies of a problem's tables with other cells or other rows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Ints
from optmodels.core.problem import Problem, Table


def with_tables(problem: Problem, *tables: Table) -> Problem:
    return replace(problem, tables={**problem.tables, **{table.name: table for table in tables}})


def with_cells(table: Table, rows: Flags | Ints, **cells: Any) -> Table:
    """Set these rows of each named column, to one value or to one for each of the rows."""
    changed = {name: table.columns[name].copy() for name in cells}
    for name, values in cells.items():
        changed[name][rows] = values
    return table.with_columns(changed)


def take_rows(table: Table, rows: Ints) -> Table:
    """These rows in this order. They may repeat, and -1 gives a blank row."""

    numbers = np.arange(1, len(table) + 1) if table.row_numbers is None else table.row_numbers
    return replace(
        table,
        columns=taken(table.columns, rows),
        extra=taken(table.extra, rows),
        cell_units=taken(table.cell_units, rows),
        weights=taken(table.weights, rows),
        row_numbers=np.append(numbers, numbers.max(initial=0) + 1)[rows],
    )


def taken(columns: Mapping[str, NDArray[Any]], rows: Ints) -> dict[str, NDArray[Any]]:
    """These rows of each column, with a blank for -1."""
    return {
        name: np.append(values, np.array(None) if values.dtype == object else np.nan)[rows]
        for name, values in columns.items()
    }

"""The user's own columns that their limits name."""

from dataclasses import replace

from optmodels.core.limit_table import column_named
from optmodels.core.problem import Table
from optmodels.core.schema import Column, Kind
from optmodels.reading.cells.values import ColumnReader
from optmodels.reading.tables.reader import TableReader, number_style

_WEIGHT = Column("weight", Kind.NUMBER, "")


def named_in(limits: Table, column: str, main: Table) -> list[str]:
    """The own headers of a table that `where` or `weight` names."""
    cells = dict.fromkeys(filter(None, limits.texts(column)))
    names = (column_named(main, cell.partition("=")[0]) for cell in cells)
    return [name for name in dict.fromkeys(names) if name and name in main.extra]


def with_weights(main: Table, limits: Table, reader: TableReader) -> Table:
    """`reader` is that of the parts."""
    frame, weights = reader.frame, {}
    style = number_style(frame, reader.settings["decimal_mark"])
    for header in named_in(limits, "weight", main):
        cells = ColumnReader(
            _WEIGHT,
            lambda row, said, header=header: frame.fault(row, header, said),  # type: ignore[misc]
            style,
            reader.findings,
        )
        weights[header] = cells.read(frame.cells(frame.extra[header])).array
    return replace(main, weights=weights) if weights else main

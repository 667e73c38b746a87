"""From the quantities of a wide or long history to one whole number per part and period."""

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.schema import Column, Kind
from optmodels.reading.cells.numbers import NumberStyle
from optmodels.reading.cells.values import ColumnReader
from optmodels.reading.findings import Findings
from optmodels.reading.mapping import Field, TableMapping
from optmodels.reading.sources.sheets import distinct
from optmodels.reading.tables.reader import number_style

_QUANTITY = Column("quantity", Kind.COUNT, "")
_MANY = 20_000
"""Beyond this many cells, equal ones are read once, and a fault names the first of them."""
_MOST_PLACED = 200


def read_quantities(
    mapping: TableMapping, fields: list[Field], style: NumberStyle, findings: Findings
) -> Floats:
    """Read these columns as they are written, by row and column. A blank is NaN."""
    which: Ints | None
    if len(fields) == 1 and len(mapping.rows) > _MANY:
        different, which = mapping.distinct(fields[0].position)
    else:
        positions = np.array([field.position for field in fields])
        cells = mapping.sheet.cells[np.ix_(mapping.rows, positions)].ravel()
        different, which = distinct(cells) if len(cells) > _MANY else (cells, None)

    def locate(index: int | None, message: str) -> Fault:
        if index is not None and which is not None:
            index = int((which == index).argmax()) if len(findings.faults) < _MOST_PLACED else None
        row, column = (None, 0) if index is None else divmod(index, len(fields))
        return mapping.fault(row, fields[column].header, message)

    style = number_style(mapping, style)
    numbers = ColumnReader(_QUANTITY, locate, style, findings, fields[0].unit, signed=True)
    values = numbers.read(different).array
    return (values if which is None else values[which]).reshape(len(mapping.rows), len(fields))


def add_by_period(shape: tuple[int, int], part: Ints, period: Ints, numbers: Floats) -> Floats:
    """Totals by part and period, NaN where there is none. A part or period of -1 is left out."""
    known = (part[:, None] >= 0) & (period >= 0) & ~np.isnan(numbers)
    cell, size = (part[:, None] * shape[1] + period)[known], shape[0] * shape[1]
    totals = np.bincount(cell, numbers[known], size).astype(float, copy=False)
    is_blank = np.ones(size, bool)
    is_blank[cell] = False
    totals[is_blank] = np.nan
    return totals.reshape(shape)


def settle_returns(quantities: Floats) -> None:
    """Set each negative total to 0, and cancel that much of the latest earlier demand."""
    rows = np.flatnonzero((quantities < 0).any(axis=1))
    owed = np.zeros(len(rows))
    for period in reversed(range(quantities.shape[1] if len(rows) else 0)):
        net = quantities[rows, period] - owed
        quantities[rows, period] = np.maximum(net, 0)
        owed = np.where(net == net, np.maximum(-net, 0), owed)


def make_whole(quantities: Floats) -> int:
    """Round each part's running total, which keeps its mean. Returns the number of fractions."""
    is_fraction = np.floor(quantities) < quantities
    rows = is_fraction.any(axis=1)
    totals = np.round(np.nancumsum(quantities[rows], axis=1))
    quantities[rows] = np.diff(totals, prepend=0) + 0 * quantities[rows]
    return int(is_fraction.sum())

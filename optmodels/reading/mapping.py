"""Where a table stands on a sheet, and which of the sheet's columns is which."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.schema import TableSpec
from optmodels.reading.cells.units import NO_UNIT, Unit
from optmodels.reading.cells.values import Locate
from optmodels.reading.sources.sheets import Cells, Coded, Sheet

PLUS, ELSE = "+", "|"
"""How `--column` joins headers: their sum, or the first that is neither blank nor 0."""


class Field(NamedTuple):
    """A column of the sheet."""

    position: int
    header: str
    unit: Unit = NO_UNIT
    """The unit that the header names."""
    others: tuple["Field", ...] = ()
    """Further columns that give the same thing, joined by `PLUS` or `ELSE`."""
    joined_by: str = PLUS
    is_complement: bool = False
    """The cells hold 1 minus the share that is wanted."""

    @property
    def columns(self) -> tuple["Field", ...]:
        return self, *self.others

    def joined(self, first: Floats, other: Floats) -> Floats:
        """Combine two columns' numbers by `joined_by`. A blank is NaN."""
        is_both = (first == first) & (other == other)
        both = first + other if self.joined_by == PLUS else np.where(first == 0, other, first)
        return np.where(is_both, both, np.fmax(first, other))


@dataclass(frozen=True)
class TableMapping:
    sheet: Sheet
    spec: TableSpec
    rows: Ints
    """The rows of the sheet that hold data."""
    fields: dict[str, Field]
    """The sheet's column for each of the model's columns, by its name."""
    roles: dict[str, Field] = field(default_factory=dict)
    """The columns that say how to read others, such as `currency` or `location`."""
    periods: dict[str, Field] = field(default_factory=dict)
    """The columns of a wide history, by their period as `read_period` takes it."""
    extra: dict[str, int] = field(default_factory=dict)
    """The position of each of the user's own columns, including those with a role."""
    name_rows: Ints | None = None
    """Where a name stands only in the first of its rows: that row, for each of `rows`."""

    @classmethod
    def empty(cls, spec: TableSpec, file: str | None) -> "TableMapping":
        """Make the mapping of a table that the file does not have."""
        sheet = Sheet(spec.name, np.empty((0, 0), object), file, f"table {spec.name}", tidy=True)
        return cls(sheet, spec, np.zeros(0, np.int64), {})

    @property
    def is_canonical(self) -> bool:
        """Whether every header is its column's exact name, whose meaning our format defines."""
        headers = {name: field.header for name, field in self.fields.items()}
        if any("_" in name for name in headers):  # `LEAD_TIME` is ours, but `Price` is anyone's.
            headers = {name: header.casefold() for name, header in headers.items()}
        return all(header == name for name, header in headers.items())

    @property
    def unused(self) -> dict[str, int]:
        """The user's own columns that have no role."""
        taken = {each.position for role in self.roles.values() for each in role.columns}
        return {header: place for header, place in self.extra.items() if place not in taken}

    def at(self, indices: Ints) -> "TableMapping":
        """Return the mapping with only the data rows at these indices."""
        names = None if self.name_rows is None else self.name_rows[indices]
        return replace(self, rows=self.rows[indices], name_rows=names)

    def cells(self, position: int) -> Cells:
        return self.sheet.cells[self._rows_of(position), position]

    def distinct(self, position: int) -> Coded:
        return self.sheet.distinct(self._rows_of(position), position)

    def fault(self, row: int | None, header: str | None, message: str) -> Fault:
        """A fault in the data row at this index."""
        return self.sheet.fault(message, None if row is None else self.rows[row], header)

    def locator(self, header: str) -> Locate:
        return lambda row, message: self.fault(row, header, message)

    def _rows_of(self, position: int) -> Ints:
        if self.name_rows is None or position != self.fields[self.spec.key[0]].position:
            return self.rows
        return self.name_rows

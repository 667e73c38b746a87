"""Values that the user gives outside any table: settings, and what `--set` changes in a table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from evaluators.arrays import Flags
from optmodels.core.errors import Fault
from optmodels.core.problem import Texts
from optmodels.core.schema import Column, TableSpec
from optmodels.core.spelling import suggestion
from optmodels.core.text import quoted
from optmodels.reading.cells.numbers import NumberStyle
from optmodels.reading.cells.units import NO_UNIT, Unit
from optmodels.reading.cells.values import ColumnReader, Values
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import cells_of


@dataclass(frozen=True)
class Entry:
    """One name and its value, as they were written."""

    name: str
    cell: object
    place: Fault
    separator: str | None = ","
    unit: Unit = NO_UNIT

    def fault(self, message: str) -> Fault:
        return replace(self.place, message=message)

    def read(self, column: Column, findings: Findings, style: NumberStyle | None = None) -> Values:
        """Parse the value. The file's `style` does not apply to a flag or a config."""
        is_typed = (self.place.table or "").startswith(("--set", "[set]"))
        if is_typed or style is None:
            style = NumberStyle(None, ",", is_typed=True)
        else:
            style = replace(style, separator=self.separator)
        reader = ColumnReader(column, lambda _, said: self.fault(said), style, findings, self.unit)
        values = reader.read(cells_of(["" if self.cell is None else self.cell]))
        return replace(values, setting=self.name)


@dataclass(frozen=True)
class Change:
    """A new value for a whole column, or for one cell."""

    entry: Entry
    spec: TableSpec
    column: Column
    row: str | None
    """The row's key, its names joined by dots; None for every row."""

    def rows(self, keys: Mapping[str, Texts], findings: Findings) -> Flags:
        columns = [keys[name] for name in self.spec.key]
        if not len(columns[0]):
            findings.faults.append(self.entry.fault(f"the table {self.spec.name} has no rows."))
        if self.row is None or not len(columns[0]):
            return np.ones(len(columns[0]), bool)
        names = [".".join(map(str, key)) for key in zip(*columns, strict=True)]
        which: Flags = np.array(names, object) == self.row
        if not which.any():
            message = f"{self.spec.name} has no row {quoted(self.row)}."
            findings.faults.append(self.entry.fault(f"{message} {suggestion(self.row, names)}"))
        return which

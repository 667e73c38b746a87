"""What `--set` changes in a table: a whole column, or one cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evaluators.arrays import Flags
from optmodels.core.problem import Texts
from optmodels.core.schema import Column, Schema, TableSpec
from optmodels.core.spelling import squeezed, suggestion
from optmodels.core.text import quoted
from optmodels.reading.findings import Findings
from optmodels.reading.tables.headers import Lexicon
from optmodels.reading.tables.settings import Entry


@dataclass(frozen=True)
class Change:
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


def changes_of(entries: Sequence[Entry], schema: Schema, findings: Findings) -> list[Change]:
    """Whole columns first, so that a cell's change holds whichever was given first."""
    changes = []
    for entry in entries:
        table, *row, name = entry.name.split(".")
        spec = next((s for s in schema.tables if squeezed(s.name) == squeezed(table)), None)
        meaning = spec and Lexicon(spec.columns).meaning(name)
        if spec is None:
            advice = suggestion(table, (spec.name for spec in schema.tables))
            findings.faults.append(entry.fault(f"there is no table {quoted(table)}. {advice}"))
        elif not meaning:
            advice = suggestion(name, (column.name for column in spec.columns))
            findings.faults.append(entry.fault(f"there is no column {quoted(name)}. {advice}"))
        elif meaning.column.name in spec.key:
            findings.faults.append(entry.fault("this column names the rows. Edit it in the file."))
        else:
            with_unit = replace(entry, unit=meaning.unit)
            changes.append(Change(with_unit, spec, meaning.column, ".".join(row) or None))
    return sorted(changes, key=lambda change: change.row is not None)

"""Several rows of a table that are about one part, as one row."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Ints
from optmodels.core.problem import History, Table, Texts
from optmodels.core.schema import Column, Kind, TableSpec
from optmodels.core.text import quoted
from optmodels.reading.findings import Findings


def first_rows(names: Texts, within: Sequence[object]) -> Ints | None:
    """For each row, the first that names its part; None if each has its own.

    A row that repeats both its part and what it is `within` is left as it is.
    """
    first = np.arange(len(names))
    starts: dict[str, int] = {}
    seen = set()
    for row, key in enumerate(zip(names, within, strict=True)):
        if None not in key and key not in seen:
            first[row] = starts.setdefault(key[0], row)
            seen.add(key)
    return first if len(set(first.tolist())) < len(first) else None


@dataclass(frozen=True)
class RowGroups(ABC):
    table: Table
    """As it was read."""
    spec: TableSpec
    first: Ints
    """For each row, the first that names its part."""
    sharers: ClassVar[str]
    """What the rows of a part stand for."""

    @abstractmethod
    def _combined(self, column: Column, is_blank: Flags, findings: Findings) -> NDArray[Any] | None:
        """For each row its part's value; None where the rows must agree."""

    @property
    def _held(self) -> set[str]:
        """The columns that count stock."""
        return {name for c in self.spec.columns if c.adds_to for name in (c.name, c.adds_to)}

    @property
    def _kept(self) -> Ints:
        return np.unique(self.first)

    @property
    def _is_repeated(self) -> Flags:
        return np.bincount(self.first)[self.first] > 1

    def merged(self, blanks: Mapping[str, Flags], findings: Findings) -> Table:
        """One row for each part."""
        table, kept, columns = self.table, self._kept, {}
        cell_units = dict(table.cell_units)
        for column in self.spec.columns:
            name, values = column.name, table.columns[column.name]
            if (combined := self._combined(column, blanks[name], findings)) is not None:
                values = combined
            elif column.kind is Kind.TEXT:
                values = values[self._source(~blanks[name])]
            else:
                values = self._agreed(name, values, ~blanks[name], findings)
            if name in cell_units:
                units = cell_units[name]
                is_same = values == table.columns[name]
                cell_units[name] = self._agreed(name, units, is_same, findings)[kept]
            columns[name] = values[kept]
        weights = {
            header: self._agreed(header, values, values == values, findings)[kept]
            for header, values in table.weights.items()
        }
        return replace(
            table,
            columns=columns,
            extra={header: self._joined(cells)[kept] for header, cells in table.extra.items()},
            row_numbers=self._row_numbers[kept],
            cell_units=cell_units,
            weights=weights,
            carried={header: self._joined(cells)[kept] for header, cells in table.carried.items()},
        )

    def summed(self, history: History) -> History:
        """From a history with a row for each row that was read."""
        quantities, place = history.quantities, np.searchsorted(self._kept, self.first)
        total, seen = np.zeros((2, place.max() + 1, quantities.shape[1]))
        np.add.at(total, place, np.nan_to_num(quantities))
        np.add.at(seen, place, quantities == quantities)
        return replace(history, quantities=np.where(seen > 0, total, np.nan))

    @property
    def _row_numbers(self) -> Ints:
        given = self.table.row_numbers
        return np.arange(1, len(self.table) + 1) if given is None else given

    def _source(self, is_given: Flags) -> Ints:
        """For each row, its part's first row with a value, if it has any."""
        source, rows = np.arange(len(is_given)), np.flatnonzero(is_given)
        parts, at = np.unique(self.first[rows], return_index=True)
        source[parts] = rows[at]
        return source[self.first]

    def _agreed(
        self, column: str, values: NDArray[Any], is_given: Flags, findings: Findings
    ) -> NDArray[Any]:
        source = self._source(is_given)
        differs = values != values[source]
        if values.dtype != object:
            differs = ~np.isclose(values, values[source], 1e-9, 0)
        names = self.table.texts(self.spec.key[0])
        for row in np.flatnonzero(is_given & differs).tolist():
            message = (
                f"{quoted(names[row])} has another {column} in row "
                f"{self._row_numbers[source[row]]}. Its {self.sharers} share one stock: "
                "make them agree, or give the parts different names."
            )
            findings.faults.append(self.table.fault(row, column, message))
        return np.asarray(values[source])

    def _joined(self, cells: Texts) -> Texts:
        """Each first row with all the values of its part."""
        found: dict[int, dict[object, None]] = {}
        for row in np.flatnonzero(self._is_repeated & np.not_equal(cells, np.array(None))).tolist():
            found.setdefault(self.first[row], {})[cells[row]] = None
        joined = cells.copy()
        for row, values in found.items():
            joined[row] = "; ".join(map(str, values)) if len(values) > 1 else next(iter(values))
        return joined

"""A part that stands in several rows, one for each fleet, as one row and a table of its uses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.problem import History, Table, Texts
from optmodels.core.schema import Column, Kind, TableSpec
from optmodels.core.text import quoted
from optmodels.reading.findings import Findings


@dataclass(frozen=True)
class Repeats:
    table: Table
    """As it was read."""
    spec: TableSpec
    uses: TableSpec
    first: Ints
    """For each row, the first that names its part."""

    @classmethod
    def of(cls, table: Table, spec: TableSpec, uses: TableSpec) -> "Repeats | None":
        """None if no part stands for two fleets. A row that repeats both is left as it is."""
        names, fleets = (table.texts(column) for column in uses.key)
        if uses.key[-1] not in table.headers or len(set(names)) == len(names):
            return None
        first = np.arange(len(table))
        starts: dict[str, int] = {}
        seen = set()
        for row, key in enumerate(zip(names, fleets, strict=True)):
            if None not in key and key not in seen:
                first[row] = starts.setdefault(key[0], row)
                seen.add(key)
        return cls(table, spec, uses, first) if len(set(first.tolist())) < len(first) else None

    @property
    def _kept(self) -> Ints:
        return np.unique(self.first)

    @property
    def _is_repeated(self) -> Flags:
        return np.bincount(self.first)[self.first] > 1

    def merged(self, blanks: Mapping[str, Flags], findings: Findings) -> Table:
        """One row for each part. What differs by fleet is blank there, and is in `as_uses`."""
        table, kept, columns = self.table, self._kept, {}
        by_fleet = {column.name for column in self.uses.columns} - {self.uses.key[0]}
        held = {name for c in self.spec.columns if c.adds_to for name in (c.name, c.adds_to)}
        cell_units = dict(table.cell_units)
        for column in self.spec.columns:
            name, values = column.name, table.columns[column.name]
            if name in by_fleet:
                values = np.where(self._is_repeated, _blank(column), values)
            elif name in held:
                values = self._held(name, blanks[name], findings)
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

    def as_uses(self, history: History | None, until: str | None) -> Table:
        """Where each row has a history of its own, that gives the shares, `until` some period."""
        table, rows = self.table, self._is_repeated
        columns = {
            column.name: table.columns.get(column.name, np.full(len(table), np.nan))[rows]
            for column in self.uses.columns
        }
        if history is not None:
            last = history.position(until or "")
            own = np.nansum(history.quantities[:, : None if last is None else last + 1], axis=1)
            total, count = np.bincount(self.first, own)[self.first], np.bincount(self.first)
            share = np.divide(own, total, out=1 / count[self.first], where=total > 0)
            has_none = (total == 0) & (table.given("demand_rate") | table.given("mtbf"))
            has_none = np.bincount(self.first, has_none)[self.first] > 0
            columns["share"] = np.where(has_none, np.nan, share)[rows]
        extra = {header: self._filled(cells)[rows] for header, cells in table.extra.items()}
        places = table.file, table.place, table.headers, self._row_numbers[rows]
        return Table(self.uses.name, columns, extra, *places)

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
        names = self.table.texts(self.uses.key[0])
        for row in np.flatnonzero(is_given & differs).tolist():
            message = (
                f"{quoted(names[row])} has another {column} in row "
                f"{self._row_numbers[source[row]]}. Its fleets share one stock: make them agree, "
                "or give the parts different names."
            )
            findings.faults.append(self.table.fault(row, column, message))
        return np.asarray(values[source])

    def _held(self, column: str, is_blank: Flags, findings: Findings) -> Floats:
        """Each row may give the one stock, or its fleet's piece of it."""
        values = np.nan_to_num(self.table.numbers(column))
        once = values[self._source(~is_blank)]
        differs = np.bincount(self.first, ~is_blank & (values != once))[self.first] > 0
        is_doubtful = np.bincount(self.first, values > 0)[self.first] > 1
        for rows, reading in (
            (is_doubtful & differs, "differ, and were added up"),
            (is_doubtful & ~differs, "are the same, and were counted once"),
        ):
            if rows.any():
                message = (
                    f"the values in a part's rows {reading}. "
                    "If that is wrong, give the whole number in one row and 0 in the others."
                )
                findings.warn(self.table.fault(int(rows.argmax()), column, message))
        return np.where(differs, np.bincount(self.first, values)[self.first], once)

    def _filled(self, cells: Texts) -> Texts:
        """A blank takes its part's first value."""
        is_given = np.asarray(np.not_equal(cells, np.array(None)))
        return np.where(is_given, cells, cells[self._source(is_given)])

    def _joined(self, cells: Texts) -> Texts:
        """Each first row with all the values of its part."""
        found: dict[int, dict[object, None]] = {}
        for row in np.flatnonzero(self._is_repeated & np.not_equal(cells, np.array(None))).tolist():
            found.setdefault(self.first[row], {})[cells[row]] = None
        joined = cells.copy()
        for row, values in found.items():
            joined[row] = "; ".join(map(str, values)) if len(values) > 1 else next(iter(values))
        return joined


def _blank(column: Column) -> Any:
    if not column.kind.numeric:
        return np.array(None)
    return np.nan if column.default is None else column.default

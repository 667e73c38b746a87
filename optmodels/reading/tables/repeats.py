"""A part that stands in several rows, one for each fleet, as one row and a table of its uses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats
from optmodels.core.problem import History, Table, Texts
from optmodels.core.schema import Column, TableSpec
from optmodels.reading.findings import Findings
from optmodels.reading.tables.row_groups import RowGroups, first_rows


@dataclass(frozen=True)
class Repeats(RowGroups):
    uses: TableSpec
    sharers = "fleets"

    @classmethod
    def of(cls, table: Table, spec: TableSpec, uses: TableSpec) -> "Repeats | None":
        """None if no part stands for two fleets."""
        names, fleets = (table.texts(column) for column in uses.key)
        if uses.key[-1] not in table.headers or len(table.distinct(uses.key[0])[0]) == len(names):
            return None
        first = first_rows(names, fleets.tolist())
        return None if first is None else cls(table, spec, first, uses)

    def _combined(self, column: Column, is_blank: Flags, findings: Findings) -> NDArray[Any] | None:
        """What differs by fleet is blank, and is in `as_uses`."""
        name = column.name
        if name != self.uses.key[0] and any(name == each.name for each in self.uses.columns):
            return np.where(self._is_repeated, _blank(column), self.table.columns[name])
        return self._stock(name, is_blank, findings) if name in self._held else None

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

    def _stock(self, column: str, is_blank: Flags, findings: Findings) -> Floats:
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


def _blank(column: Column) -> Any:
    if not column.kind.numeric:
        return np.array(None)
    return np.nan if column.default is None else column.default

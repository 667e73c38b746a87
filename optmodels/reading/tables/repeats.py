"""Several rows that are about one part, merged into one row by rules that the caller gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.problem import Table, Texts
from optmodels.core.schema import Kind, TableSpec
from optmodels.reading.sources.sheets import distinct

ADD, ONCE, FIRST, LAST, PER = "add", "once", "first", "last", "per "


def first_rows(columns: Sequence[NDArray[Any]]) -> Ints:
    """For each row, the first that agrees with it in all of these columns."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        different, which = (
            distinct(column) if column.dtype == object else np.unique(column, False, True)
        )
        _, first, codes = np.unique(codes * len(different) + which, True, True)
    return first[codes]


@dataclass(frozen=True)
class RowGroups:
    table: Table
    spec: TableSpec
    first: Ints
    """For each row, the first row of its group."""

    @cached_property
    def kept(self) -> Ints:
        return np.unique(self.first)

    @property
    def is_repeated(self) -> Flags:
        return np.bincount(self.first)[self.first] > 1

    def differs(self, values: Floats) -> Flags:
        """Whether the rows of each row's group disagree. `values` has a column for each period."""
        is_given, values = (values == values).any(axis=1), np.nan_to_num(values)
        is_other = is_given & (values != values[self.source(is_given)]).any(axis=1)
        return np.bincount(self.first, is_other)[self.first] > 0

    def counted(self, values: Floats, rule: str) -> Flags:
        """The rows that count towards their group's total.

        Under `ONCE`, rows that all agree count once, and others are added up. `PER` and a header
        applies that rule among the rows that agree in that column.
        """
        if rule.startswith(PER):
            within = first_rows([self.first, self.table.extra[rule.removeprefix(PER)]])
            return replace(self, first=within).counted(values, ONCE)
        is_given = (values == values).any(axis=1)
        is_source = self.source(is_given, rule == LAST) == np.arange(len(values))
        return is_source | (self.differs(values) if rule == ONCE else rule == ADD)

    def total(self, values: Floats, rule: str) -> Floats:
        """Add up each group's rows under the rule. The total is NaN if none has a value."""
        rows, group = self.counted(values, rule), np.searchsorted(self.kept, self.first)
        total, seen = np.zeros((2, len(self.kept), values.shape[1]))
        np.add.at(total, group[rows], np.nan_to_num(values[rows]))
        np.add.at(seen, group[rows], values[rows] == values[rows])
        return np.where(seen > 0, total, np.nan)

    def source(self, is_given: Flags, from_last: bool = False, order: Ints | None = None) -> Ints:
        """For each row, its group's first row with a value, in the table's order or in this."""
        source = np.arange(len(is_given))
        rows = (source if order is None else order)[:: -1 if from_last else 1]
        rows = rows[is_given[rows]]
        groups, at = np.unique(self.first[rows], return_index=True)
        source[groups] = rows[at]
        return source[self.first]

    def conflicts(self, name: str) -> Flags:
        """The rows whose value in this column is not that of their group's first."""
        values, is_given = self.values(name)
        theirs = values[self.source(is_given)]
        if values.dtype == object:
            return is_given & (values != theirs)
        units = self.table.cell_units.get(name, np.zeros(len(values)))
        is_same = np.isclose(values, theirs, 1e-9, 0) & (units == units[self.source(is_given)])
        return is_given & ~is_same

    def shared_columns(self, apart: Mapping[str, Any]) -> list[str]:
        """List the columns in which a group's rows should agree, which are those not in `apart`."""
        given = [c for c in self.spec.columns if c.name in self.table.headers]
        names = [c.name for c in given if c.kind is not Kind.TEXT and c.name not in apart]
        return [*names, *self.table.weights]

    def merged(self, totals: Mapping[str, NDArray[Any]], preference: str) -> Table:
        """One row for each group. Other columns than `totals` take the value that is preferred."""
        table, kept, sources = self.table, self.kept, {}
        for name in (*table.columns, *table.weights):
            values, is_given = self.values(name)
            is_ranked = preference in ("highest", "lowest") and values.dtype != object
            order = np.argsort(values, kind="stable") if is_ranked else None
            sources[name] = self.source(is_given, preference in (LAST, "highest"), order)[kept]

        def picked(columns: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
            return {name: values[sources[name]] for name, values in columns.items()}

        assert table.row_numbers is not None
        return replace(
            table,
            columns=picked(table.columns) | dict(totals),
            extra={header: self._joined(cells)[kept] for header, cells in table.extra.items()},
            row_numbers=table.row_numbers[kept],
            cell_units=picked(table.cell_units),
            weights=picked(table.weights),
        )

    def as_uses(self, uses: TableSpec, demand_seen: Floats | None) -> Table:
        """The repeated rows as a table of uses. Each row's own past demand gives its share."""
        table, rows = self.table, self.is_repeated
        columns = {
            column.name: table.columns.get(column.name, np.full(len(table), np.nan))[rows]
            for column in uses.columns
        }
        if demand_seen is not None:
            total, count = np.bincount(self.first, demand_seen)[self.first], np.bincount(self.first)
            share = np.divide(demand_seen, total, out=1 / count[self.first], where=total > 0)
            has_rate = (total == 0) & (table.given("demand_rate") | table.given("mtbf"))
            has_rate = np.bincount(self.first, has_rate)[self.first] > 0
            columns["share"] = np.where(has_rate, np.nan, share)[rows]
        extra = {header: self._filled(cells)[rows] for header, cells in table.extra.items()}
        assert table.row_numbers is not None
        places = table.file, table.place, table.headers, table.row_numbers[rows]
        return Table(uses.name, columns, extra, *places)

    def values(self, name: str) -> tuple[NDArray[Any], Flags]:
        """A column, and where it has a value.

        A location without stock is often exported without a price, or with 0.
        """
        if name not in self.table.columns:
            return (weights := self.table.weights[name]), weights == weights
        values = self.table.columns[name]
        return values, values > 0 if name == "price" else self.table.given(name)

    def _filled(self, cells: Texts) -> Texts:
        is_given = np.asarray(np.not_equal(cells, np.array(None)))
        return np.where(is_given, cells, cells[self.source(is_given)])

    def _joined(self, cells: Texts) -> Texts:
        """Write all distinct values of each group into its first row."""
        found: dict[int, dict[object, None]] = {}
        for row in np.flatnonzero(self.is_repeated & np.not_equal(cells, np.array(None))).tolist():
            found.setdefault(self.first[row], {})[cells[row]] = None
        joined = cells.copy()
        for row, values in found.items():
            joined[row] = "; ".join(map(str, values)) if len(values) > 1 else next(iter(values))
        return joined

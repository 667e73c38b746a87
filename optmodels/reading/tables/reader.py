"""From a mapping to a table: every column read, changed by `--set`, and converted."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.problem import Table
from optmodels.core.schema import Column, Kind, TableSpec
from optmodels.core.spelling import squeezed
from optmodels.core.text import listed
from optmodels.reading.cells.numbers import NumberStyle
from optmodels.reading.cells.units import unit_named
from optmodels.reading.cells.values import ColumnReader, Values
from optmodels.reading.declarations import unit_setting
from optmodels.reading.entries import Change
from optmodels.reading.findings import Findings
from optmodels.reading.mapping import Field, TableMapping
from optmodels.reading.sources.sheets import Cells, cells_of, is_blank
from optmodels.reading.tables.qualifiers import count_in_parts, qualify

_MANY_ROWS = 20_000


def number_style(mapping: TableMapping, style: NumberStyle) -> NumberStyle:
    """Complete the problem's style by this table's separator and numbers."""
    numeric = [f for name, f in mapping.fields.items() if mapping.spec.column(name).kind.numeric]
    positions = [each.position for each in (*numeric, *mapping.periods.values())]
    return replace(
        style,
        separator="," if mapping.sheet.tidy else mapping.sheet.separator,
        columns=lambda: (mapping.sheet.cells[mapping.rows[:2000], place] for place in positions),
    )


@dataclass
class TableReader:
    """`read` gives the numbers in the user's units, and `table` then converts them."""

    mapping: TableMapping
    style: NumberStyle
    findings: Findings
    settings: Mapping[str, Any] = field(default_factory=dict)
    changes: Sequence[Change] = ()
    signed: Collection[str] = ()
    """The columns in which negative numbers and fractions are left for the caller to settle."""
    _values: dict[str, Values] = field(default_factory=dict)
    _changed: list[tuple[Values, Flags]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.style = number_style(self.mapping, self.style)

    def read(self) -> list[Values]:
        spec = self.mapping.spec
        for column in sorted(spec.columns, key=lambda column: column.name not in spec.key):
            replaced = np.zeros(len(self.mapping.rows), bool)
            for change in self.changes:
                if change.spec.name == spec.name and change.column.name == column.name:
                    keys = {name: self._values[name].array for name in spec.key}
                    rows = change.rows(keys, self.findings)
                    self._changed.append((change.entry.read(column, self.findings), rows))
                    replaced |= rows
            self._values[column.name] = self._read_column(column, replaced)
        return [*self._values.values(), *(value for value, _ in self._changed)]

    def table(self, time_unit: str | None) -> Table:
        """Build the table in this time unit. Blank cells stay blank until `completed`."""
        mapping, values, columns = self.mapping, self._values, self.mapping.spec.columns
        for each in values.values():
            each.convert(time_unit)
        cell_units = {
            column.name: values[column.name].cell_units()
            for column in columns
            if column.by_usage or column.kind is Kind.LEVEL or column.is_timed_limit
        }
        for value, rows in self._changed:
            value.convert(time_unit)
            name = value.column.name
            if name in cell_units:
                cell_units[name][rows] = value.cell_units()[0]
            values[name].array = np.where(rows, value.array, values[name].array)
        for column in columns:
            if column.is_demand:
                count_in_parts(values[column.name], values.get("price"), self.findings)
        headers = {value.column.name: value.column.name for value, _ in self._changed}
        return Table(
            mapping.spec.name,
            {column.name: values[column.name].array for column in columns},
            {
                header: _own_cells(*mapping.distinct(place))
                for header, place in mapping.extra.items()
            },
            mapping.sheet.file,
            mapping.sheet.place,
            headers | {name: field.header for name, field in mapping.fields.items()},
            mapping.rows + (not mapping.sheet.tidy),
            {c.name: self._units(c, time_unit) for c in columns if c.kind.timed},
            cell_units,
            qualifiers={
                each.header: name.replace("_", " ")
                for name, role in mapping.roles.items()
                for each in role.columns
                if each.header in mapping.extra
            },
        )

    def own_numbers(self, header: str) -> Floats:
        """Read one of the user's own columns, which must hold numbers."""
        field = Field(self.mapping.extra[header], header)
        return self._read_field(Column("weight", Kind.NUMBER, ""), field).array

    def _read_column(self, column: Column, replaced: Flags) -> Values:
        field, count = self.mapping.fields.get(column.name), len(replaced)
        if field is None or replaced.all():
            nothing = np.broadcast_to(np.array(np.nan if column.kind.numeric else None), count)
            return Values(column, nothing, np.zeros(count, bool), self.mapping.locator(column.name))
        fields, stated = field.columns, self.settings.get(unit_setting(column.name)) or ""
        # Among joined columns, or beside a column of units, the setting is for what has no unit.
        bare = [each for each in fields if not each.unit.time] or fields
        by_row = f"{column.name}_unit" in self.mapping.roles
        values, *others = (
            self._read_field(
                column, each, replaced, stated if each in bare and not by_row else None
            )
            for each in fields
        )
        for other in others:
            values.join(other, field.joined(values.array, other.array))
        if field.is_complement:
            values.array = 1 - values.array
        qualify(values, self.mapping, self.style, self.findings)
        if by_row and stated:
            for unit in [unit for unit in values.units if not (unit.time or unit.usage)]:
                named = unit_named(stated, column.kind, unit)
                values.units[named] = values.units.pop(unit) | values.units.get(named, False)
        return values

    def _read_field(
        self,
        column: Column,
        field: Field,
        replaced: Flags | bool = False,
        stated: str | None = None,
    ) -> Values:
        """Read one column of the sheet. `stated` is the unit that a setting gives it."""
        locate = self.mapping.locator(field.header)
        reader = ColumnReader(column, locate, self.style, self.findings, field.unit)
        reader.signed, reader.is_unit_stated = column.name in self.signed, bool(stated)
        if stated:
            reader.unit = unit_named(stated, column.kind, field.unit)
        if entries := self.settings.get(f"{column.name}_values"):
            reader.yes_values = set(map(squeezed, entries.split(";")))
        is_long = len(self.mapping.rows) > _MANY_ROWS and not np.any(replaced)
        if is_long and (values := reader.read_once_each(*self.mapping.distinct(field.position))):
            return values
        cells = self.mapping.cells(field.position)
        cells[replaced] = ""
        return reader.read(cells)

    def _units(self, column: Column, time_unit: str | None) -> str:
        """Describe the units in which a column was read, as in `days or weeks` or `per year`."""
        changed = [value for value, _ in self._changed if value.column is column]
        times = dict.fromkeys(
            _in_words(unit.usage, unit.time or time_unit, column.kind)
            for each in (self._values[column.name], *changed)
            for unit, which in each.units.items()
            if which.any()
        )
        return listed(list(filter(None, times)), "or")


def _in_words(usage: str | None, time: str | None, kind: Kind) -> str | None:
    if kind is Kind.DURATION:
        return usage or (time and f"{time}s")
    return " ".join(filter(None, [usage, time and f"per {time}"]))


def completed(
    table: Table, spec: TableSpec, findings: Findings, allow_blanks: bool = False
) -> Table:
    """Fill in the defaults. Report blank required cells, unless `allow_blanks` is set."""
    columns = dict(table.columns)
    for column in spec.columns:
        name, blanks = column.name, ~table.given(column.name)
        if column.idle_where:
            is_idle = blanks & (table.numbers(column.idle_where[0]) == column.idle_where[1])
            columns[name], blanks = np.where(is_idle, 0, columns[name]), blanks & ~is_idle
        if column.default is not None:
            columns[name] = np.where(blanks, column.default, columns[name])
        elif allow_blanks or not column.required:
            continue
        elif name in table.headers:
            message = f"this is blank. Fill it in: {column.help[0].lower()}{column.help[1:]}"
            findings.add_new(table.faults(blanks, name, message))
        elif blanks.any():
            findings.add_new([table.fault(None, name, "this column is missing. Add it.")])
    return replace(table, columns=columns)


def _own_cells(different: Cells, which: Ints) -> NDArray[np.object_]:
    """Restore the user's own cells as they were typed: a workbook holds 12 as 12.0."""
    return cells_of([_own_cell(cell) for cell in different])[which]


def _own_cell(cell: object) -> object:
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    if isinstance(cell, str | int | float):
        return None if is_blank(cell) else cell
    return str(cell).removesuffix(" 00:00:00")

"""From a frame to a table: every column read, changed, filled with its default and checked."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags
from optmodels.core.errors import Fault
from optmodels.core.joins import positions
from optmodels.core.problem import Table
from optmodels.core.schema import Column, Kind, TableSpec
from optmodels.core.spelling import nearest, squeezed, suggestion
from optmodels.core.text import listed, quoted
from optmodels.core.units import USAGES
from optmodels.reading.cells.conversion import Reading, convert, units_in_words
from optmodels.reading.cells.numbers import NumberStyle
from optmodels.reading.cells.units import Unit
from optmodels.reading.cells.values import ColumnReader, Values
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import Cells, Sheet, cells_of, is_blank
from optmodels.reading.tables.changes import Change
from optmodels.reading.tables.frames import Frame
from optmodels.reading.tables.row_units import count_in_parts, qualify

_MOST_SUGGESTIONS = 20


def empty_frame(spec: TableSpec, file: str | None) -> Frame:
    """For a table that was left out."""
    sheet = Sheet(spec.name, np.empty((0, 0), object), file, f"table {spec.name}", tidy=True)
    return Frame(sheet, spec, np.zeros(0, np.int64), {})


def number_style(frame: Frame, decimal_mark: str | None) -> NumberStyle:
    numeric = [f.position for f in frame.fields.values() if f.meaning.column.kind.numeric]
    separator = "," if frame.sheet.tidy else frame.sheet.separator
    return NumberStyle(
        decimal_mark, separator, lambda: map(frame.cells, [*numeric, *frame.periods])
    )


@dataclass
class TableReader:
    """`read` gives the numbers in the user's units; `table` converts them."""

    frame: Frame
    settings: Mapping[str, Any]
    findings: Findings
    changes: Sequence[Change] = ()
    blanks: dict[str, Flags] = field(default_factory=dict)
    """By column, the cells that `table` found blank before it filled in the default."""
    _values: dict[Column, Values] = field(default_factory=dict)
    _changed: list[tuple[Column, Values, Flags]] = field(default_factory=list)

    def read(self) -> list[Reading]:
        spec = self.frame.spec
        style = number_style(self.frame, self.settings.get("decimal_mark"))
        keys: dict[str, Any] = {}
        for column in sorted(spec.columns, key=lambda column: column.name not in spec.key):
            replaced = np.zeros(len(self.frame.rows), bool)
            for change in self.changes:
                if change.spec is spec and change.column is column:
                    rows = change.rows(keys, self.findings)
                    value = change.entry.read(column, None, self.findings)
                    self._changed.append((column, value, rows))
                    replaced |= rows
            self._values[column] = self._read_column(column, replaced, style)
            keys[column.name] = self._values[column].array
        return [*self._values.items(), *((column, value) for column, value, _ in self._changed)]

    def table(self, time_unit: str | None) -> Table:
        frame = self.frame
        for column, values in self._values.items():
            convert(column, values, time_unit)
        cell_units = {
            column.name: values.cell_units(column.kind)
            for column, values in self._values.items()
            if column.by_usage or column.kind is Kind.LEVEL or column.is_timed_limit
        }
        for column, value, rows in self._changed:
            convert(column, value, time_unit)
            if column.name in cell_units:
                cell_units[column.name][rows] = value.cell_units(column.kind)[0]
            self._values[column].array[rows] = value.array[0]
            self._values[column].refused[rows] = value.refused[0]
        price = next((v for c, v in self._values.items() if c.name == "price"), None)
        for column, values in self._values.items():
            if column.is_demand:
                count_in_parts(values, price, self.findings)
        headers = {column.name: column.name for column, _, _ in self._changed}
        headers |= {name: field.header for name, field in frame.fields.items()}
        table = Table(
            frame.spec.name,
            {column.name: self._values[column].array for column in frame.spec.columns},
            {header: _own_cells(frame.cells(position)) for header, position in frame.extra.items()},
            frame.sheet.file,
            frame.sheet.place,
            headers,
            frame.rows + (not frame.sheet.tidy),
            {c.name: self._units(c, time_unit) for c in frame.spec.columns if c.kind.timed},
            cell_units,
            carried={
                header: _own_cells(frame.cells(position))
                for position, header, meaning in frame.fields.values()
                if meaning.column.may_be_own
                and all(c is not meaning.column for c, *_ in self._changed)
            },
            qualifiers={each.header: each.kind for each in frame.qualifiers if each.column},
        )
        for column, values in self._values.items():
            if column.idle_where:
                other, idle = column.idle_where
                values.array[~table.given(column.name) & (table.numbers(other) == idle)] = 0
            self.blanks[column.name] = blanks = ~table.given(column.name)
            if column.required and len(table):
                self.findings.faults += self._missing(table, column, blanks & ~values.refused)
            elif column.default is not None:
                values.array[blanks] = column.default
            if (
                values.coded
                and column.default is None
                and all(c is not column for c, *_ in self._changed)
            ):
                table.memo[column.name] = values.array, *values.coded
        return table

    def _read_column(self, column: Column, replaced: Flags, style: NumberStyle) -> Values:
        field = self.frame.fields.get(column.name)
        locate = partial(_locate, self.frame, field.header if field else column.name)
        if field is None or replaced.all():
            count = len(replaced)
            nothing = np.broadcast_to(np.array(np.nan if column.kind.numeric else None), count)
            is_filled = column.default is not None or column.idle_where
            is_changed = any(other is column for other, *_ in self._changed)
            nothing = nothing.copy() if is_filled or is_changed else nothing
            return Values(nothing, np.zeros(count, bool), locate)
        unit, remark = field.unit, field.meaning.remark
        if time := self.settings.get(f"{column.name}_unit"):
            per = 1.0 if column.kind is Kind.RATE else None
            unit = (Unit(usage=time) if time in USAGES else Unit(time, per)).within(unit)
        elif field.meaning.off_calendar:
            message = (
                f"{remark} are no fixed length of time. Convert them to calendar time, or take "
                f"them as that with such as --set {column.name}_unit=day."
            )
            self.findings.faults.append(locate(None, message))
        elif field.meaning.is_scaled:
            message = f"a factor such as {quoted(remark)} is not read. Multiply the values by it, "
            self.findings.faults.append(locate(None, f"{message}and take it out of the header."))
        elif remark:
            message = f"taken for {column.name}, without regard to {quoted(remark)}."
            self.findings.warn(locate(None, message))
        cells = self.frame.cells(field.position)
        cells[replaced] = ""
        is_coded = field.position in self.frame.sheet.coded and not replaced.any()
        coded = self.frame.distinct(field.position) if is_coded else None
        values = ColumnReader(column, locate, style, self.findings, unit).read(cells, coded)
        qualify(values, column, self.frame, style, self.findings)
        return values

    def _units(self, column: Column, time_unit: str | None) -> str:
        changed = [value for other, value, _ in self._changed if other is column]
        return units_in_words(column, [self._values[column], *changed], time_unit)

    def _missing(self, table: Table, column: Column, blanks: Flags) -> list[Fault]:
        if column.name in table.headers or not blanks.any():
            return table.faults(
                blanks, column.name, f"this is blank. Fill it in: {_meaning(column)}"
            )
        close = nearest(column.name, self.frame.extra)
        advice = f"Add it, or name yours with --column '{column.name}={close or 'HEADER'}'"
        if table.name == "orders":
            return [table.fault(None, column.name, "this column is missing. Head yours so.")]
        if column.name not in self.frame.spec.key and table.name != "plan":
            advice += f", or fill it with --set {table.name}.{column.name}=VALUE"
        return [table.fault(None, column.name, f"this column is missing. {advice}.")]


def add_up(table: Table, spec: TableSpec, findings: Findings) -> None:
    """Add each column that is given to the one that it `adds_to`."""
    for column in spec.columns:
        if (total := column.adds_to) and column.name in table.headers:
            table.numbers(total)[:] += np.nan_to_num(table.numbers(column.name))
            is_doubtful = squeezed(table.headers.get(total, "")) == squeezed(total)
            message = f"added to the stock on hand, to give {total}."
            message += f" If {total} counts these already, remove the column." * is_doubtful
            say = findings.warn if is_doubtful else findings.remark
            say(table.fault(None, column.name, message))
    for total in dict.fromkeys(filter(None, (column.adds_to for column in spec.columns))):
        most = spec.column(total).maximum or np.inf
        given = [c.name for c in spec.columns if c.adds_to == total and c.name in table.headers]
        message = f"in all, this part's {total} is above the most, {most:,.15g}."
        findings.add_new(table.faults(table.numbers(total) > most, [total, *given][-1], message))


def duplicate_faults(table: Table, spec: TableSpec) -> Iterator[Fault]:
    columns, keys = [table.texts(name) for name in spec.key], np.zeros(len(table), np.int64)
    for different, which in map(table.distinct, spec.key):
        keys = keys * len(different) + which
    if np.diff(np.sort(keys)).all():
        return
    advice = "Keep one" + ", and add up the stock if each has some" * ("owned" in table.headers)
    first_row: dict[tuple[str, ...], int] = {}
    for row, key in enumerate(zip(*columns, strict=True)):
        if None not in key and (first := first_row.setdefault(key, row)) != row:
            names = ", ".join(map(quoted, key))
            message = f"{names} is also in row {table.fault(first, None, '').row}. {advice}."
            yield table.fault(row, spec.key[-1], message)


def respell(table: Table, column: str, names: Sequence[str], findings: Findings) -> list[int]:
    """Put right what differs from one of these names only in case or in leading zeros.

    Returns the rows that hold none of them.
    """
    cells = table.texts(column)
    (different, which), known = table.distinct(column), cells_of(names)
    place = positions(known, different)
    if (is_known := place >= 0).any():  # Each name is then held once, for all tables.
        different[is_known] = known[place[is_known]]
        cells[:] = different[which]
    unknown = set(different[~is_known]) - {None}
    if not (unknown and len(names)):
        return []
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(_plain(name), []).append(name)
    spellings = {cell: same[0] for cell in unknown if len(same := alike.get(_plain(cell), [])) == 1}
    rows = [row for row, cell in enumerate(cells) if cell in unknown]
    if first := next((cells[row] for row in rows if cells[row] in spellings), None):
        more = f", and so for {len(spellings) - 1:,} more" * (len(spellings) > 1)
        findings.remark(table.fault(None, column, f"{quoted(first)} is {spellings[first]}{more}."))
    left = [row for row in rows if cells[row] not in spellings]
    cells[rows] = [spellings.get(cells[row], cells[row]) for row in rows]
    del table.memo[column]
    return left


def resolve_references(
    table: Table,
    spec: TableSpec,
    known: Mapping[str, Sequence[str]],
    findings: Findings,
    advice: str = "",
) -> None:
    """`known` has the names in each table."""
    for column in spec.columns:
        names, hints = known.get(column.refers_to or "", ()), dict[str, str]()
        for row in respell(table, column.name, names, findings) if len(names) else ():
            cell = table.texts(column.name)[row]
            if cell not in hints and len(hints) < _MOST_SUGGESTIONS:
                hints[cell] = suggestion(cell, names)
            message = f"{quoted(cell)} is not in the table {column.refers_to}."
            hint = hints.get(cell, "Add it there.")
            findings.faults.append(table.fault(row, column.name, f"{message} {hint}{advice}"))


def _plain(name: str) -> str:
    return name.lstrip("0") if name.isdecimal() else name.casefold()


def names_in(tables: Mapping[str, Table], specs: Sequence[TableSpec]) -> dict[str, list[str]]:
    """What other tables may refer to."""
    named = {column.refers_to for spec in specs for column in spec.columns}
    return {
        spec.name: list(filter(None, tables[spec.name].distinct(spec.key[0])[0].tolist()))
        for spec in specs
        if len(spec.key) == 1 or spec.name in named
    }


def unused_columns(frame: Frame, unused: Sequence[str]) -> Fault:
    """Lists these columns, which mean nothing to the model, and any that seems misspelt."""
    free = [column.name for column in frame.spec.columns if column.name not in frame.fields]
    hints = [
        f" If {quoted(header)} is {close}, use --column '{close}={header}'."
        for header in unused[:_MOST_SUGGESTIONS]
        if (close := nearest(header, free, 0.8))
    ]
    headers = listed([quoted(header) for header in unused])
    return frame.sheet.fault(f"not used by the model: {headers}.{''.join(hints)}")


def _locate(frame: Frame, header: str, row: int | None, message: str) -> Fault:
    return replace(frame.fault(row, None, message), column=header)


def _meaning(column: Column) -> str:
    return column.help[0].lower() + column.help[1:]


def _own_cells(cells: Cells) -> NDArray[np.object_]:
    """A workbook holds every number as a float, and the user wrote 12, not 12.0."""
    return cells_of([_own_cell(cell) for cell in cells])


def _own_cell(cell: object) -> object:
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    if isinstance(cell, str | int | float):
        return None if is_blank(cell) else cell
    return str(cell).removesuffix(" 00:00:00")

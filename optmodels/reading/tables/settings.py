"""A problem's settings: from its file, and from `--set`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optmodels.core.errors import Fault
from optmodels.core.formats import check_format
from optmodels.core.kept_answers import KeptAnswers
from optmodels.core.schema import Column, Schema
from optmodels.core.spelling import squeezed, suggestion
from optmodels.reading.cells.numbers import NumberStyle
from optmodels.reading.cells.units import NO_UNIT, Unit
from optmodels.reading.cells.values import ColumnReader, Values
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import Book, Sheet, blank, cells_of, text_of
from optmodels.reading.tables.headers import Lexicon
from optmodels.reading.tables.roles import is_named
from optmodels.reading.tables.vocabulary import model_setting, settings_of, unit_settings

_HEADERS = {"setting", "settings", "key", "name", "parameter"}


@dataclass(frozen=True)
class Entry:
    """One value as the user gave it, outside any table."""

    name: str
    cell: object
    place: Fault
    separator: str | None = ","
    unit: Unit = NO_UNIT

    def fault(self, message: str) -> Fault:
        return replace(self.place, message=message)

    def read(self, column: Column, decimal_mark: str | None, findings: Findings) -> Values:
        style = NumberStyle(None if self.is_typed else decimal_mark, self.separator)
        reader = ColumnReader(column, lambda _, said: self.fault(said), style, findings, self.unit)
        return reader.read(cells_of(["" if self.cell is None else self.cell]))

    @property
    def is_typed(self) -> bool:
        return (self.place.table or "").startswith(("--set", "[set]"))


def typed_entries(changes: Mapping[str, Any]) -> list[Entry]:
    return [Entry(str(key), cell, Fault("", table=f"--set {key}")) for key, cell in changes.items()]


def kept_entries(kept: KeptAnswers) -> list[Entry]:
    return [Entry(k, cell, Fault("", kept.file, f"[set] {k}")) for k, cell in kept.changes.items()]


def stored_entries(book: Book) -> list[Entry]:
    entries = [
        Entry(str(name), cell, Fault("", book.file, f"setting {name}"))
        for name, cell in book.settings
    ]
    for sheet in book.sheets if book.form != "table" else ():
        if is_named(sheet, "settings"):
            entries += _sheet_entries(sheet)
    for entry in entries:
        if squeezed(entry.name) == "format":
            check_format(entry.cell, entry.place)
    return [entry for entry in entries if squeezed(entry.name) != "format"]


def model_name(entries: list[Entry], names: Iterable[str], findings: Findings) -> str:
    """The last one counts."""
    column = model_setting(names)
    given = [entry for entry in entries if squeezed(entry.name) == column.name]
    name = given[-1].read(column, None, findings).array[0] if given else None
    findings.raise_faults()
    return str(name or column.default)


def match_settings(
    layers: Iterable[list[Entry]], schema: Schema, findings: Findings
) -> dict[Column, Entry]:
    """Each layer overrules those before it."""
    matched: dict[Column, Entry] = {}
    for entries in layers:
        later = _matched(entries, schema, findings)
        if any(
            c.name in schema.alternatives and e.cell not in ("", None) for c, e in later.items()
        ):
            matched = {
                c: entry for c, entry in matched.items() if c.name not in schema.alternatives
            }
        matched |= later
    return matched


def _matched(entries: list[Entry], schema: Schema, findings: Findings) -> dict[Column, Entry]:
    columns = (*settings_of(schema), *unit_settings(schema))
    lexicon = Lexicon(columns)
    matched: dict[Column, Entry] = {}
    for entry in entries:
        meaning = lexicon.meaning(entry.name)
        if meaning is None or meaning.remark or meaning.is_loose:
            advice = _in_a_table(entry, schema) or suggestion(entry.name, (c.name for c in columns))
            findings.faults.append(entry.fault(f"this model has no such setting. {advice}"))
        elif meaning.column in matched:
            findings.faults.append(entry.fault(f"{meaning.column.name} is set twice. Keep one."))
        else:
            matched[meaning.column] = replace(entry, unit=meaning.unit)
    return matched


def _in_a_table(entry: Entry, schema: Schema) -> str | None:
    for spec in schema.tables:
        if any(column.name == entry.name for column in spec.columns):
            return f"To fill that column, use --set {spec.name}.{entry.name}=VALUE."
    return None


def _sheet_entries(sheet: Sheet) -> Iterator[Entry]:
    places = _name_and_value(sheet)
    for row, (label, cell) in enumerate(sheet.cells[:, places] if places else ()):
        name = text_of(label)
        if name and text_of(cell) and squeezed(name) not in _HEADERS and not name.startswith("#"):
            place = replace(sheet.fault("", row), column=name)
            yield Entry(name, cell, place, sheet.separator)


def _name_and_value(sheet: Sheet) -> list[int]:
    """The columns with those headers, or else the first two in use. Others hold comments."""
    filled = np.array([~blank(cells) for cells in sheet.cells]).reshape(sheet.cells.shape)
    pairs = filled.sum(axis=1) > 1
    for cells in sheet.cells[pairs][:1]:
        headers = [squeezed(text_of(cell)) for cell in cells]
        names = [place for place, header in enumerate(headers) if header in _HEADERS]
        if names and "value" in headers:
            return [names[0], headers.index("value")]
    return np.flatnonzero(filled[pairs].any(axis=0))[:2].tolist()

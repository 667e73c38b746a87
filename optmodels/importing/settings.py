"""A problem's settings: from its file, and from `--set`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from optmodels.core.errors import Fault
from optmodels.core.formats import check_format
from optmodels.core.kept_answers import KeptAnswers
from optmodels.core.schema import Column, Kind, Schema
from optmodels.core.spelling import squeezed, suggestion
from optmodels.core.text import quoted
from optmodels.importing.interview import Interview
from optmodels.importing.layout.headings import is_named
from optmodels.importing.layout.lexicon import Lexicon
from optmodels.reading.cells.units import rate_unit
from optmodels.reading.declarations import model_setting, settings_of, table_settings
from optmodels.reading.entries import Change, Entry
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import Book, Sheet, blank, text_of

_HEADERS = {"setting", "settings", "key", "name", "parameter"}
_FACTOR = Column("factor", Kind.NUMBER, "", positive=True)


def start_interview(
    book: Book,
    typed: KeptAnswers,
    kept: KeptAnswers,
    schemas: Mapping[str, Schema],
    findings: Findings,
) -> Interview:
    """A flag overrules the config, which overrules the file. Numbers are left to be read with the
    tables, as they may have units."""
    stored = _stored_entries(book)
    given = [[e for e in layer if not is_what_if(e)] for layer in given_entries(kept, typed)]
    model = _model_name([*stored, *given[0], *given[1]], schemas, findings)
    schema = schemas[model]
    changes = changes_of([e for layer in given for e in layer if "." in e.name], schema, findings)
    layers = [stored, *([e for e in layer if "." not in e.name] for layer in given)]
    matched = match_settings(layers, schema, findings)
    settings = {c.name: c.default for c in (*settings_of(schema), *table_settings(schema))}
    for column, entry in matched.items():
        if not column.kind.numeric:
            settings[column.name] = entry.read(column, findings).array[0] or column.default
        is_rate_unit = column.name.endswith("_unit") and column.kind is Kind.TEXT
        if is_rate_unit and settings[column.name] and not rate_unit(text_of(entry.cell)):
            message = "this is not a length of time. Write it like year or 36 months."
            findings.faults.append(entry.fault(message))
    settings["model"] = model
    places = {key: Fault("", kept.file, f"[columns] {key}") for key in kept.columns}
    places |= {key: Fault("", table=f"--column {key}") for key in typed.columns}
    entries, columns = {c.name: e for c, e in matched.items()}, {**kept.columns, **typed.columns}
    return Interview(schema, settings, entries, changes, columns, places, findings, bool(stored))


def given_entries(kept: KeptAnswers, typed: KeptAnswers) -> tuple[list[Entry], list[Entry]]:
    """Return the entries of the config's `[set]`, and those of the `--set` flags."""
    return (
        [Entry(k, cell, Fault("", kept.file, f"[set] {k}")) for k, cell in kept.changes.items()],
        [Entry(str(k), cell, Fault("", table=f"--set {k}")) for k, cell in typed.changes.items()],
    )


def is_what_if(entry: Entry) -> bool:
    """Whether an entry scales a value. `+=` and the like count too, so that they are refused."""
    return entry.name.rstrip("= ").endswith(("*", "+", "-", "/"))


def named_numbers(setting: str, interview: Interview) -> dict[str, float]:
    """Parse a setting that lists names and numbers, such as `USD=0.92; GBP=1.2`."""
    found = {}
    for text in filter(str.strip, (interview.settings[setting] or "").split(";")):
        name, _, cell = text.rpartition("=")
        entry = replace(interview.entries[setting], cell=cell)
        faults = len(interview.findings.faults)
        found[name.strip()] = float(entry.read(_FACTOR, interview.findings).array[0])
        if not (name and cell.strip()) and faults == len(interview.findings.faults):
            message = f"{quoted(text)} needs a name, then =, then a number."
            interview.findings.faults.append(entry.fault(message))
    return found


def changes_of(entries: Sequence[Entry], schema: Schema, findings: Findings) -> list[Change]:
    """Parse the `--set` entries that change a table. Those of single cells go last, and so win."""
    changes = []
    for entry in entries:
        table, *row, name = entry.name.split(".")
        spec = next((s for s in schema.tables if squeezed(s.name) == squeezed(table)), None)
        meaning = spec and Lexicon(spec.columns).meaning(name)
        if spec is None:
            advice = suggestion(table, (spec.name for spec in schema.tables))
            findings.faults.append(entry.fault(f"there is no table {quoted(table)}. {advice}"))
        elif not meaning:
            advice = suggestion(name, spec.names)
            findings.faults.append(entry.fault(f"there is no column {quoted(name)}. {advice}"))
        elif meaning.column.name in spec.key:
            findings.faults.append(entry.fault("this column names the rows. Edit it in the file."))
        else:
            with_unit = replace(entry, unit=meaning.unit)
            changes.append(Change(with_unit, spec, meaning.column, ".".join(row) or None))
    return sorted(changes, key=lambda change: change.row is not None)


def _stored_entries(book: Book) -> list[Entry]:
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


def _model_name(entries: list[Entry], names: Iterable[str], findings: Findings) -> str:
    """Return the model that the last of the entries names, or else the default."""
    column = model_setting(names)
    given = [entry for entry in entries if squeezed(entry.name) == column.name]
    name = given[-1].read(column, findings).array[0] if given else None
    findings.raise_faults()
    return str(name or column.default)


def match_settings(
    layers: Iterable[list[Entry]], schema: Schema, findings: Findings
) -> dict[Column, Entry]:
    """Match entries to the declared settings. Each layer overrules those before it."""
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
    columns = (*settings_of(schema), *table_settings(schema))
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
    """Find the columns of names and of values: by their headers, or else the first two in use."""
    filled = np.array([~blank(cells) for cells in sheet.cells]).reshape(sheet.cells.shape)
    pairs = filled.sum(axis=1) > 1
    for cells in sheet.cells[pairs][:1]:
        headers = [squeezed(text_of(cell)) for cell in cells]
        names = [place for place, header in enumerate(headers) if header in _HEADERS]
        if names and "value" in headers:
            return [names[0], headers.index("value")]
    return np.flatnonzero(filled[pairs].any(axis=0))[:2].tolist()

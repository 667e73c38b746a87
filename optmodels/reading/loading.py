"""From a user's file to a problem that has passed every check."""

import gc
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from evaluators.arrays import Ints
from optmodels.core.errors import Fault
from optmodels.core.limit_table import LIMITS
from optmodels.core.problem import History, Problem, Table
from optmodels.core.schema import Kind, Schema
from optmodels.core.spelling import suggestion
from optmodels.core.text import listed, quoted
from optmodels.reading.cells.conversion import Reading, common_currency, common_time_unit, convert
from optmodels.reading.findings import Findings
from optmodels.reading.history.quantities import HistoryReader
from optmodels.reading.history.timeline import Dating
from optmodels.reading.sources.containers import open_book
from optmodels.reading.sources.sheets import Book
from optmodels.reading.tables.changes import changes_of
from optmodels.reading.tables.frames import ChosenHeaders, Frame, frame_of
from optmodels.reading.tables.outliers import outliers
from optmodels.reading.tables.own_columns import with_own_columns_apart, with_way_out
from optmodels.reading.tables.reader import (
    TableReader,
    add_up,
    duplicate_faults,
    empty_frame,
    names_in,
    resolve_references,
    unused_columns,
)
from optmodels.reading.tables.repeats import Repeats
from optmodels.reading.tables.roles import find_tables
from optmodels.reading.tables.settings import (
    Entry,
    match_settings,
    model_name,
    stored_entries,
    typed_entries,
)
from optmodels.reading.tables.vocabulary import settings_of, tables_of
from optmodels.reading.tables.weights import named_in, with_weights


def read_problem(
    source: Any,
    changes: Mapping[str, Any],
    choices: ChosenHeaders,
    schemas: Mapping[str, Schema],
    check: Callable[[Problem], list[Fault]],
) -> Problem:
    """By the schema of the model that it names. `check` finds the faults that no schema can."""
    findings = Findings()
    with _without_collection():
        book = open_book(source, changes.get("encoding"), findings)
        return _Loading(book, typed_entries(changes), choices, schemas, findings).problem(check)


class _Loading:
    def __init__(
        self,
        book: Book,
        typed: list[Entry],
        choices: ChosenHeaders,
        schemas: Mapping[str, Schema],
        findings: Findings,
    ) -> None:
        self.book, self.choices, self.findings = book, choices, findings
        stored = stored_entries(book)
        self.model = model_name(stored + typed, schemas, findings)
        self.schema = schema = schemas[self.model]
        self.changes = changes_of([e for e in typed if "." in e.name], schema, findings)
        self.given = match_settings(
            stored, [e for e in typed if "." not in e.name], schema, findings
        )
        self.settings: dict[str, Any] = {c.name: c.default for c in settings_of(schema)}
        for column, entry in self.given.items():
            if not column.kind.numeric:
                self.settings[column.name] = (
                    entry.read(column, None, findings).array[0] or column.default
                )
        self.settings["model"] = self.model
        places = {column.name: entry.place for column, entry in self.given.items()}
        self.draft = Problem(self.model, self.settings, {}, None, (), book.paths, (), places)

    def problem(self, check: Callable[[Problem], list[Fault]]) -> Problem:
        settings, findings = self.settings, self.findings
        frames = self._frames()
        readers = {
            s.name: TableReader(
                frames.get(s.name) or empty_frame(s, self.book.file),
                settings,
                findings,
                self.changes,
            )
            for s in self.schema.tables
        }
        readings = [reading for reader in readers.values() for reading in reader.read()]
        past = self._history_reader(frames)
        dating = past.dating() if past else None
        self._settle_units(readings, dating)
        tables = {name: reader.table(settings["time_unit"]) for name, reader in readers.items()}
        repeats = self._settle_main(tables, readers[self.schema.main_table])
        self._note_unused(frames, tables)
        self._check_tables(tables)
        history = self._history(past, dating, tables) if past and dating else None
        self._place_periods(dating)
        if repeats:
            by_row = history if past and past.frame.spec is repeats.spec else None
            history = repeats.summed(by_row) if by_row else history
            uses = repeats.as_uses(by_row, settings.get("fit_until"))
            resolve_references(uses, repeats.uses, names_in(tables, self.schema.tables), findings)
            findings.faults += duplicate_faults(uses, repeats.uses)
            self.draft = replace(self.draft, repeats=uses)
        problem = replace(self.draft, tables=tables, history=history)
        if self._can_be_checked(tables) and (dating or not past):
            findings.add_new(check(problem))
        findings.faults[:] = with_way_out(findings.faults, frames)
        findings.raise_faults()
        warnings, remarks = (tuple(dict.fromkeys(x)) for x in (findings.warnings, findings.remarks))
        return replace(problem, warnings=warnings, remarks=remarks)

    def _frames(self) -> dict[str, Frame]:
        sheet = self.settings["sheet"]
        headings = find_tables(self.book, self.schema, self.choices, sheet, self.findings)
        terms = [change.column.name for change in self.changes], self.settings["decimal_mark"]
        frames = {
            name: with_own_columns_apart(frame_of(heading, self.findings), *terms, self.findings)
            for name, heading in headings.items()
        }
        names = [column.name for spec in tables_of(self.schema) for column in spec.columns]
        used = {
            n for f in frames.values() for n, field in f.fields.items() if field.meaning.rank < 0
        }
        for key, header in self.choices.items():
            name = key.rpartition(".")[2]
            if name not in names:
                message = f"this model has no such column. {suggestion(name, dict.fromkeys(names))}"
            elif name not in used:
                headers = [
                    text for heading in headings.values() for text in heading.headers if text
                ]
                message = f"no column is headed {quoted(header)}. {suggestion(header, headers)}"
            else:
                continue
            self.findings.faults.append(Fault(message, table=f"--column {key}"))
        return frames

    def _history_reader(self, frames: Mapping[str, Frame]) -> HistoryReader | None:
        main, apart = frames.get(self.schema.main_table), frames.get("history")
        found = [
            frame for frame in (main and main.periods and main, apart) if frame and len(frame.rows)
        ]
        if len(found) > 1:
            message = f"{self.schema.main_table} has dated columns too. Keep one history."
            self.findings.faults.append(found[1].sheet.fault(message))
        if not found:
            return None
        past = HistoryReader(found[0], self.settings, self.findings, self.draft.setting_fault)
        if not found[0].periods and "period" not in found[0].fields:
            message = "this column is missing. Add it, or give one dated column per period."
            self.findings.faults.append(found[0].fault(None, "period", message))
        return past

    def _settle_units(self, readings: list[Reading], dating: Dating | None) -> None:
        """And read the settings that are numbers, which may have units too."""
        settings, findings = self.settings, self.findings
        numbers = [
            (column, entry.read(column, settings["decimal_mark"], findings))
            for column, entry in self.given.items()
            if column.kind.numeric
        ]
        readings = readings + numbers
        settings["currency"] = common_currency(readings, settings["currency"], findings)
        if settings["time_unit"] is None:
            history_unit = dating.timeline.unit if dating else None
            settings["time_unit"] = common_time_unit(readings, history_unit, findings)
        for column, values in numbers:
            convert(column, values, settings["time_unit"])
            value = float(values.array[0])
            settings[column.name] = column.default if np.isnan(value) else value
        units = {c.name: values.cell_units()[0] for c, values in numbers if c.by_usage}
        self.draft = replace(self.draft, setting_units=units)

    def _settle_main(self, tables: dict[str, Table], reader: TableReader) -> Repeats | None:
        """Give the main table its weights, one row for each part, and its totals."""
        spec, uses = reader.frame.spec, self.schema.repeats_as
        main = tables[spec.name]
        if LIMITS.name in tables:
            main = with_weights(main, tables[LIMITS.name], reader)
        repeats = Repeats.of(main, spec, self.schema.table(uses)) if uses else None
        tables[spec.name] = repeats.merged(reader.blanks, self.findings) if repeats else main
        add_up(tables[spec.name], spec, self.findings)
        return repeats

    def _note_unused(self, frames: Mapping[str, Frame], tables: Mapping[str, Table]) -> None:
        main, used = tables[self.schema.main_table], set()
        if limits := tables.get(LIMITS.name):
            used = {(main.name, h) for h in [*named_in(limits, "where", main), *main.weights]}
        for name, frame in frames.items():
            if unused := [header for header in frame.extra if (name, header) not in used]:
                self.findings.warn(unused_columns(frame, unused))

    def _check_tables(self, tables: Mapping[str, Table]) -> None:
        known = names_in(tables, self.schema.tables)
        for spec in self.schema.tables:
            table = tables[spec.name]
            if spec.required and not len(table):
                needed = ", ".join(column.name for column in spec.columns if column.required)
                message = f"the {self.model} model needs rows here, under the headers {needed}."
                self.findings.faults.append(table.fault(None, None, message))
            resolve_references(table, spec, known, self.findings)
            self.findings.faults += duplicate_faults(table, spec)
            for outlier in outliers(table, spec, self.settings["time_unit"]):
                self.findings.warn(outlier)

    def _history(self, past: HistoryReader, dating: Dating, tables: Mapping[str, Table]) -> History:
        main, frame = tables[self.schema.main_table], past.frame
        is_apart = frame.spec.name != main.name
        part = self._owners(frame, tables) if is_apart else np.arange(len(frame.rows))
        if dating.timeline.unit is None:
            unit = self.settings["time_unit"] or "unit of time"
            message = f"each numbered period was taken as one {unit}. If not, set history_period."
            self.findings.warn(frame.sheet.fault(message))
        count = len(main) if is_apart else len(part)
        return past.history(dating, part, count, self.settings["time_unit"])

    def _owners(self, frame: Frame, tables: Mapping[str, Table]) -> Ints:
        """For each row of a history table, the row of the main table with its key, or -1."""
        main, key = tables[self.schema.main_table], frame.spec.key[:-1]
        is_long = not frame.periods and "period" in frame.fields
        spec = replace(frame.spec, columns=frame.spec.columns[: len(key) + is_long], key=key)
        reader = TableReader(replace(frame, spec=spec, extra={}), self.settings, self.findings)
        reader.read()
        table = reader.table(None)
        resolve_references(table, spec, names_in(tables, self.schema.tables), self.findings)
        if frame.periods:
            self.findings.faults += duplicate_faults(table, spec)
        owners = main.find_key(key, table.columns)
        if len(key) > 1:
            message = f"the table {main.name} has no row for this {listed(key)}. Add one."
            self.findings.add_new(table.faults(owners < 0, key[-1], message))
        return owners

    def _place_periods(self, dating: Dating | None) -> None:
        """Respell each setting that is a period as the history labels its end."""
        for column, entry in self.given.items():
            if column.kind is Kind.PERIOD and (text := self.settings[column.name]):
                if dating and (span := dating.span(text)):
                    self.settings[column.name] = dating.timeline.labels()[span[-1]]
                else:
                    message = dating.outside(text) if dating else "there is no history."
                    self.findings.faults.append(entry.fault(message))

    def _can_be_checked(self, tables: Mapping[str, Table]) -> bool:
        return all(
            set(spec.key) <= tables[spec.name].headers.keys() and len(tables[spec.name])
            for spec in self.schema.tables
            if spec.required or len(tables[spec.name])
        )


@contextmanager
def _without_collection() -> Iterator[None]:
    """Reading makes millions of objects and no cycles, and the collector would double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()

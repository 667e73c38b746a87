"""From a user's file to a problem that has passed every check."""

import gc
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from evaluators.blocks import Spread
from optmodels.core.errors import Fault
from optmodels.core.kept_answers import NO_ANSWERS, KeptAnswers
from optmodels.core.limit_table import LIMITS
from optmodels.core.problem import History, Problem, Table
from optmodels.core.schema import Kind, Schema
from optmodels.reading.cells.conversion import Reading, common_currency, common_time_unit, convert
from optmodels.reading.findings import Findings
from optmodels.reading.history.ledger import with_types_found
from optmodels.reading.history.lone import parts_in
from optmodels.reading.history.owners import Owners
from optmodels.reading.history.quantities import HistoryReader
from optmodels.reading.history.timeline import Dating
from optmodels.reading.sources.containers import open_book
from optmodels.reading.sources.sheets import Book
from optmodels.reading.tables.bins import Bins
from optmodels.reading.tables.changes import changes_of
from optmodels.reading.tables.doubts import table_doubts, without_summary_of
from optmodels.reading.tables.frames import Frame
from optmodels.reading.tables.framing import Framing
from optmodels.reading.tables.headings import ChosenHeaders
from optmodels.reading.tables.outliers import outliers
from optmodels.reading.tables.own_columns import with_way_out
from optmodels.reading.tables.qualifiers import LOCATION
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
from optmodels.reading.tables.row_groups import RowGroups
from optmodels.reading.tables.scaling import is_scaling, scaled
from optmodels.reading.tables.settings import (
    kept_entries,
    match_settings,
    model_name,
    stored_entries,
    typed_entries,
)
from optmodels.reading.tables.vocabulary import settings_of
from optmodels.reading.tables.weights import named_in, with_weights


def read_problem(
    source: Any,
    changes: Mapping[str, Any],
    choices: ChosenHeaders,
    schemas: Mapping[str, Schema],
    check: Callable[[Problem], list[Fault]],
    history: Any = None,
    kept: KeptAnswers = NO_ANSWERS,
    spread: Spread = map,
) -> Problem:
    """By the schema of the model that it names. `check` finds the faults that no schema can."""
    findings = Findings()
    encoding = changes.get("encoding", kept.changes.get("encoding"))
    with _without_collection():
        book = open_book(source, encoding, findings)
        past = None if history is None else open_book(history, encoding, findings)
        return _Loading(book, past, changes, choices, kept, schemas, findings).problem(check)


class _Loading:
    def __init__(
        self,
        book: Book,
        history: Book | None,
        changes: Mapping[str, Any],
        choices: ChosenHeaders,
        kept: KeptAnswers,
        schemas: Mapping[str, Schema],
        findings: Findings,
    ) -> None:
        self.book, self.findings = book, findings
        layers = [kept_entries(kept), typed_entries(changes)]
        self.scalings = [entry for layer in layers for entry in layer if is_scaling(entry)]
        layers = [[entry for entry in layer if not is_scaling(entry)] for layer in layers]
        typed = [entry for layer in layers for entry in layer]
        stored = stored_entries(book)
        self.model = model_name(stored + typed, schemas, findings)
        self.schema = schema = schemas[self.model]
        self.changes = changes_of([e for e in typed if "." in e.name], schema, findings)
        layers = [stored, *([e for e in layer if "." not in e.name] for layer in layers)]
        self.given = match_settings(layers, schema, findings)
        self.settings: dict[str, Any] = {c.name: c.default for c in settings_of(schema)}
        for column, entry in self.given.items():
            if not column.kind.numeric:
                self.settings[column.name] = (
                    entry.read(column, None, findings).array[0] or column.default
                )
        self.settings["model"] = self.model
        places = {column.name: entry.place for column, entry in self.given.items()}
        paths = book.paths + (history.paths if history else ())
        self.draft = Problem(self.model, self.settings, {}, None, (), paths, (), places)
        self.framing = Framing.of(book, history, schema, choices, kept, self.settings, findings)

    def problem(self, check: Callable[[Problem], list[Fault]]) -> Problem:
        settings, findings, name = self.settings, self.findings, self.schema.main_table
        frames, past, dating, owners = self._frames()
        readers = {
            s.name: TableReader(
                frames.get(s.name) or empty_frame(s, self.book.file),
                settings,
                findings,
                self.changes,
            )
            for s in self.schema.tables
        }
        self._settle_units([each for reader in readers.values() for each in reader.read()], dating)
        tables = {name: reader.table(settings["time_unit"]) for name, reader in readers.items()}
        if LIMITS.name in tables:
            tables["parts"] = with_weights(tables["parts"], tables[LIMITS.name], readers["parts"])
        groups = self._settle_main(tables, readers[name])
        self._note_doubts(frames, tables)
        self._check_tables(tables)
        history = self._history(past, dating, owners, tables) if past and dating else None
        self._place_periods(dating)
        by_row = None if owners else history
        history = groups.summed(by_row) if groups and by_row else history
        if isinstance(groups, Repeats):
            uses = groups.as_uses(by_row, settings.get("fit_until"))
            resolve_references(uses, groups.uses, names_in(tables, self.schema.tables), findings)
            findings.faults += duplicate_faults(uses, groups.uses)
            self.draft = replace(self.draft, repeats=uses)
        elif history and name in frames and not history.places:
            tables[name] = without_summary_of(history, tables[name], frames[name], findings)
        problem = replace(self.draft, tables=tables, history=history)
        if self._can_be_checked(tables) and (dating or not past):
            problem = scaled(problem, self.scalings, self.schema, findings)
            findings.add_new(check(problem))
        findings.faults[:] = with_way_out(findings.faults, frames)
        findings.raise_faults()
        warnings, remarks = (tuple(dict.fromkeys(x)) for x in (findings.warnings, findings.remarks))
        return replace(problem, warnings=warnings, remarks=remarks)

    def _frames(
        self,
    ) -> tuple[dict[str, Frame], HistoryReader | None, Dating | None, Owners | None]:
        """And the history's dates and keys, from which a lone history gets its main table."""
        main, framing, findings = self.schema.main_table, self.framing, self.findings
        changed = [change.column.name for change in self.changes]
        frames = framing.frames(changed, [column.name for column in self.given])
        if "history" in frames:
            frames["history"] = with_types_found(frames["history"], self.settings, findings)
        past = self._history_reader(frames)
        dating, owners = past.dating() if past else None, self._owners(past)
        if past and owners and main not in frames and main in framing.headings:
            heading, latest = framing.headings[main], owners.latest_rows(past.times(dating))
            frames[main], frames["history"] = parts_in(
                heading, past.frame, latest, owners.which, findings
            )
        framing.check_choices(frames)
        return frames, past, dating, owners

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
        return HistoryReader(found[0], self.settings, self.findings, self.draft.setting_fault)

    def _owners(self, past: HistoryReader | None) -> Owners | None:
        """None where the history is in the main table's own rows."""
        if past is None or past.frame.spec.name == self.schema.main_table:
            return None
        once = bool(past.frame.periods) and past.stamps.is_by_column
        return Owners(past.frame, self.settings, self.findings, once)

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
        units = {
            c.name: v.cell_units(c.kind)[0] for c, v in numbers if c.by_usage or c.is_timed_limit
        }
        self.draft = replace(self.draft, setting_units=units)

    def _settle_main(self, tables: dict[str, Table], reader: TableReader) -> RowGroups | None:
        """Give the main table one row for each part, and its totals."""
        spec, uses = reader.frame.spec, self.schema.repeats_as
        main = tables[spec.name]
        groups = Repeats.of(main, spec, self.schema.table(uses)) if uses else None
        rows = groups or Bins.of(main, reader.frame, self.findings)
        tables[spec.name] = rows.merged(reader.blanks, self.findings) if rows else main
        add_up(tables[spec.name], spec, self.findings)
        return rows

    def _note_doubts(self, frames: Mapping[str, Frame], tables: Mapping[str, Table]) -> None:
        limits = tables.get(LIMITS.name)
        used = {
            (table.name, header)
            for table in (tables[name] for name in ("parts", "sites") if limits and name in tables)
            for header in [*named_in(limits or table, "where", table), *table.weights]
        }
        for name, frame in frames.items():
            places = {q.position for q in frame.qualifiers if q.kind != LOCATION}
            own = {
                h: at for h, at in frame.extra.items() if (name, h) not in used and at not in places
            }
            if own:
                self.findings.warn(unused_columns(frame, list(own)))
            if name in tables:
                for doubt in table_doubts(
                    tables[name], replace(frame, extra=own), self.settings["time_unit"]
                ):
                    self.findings.warn(doubt)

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

    def _history(
        self,
        past: HistoryReader,
        dating: Dating,
        owners: Owners | None,
        tables: Mapping[str, Table],
    ) -> History:
        main, frame = tables[self.schema.main_table], past.frame
        if dating.timeline.unit is None:
            unit = self.settings["time_unit"] or "unit of time"
            message = f"each numbered period was taken as one {unit}. If not, set history_period."
            self.findings.warn(frame.sheet.fault(message))
        part, count, places = np.arange(len(frame.rows)), len(frame.rows), None
        if owners:
            is_export = self.framing.has_history_file or bool(past.issues.movements)
            unlisted = self.settings["history_unlisted"] or ("ignore" if is_export else "refuse")
            known = names_in(tables, self.schema.tables)
            part, count = owners.in_table(main, known, unlisted == "ignore"), len(main)
            if self.schema.history_by:
                part, places = owners.at_sites(part, tables["sites"], unlisted == "ignore")
                count = len(places[0])
        return replace(past.history(dating, part, count, self.settings["time_unit"]), places=places)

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

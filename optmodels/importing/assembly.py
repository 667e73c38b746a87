"""One pass from a file's sheets to a problem: the layout, the values, and then the history."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from optmodels.core.errors import Fault
from optmodels.core.limit_table import LIMITS, column_named
from optmodels.core.problem import Problem, Table
from optmodels.core.schema import Kind
from optmodels.core.table_edits import with_tables
from optmodels.core.text import listed, quoted
from optmodels.importing.history.demand import HistoryImport
from optmodels.importing.history.part_names import HistoryKeys
from optmodels.importing.history.written_dates import PERIOD_LENGTHS
from optmodels.importing.interview import Interview
from optmodels.importing.problem_layout import ProblemLayout
from optmodels.importing.values.common_parts import uses_with_shares, with_fleet_lists_split
from optmodels.importing.values.demand_forms import with_one_form_of_demand
from optmodels.importing.values.needed_settings import NeededSettings
from optmodels.importing.values.odd_rows import OddRows, signed_columns
from optmodels.importing.values.outliers import outliers
from optmodels.importing.values.repeats import Repeats
from optmodels.importing.values.units import ask_about_shares, settle_currency, settle_time_unit
from optmodels.reading.declarations import settings_of
from optmodels.reading.mapping import TableMapping
from optmodels.reading.sources.sheets import Book
from optmodels.reading.tables.reader import TableReader, completed
from optmodels.reading.tables.references import duplicate_faults, names_in, resolve_references


class Assembly:
    def __init__(self, book: Book, history: Book | None, interview: Interview) -> None:
        self.interview, self.schema, self.findings = interview, interview.schema, interview.findings
        self.layout, self.has_history_file = ProblemLayout(book, history, interview), bool(history)
        self.mappings = {
            spec.name: self.layout.mappings.get(spec.name) or TableMapping.empty(spec, book.file)
            for spec in self.schema.tables
        }
        self.sources = book.paths + (history.paths if history else ())

    def problem(self, check: Callable[[Problem], list[Fault]]) -> Problem:
        """Build the problem. Raise `InputError` on a fault, or a question without a suggestion."""
        interview, findings, past = self.interview, self.findings, self.layout.history
        tables, setting_units = self._read_tables()
        self._place_periods(past)
        problem = replace(self._with_one_row_each(tables), setting_units=setting_units)
        if past and self.layout.keys and len(problem.tables[self.schema.main_table]):
            problem = self._with_history(problem, past, self.layout.keys)
        if self.schema.repeats_as:
            problem = with_one_form_of_demand(problem, self.mappings["parts"], interview)
        tables = dict(problem.tables)
        NeededSettings(tables, self.mappings, interview).ask()
        self._note_unused(tables)
        if not interview.questions and self._can_be_checked(tables):
            findings.add_new(check(problem))
        interview.stop_if_open()
        warnings, remarks = (tuple(dict.fromkeys(x)) for x in (findings.warnings, findings.remarks))
        return replace(problem, warnings=warnings, remarks=remarks)

    def _read_tables(self) -> tuple[dict[str, Table], dict[str, str]]:
        """Read the tables and the numeric settings, all in one time unit and one currency.

        Returns the tables, and `Problem.setting_units`.
        """
        interview, settings, findings = self.interview, self.interview.settings, self.findings
        readers, sources = {}, []
        for name, mapping in self.mappings.items():
            ask_about_shares(mapping, interview)
            signed = signed_columns(mapping, interview)
            style = interview.style_of(mapping)
            reader = TableReader(mapping, style, findings, settings, interview.changes, signed)
            readers[name] = reader
            sources += [(values, mapping) for values in reader.read()]

        numbers = [
            replace(entry.read(column, findings, interview.style_of(None)), setting=column.name)
            for column in settings_of(self.schema)
            if column.kind.numeric and (entry := interview.entries.get(column.name))
        ]
        main, past = self.mappings[self.schema.main_table], self.layout.history
        sources += [(values, main) for values in numbers]
        settings["currency"] = settle_currency(sources, interview)
        stated, period = settings["time_unit"], past.calendar.timeline.unit if past else None
        unit = settings["time_unit"] = settle_time_unit(sources, period, interview)
        if past and not period and unit and not (stated or interview.is_declared(past.mapping)):
            place = past.mapping.sheet.fault("the periods are only numbered. How long is each?")
            interview.setting("history_period", place, PERIOD_LENGTHS)
        units = {}
        for values in numbers:
            values.convert(unit)
            column, value = values.column, float(values.array[0])
            settings[column.name] = column.default if np.isnan(value) else value
            if column.by_usage or column.is_timed_limit:
                units[column.name] = values.cell_units()[0]
        tables = {name: reader.table(unit) for name, reader in readers.items()}
        if headers := _named_by_limits(tables, "weight", "parts"):
            weights = {header: readers["parts"].own_numbers(header) for header in headers}
            tables["parts"] = replace(tables["parts"], weights=weights)
        return tables, units

    def _with_one_row_each(self, tables: dict[str, Table]) -> Problem:
        """Merge repeated rows, with any history that stands in them, and settle the odd ones."""
        interview, past, history, repeats = self.interview, self.layout.history, None, None
        if past and not self.layout.keys:
            rows = np.arange(len(past.mapping.rows))
            history = past.history(past.in_pieces(rows), rows, len(rows))
        for name, mapping in self.mappings.items():
            if name == self.schema.main_table:
                table, history, repeats = Repeats(mapping, interview).merged(tables[name], history)
            else:
                table, _, _ = Repeats(mapping, interview).merged(tables[name], None)
            table = OddRows(table, mapping, interview).settled()
            # A question that is still open has named what is blank or missing.
            tables[name] = completed(table, mapping.spec, self.findings, bool(interview.questions))
        if self.schema.repeats_as and "fleet" in tables["parts"].headers:
            tables = with_fleet_lists_split(tables)
        self._check_tables(tables, repeats)
        return Problem(
            interview.settings["model"],
            interview.settings,
            tables,
            history,
            sources=self.sources,
            setting_places={name: entry.place for name, entry in interview.entries.items()},
            repeats=repeats,
        )

    def _place_periods(self, past: HistoryImport | None) -> None:
        """Respell each setting that is a period as the history labels its end."""
        settings = self.interview.settings
        for column in self.schema.settings:
            if column.kind is Kind.PERIOD and (text := settings[column.name]):
                if past and (span := past.calendar.span(text)):
                    settings[column.name] = past.calendar.timeline.labels()[span[-1]]
                else:
                    message = past.calendar.outside(text) if past else "there is no history."
                    self.findings.faults.append(self.interview.entries[column.name].fault(message))

    def _check_tables(self, tables: Mapping[str, Table], repeats: Table | None) -> None:
        known, findings = names_in(tables, self.schema.tables), self.findings
        for table in [*tables.values(), *([] if repeats is None else [repeats])]:
            spec = self.schema.table(table.name)
            if spec.required and not len(table):
                needed = ", ".join(column.name for column in spec.columns if column.required)
                model = self.interview.settings["model"]
                message = f"the {model} model needs rows here, under the headers {needed}."
                findings.faults.append(table.fault(None, None, message))
            resolve_references(table, spec, known, findings)
            findings.faults += duplicate_faults(table, spec)
            for outlier in outliers(table, spec, self.interview.settings["time_unit"]):
                findings.warn(outlier)

    def _with_history(self, problem: Problem, past: HistoryImport, keys: HistoryKeys) -> Problem:
        """Add a history that stands in a table of its own, matching its rows to the parts."""
        tables, places = problem.tables, None
        main = tables[self.schema.main_table]
        is_export = self.has_history_file or bool(past.issues.movements)
        part, count = keys.rows_in(main, keys.spec.key[0], is_export), len(main)
        pieces = past.in_pieces(part)
        if "fleet" in past.mapping.roles and self.schema.repeats_as and len(tables["fleets"]) > 1:
            labels, until = past.calendar.timeline.labels(), problem.settings.get("fit_until")
            last = labels.index(until) if until in labels else len(labels)
            issued = np.nansum(pieces * ((past.period >= 0) & (past.period <= last)), axis=1)
            uses = uses_with_shares(problem, past.mapping, part, issued)
            problem = with_tables(problem, uses)
        if self.schema.history_by:
            site = keys.rows_in(tables["sites"], "site", is_export)
            sites = max(len(tables["sites"]), 1)
            codes = np.where((part < 0) | (site < 0), -1, part * sites + site)
            pairs, pair = np.unique(np.append(codes, -1), return_inverse=True)
            part, places, count = pair[:-1] - 1, np.divmod(pairs[1:], sites), len(pairs) - 1
        return replace(problem, history=replace(past.history(pieces, part, count), places=places))

    def _note_unused(self, tables: Mapping[str, Table]) -> None:
        main = self.mappings[self.schema.main_table]
        for name, mapping in self.layout.mappings.items():
            used = [
                *_named_by_limits(tables, "where", name),
                *_named_by_limits(tables, "weight", name),
            ]
            if mapping is not main and mapping.sheet is main.sheet:
                used += [*main.extra, *tables[main.spec.name].headers.values()]
            if headers := [quoted(header) for header in mapping.unused if header not in used]:
                message = f"not used by the model: {listed(headers)}."
                self.findings.warn(mapping.sheet.fault(message))

    def _can_be_checked(self, tables: Mapping[str, Table]) -> bool:
        return all(
            set(spec.key) <= tables[spec.name].headers.keys() and len(tables[spec.name])
            for spec in self.schema.tables
            if spec.required or len(tables[spec.name])
        )


def _named_by_limits(tables: Mapping[str, Table], column: str, name: str) -> list[str]:
    """List the user's own headers in a table that limits name in `where` or `weight`."""
    if LIMITS.name not in tables or name not in tables:
        return []
    cells = dict.fromkeys(filter(None, tables[LIMITS.name].texts(column)))
    headers = (column_named(tables[name], cell.partition("=")[0]) for cell in cells)
    return [header for header in dict.fromkeys(headers) if header and header in tables[name].extra]

"""The mapping of every table of a problem, with each column's meaning settled beside the others."""

from dataclasses import replace

import numpy as np

from optmodels.core.spelling import suggestion
from optmodels.core.text import quoted
from optmodels.importing.history.dates import dates_of
from optmodels.importing.history.dating import dating_of
from optmodels.importing.history.demand import HistoryImport
from optmodels.importing.history.lone_ledger import parts_in
from optmodels.importing.history.part_names import HistoryKeys
from optmodels.importing.history.type_columns import with_types_found
from optmodels.importing.interview import Interview
from optmodels.importing.layout.columns import map_table, without_fields
from optmodels.importing.layout.headings import chosen_positions
from optmodels.importing.layout.missing_columns import MissingColumns, with_idle_columns_retaken
from optmodels.importing.layout.roles import role_names
from optmodels.importing.layout.sheets import find_tables
from optmodels.importing.layout.unused_columns import ORDER_COLUMNS, UnusedColumns
from optmodels.importing.layout.vocabulary import DEMAND_FORMS
from optmodels.reading.declarations import tables_of
from optmodels.reading.mapping import TableMapping
from optmodels.reading.sources.sheets import Book


class ProblemLayout:
    def __init__(self, book: Book, history: Book | None, interview: Interview) -> None:
        self._interview, main = interview, interview.schema.main_table
        self._headings = headings = find_tables(book, history, interview)
        self._check_choices()
        is_lone = (
            "history" in headings
            and main in headings
            and headings[main].sheet is headings["history"].sheet
        )
        self.mappings = {
            name: map_table(heading, interview)
            for name, heading in headings.items()
            if not (is_lone and name == main)
        }
        self.history: HistoryImport | None = None
        self.keys: HistoryKeys | None = None
        """None where the history stands in the main table's own rows."""
        self.headers_of_parts: list[str] = []
        """In a lone ledger, the columns that describe the parts."""
        if main in self.mappings:
            self.mappings[main] = self._with_one_form_of_demand(self.mappings[main])
        self._find_history(is_lone)
        if is_lone and self.history and self.keys:
            ledger, dating = self.history.mapping, self.history.dating
            times = np.array([*(period.first for period in dating.periods), -1])
            times = np.broadcast_to(times[self.history.dates.which[:, 0]], len(ledger.rows))
            parts = parts_in(
                headings[main], ledger, self.keys.latest_rows(times), self.keys.which, interview
            )
            self.mappings[main] = parts
            fields = [*parts.fields.values(), *parts.roles.values()]
            self.headers_of_parts = [
                *parts.extra,
                *(f.header for field in fields for f in field.columns),
            ]
        self.missing = {
            name: MissingColumns(mapping, interview)
            for name, mapping in self.mappings.items()
            if len(mapping.rows) and name != "history"
        }
        for missing in self.missing.values():
            self._ask_columns(missing)

    def _ask_columns(self, missing: MissingColumns) -> None:
        mapping, interview, given = missing.mapping, self._interview, self._given
        names = mapping.spec.names
        missing.ask_required()
        is_main = mapping.spec.name == interview.schema.main_table
        if (
            is_main
            and "demand_rate" in names
            and not (self.history or DEMAND_FORMS - {"uses"} & given)
        ):
            missing.ask_demand()
        if not interview.is_declared(mapping):
            UnusedColumns(mapping, interview, given).ask()
        if "owned" in names and not mapping.is_canonical:
            missing.ask_stock()
        if (
            "mtbf" in mapping.fields
            and "quantity" in names
            and "quantity" not in given
            and not mapping.is_canonical
        ):
            missing.ask_quantity_installed()

    @property
    def _given(self) -> set[str]:
        """The names of the settings, tables and columns that the problem has."""
        filled = {name: mapping for name, mapping in self.mappings.items() if len(mapping.rows)}
        columns = [name for mapping in filled.values() for name in mapping.fields]
        changed = [change.column.name for change in self._interview.changes]
        return {*self._interview.entries, *filled, *columns, *changed}

    def _with_one_form_of_demand(self, mapping: TableMapping) -> TableMapping:
        """A column that only may be a demand rate is ignored beside a history or an mtbf, and so
        are months without a year beside a demand rate."""
        heading, given = self._headings[mapping.spec.name], self._given
        forms, field = DEMAND_FORMS & given - {"demand_rate"}, mapping.fields.get("demand_rate")
        is_loose = any(
            m.meaning.is_loose for m in heading.matches if field and m.position == field.position
        )
        if heading.run.lacks_year and (forms - {"uses"} or (field and not is_loose)):
            months = {each.header: each.position for each in mapping.periods.values()}
            mapping = replace(mapping, periods={}, extra=mapping.extra | months)
        if is_loose and (forms - {"uses"} or mapping.periods):
            mapping = without_fields(mapping, "demand_rate")
        is_answered = any(
            self._interview.chosen(mapping.spec, name) is not None for name in ("quantity", "owned")
        )
        return with_idle_columns_retaken(mapping, given | ({"owned"} if is_answered else set()))

    def _find_history(self, is_lone: bool) -> None:
        interview, main = self._interview, self.mappings.get(self._interview.schema.main_table)
        past = self.mappings.get("history")
        if past and len(past.rows):
            if main and main.periods:
                message = f"{main.spec.name} has dated columns too. Keep one history."
                interview.findings.faults.append(past.sheet.fault(message))
            past = with_types_found(past, interview)
            described = (
                {
                    m.position
                    for m in self._headings[interview.schema.main_table].matches
                    if not m.column.is_demand
                }
                if is_lone
                else ()
            )
            extra = {
                header: place for header, place in past.extra.items() if place not in described
            }
            self.mappings["history"] = past
            missing = MissingColumns(replace(past, extra=extra), interview)
            no_history = interview.by_column("none: this is no history", past.spec, {"period": ""})
            missing.ask_required(*[no_history] * is_lone)
            missing.ask_quantity_moved()
            if not past.fields.keys() >= {*past.spec.key[:-1], *["period"] * (not past.periods)}:
                interview.stop_if_open()
            self.keys = HistoryKeys(past, interview)
        elif not (past := main if main and main.periods and len(main.rows) else None):
            return
        dates = dates_of(past, interview)
        if (dating := dating_of(dates, interview)) is None:
            interview.stop_if_open()
        else:
            self.history = HistoryImport(dates, dating, interview)

    def _check_choices(self) -> None:
        """Each `--column` must name a column or a role, and a header that some table has."""
        interview, headings = self._interview, self._headings.values()
        names = [
            n for spec in tables_of(interview.schema) for n in (*spec.names, *role_names(spec))
        ]
        for key, header in interview.columns.items():
            name = key.rpartition(".")[2]
            is_found = any(
                chosen_positions(header, heading.headers)
                or any(m.is_chosen and m.column.name == name for m in heading.matches)
                for heading in headings
                if heading.choice(name) == header
            )
            if name not in names and (header or name not in (*ORDER_COLUMNS, "owned")):
                message = f"this model has no such column. {suggestion(name, dict.fromkeys(names))}"
            elif header and not is_found:
                headers = [text for heading in headings for text in heading.headers if text]
                message = f"no column is headed {quoted(header)}. {suggestion(header, headers)}"
            else:
                continue
            interview.findings.faults.append(replace(interview.column_places[key], message=message))

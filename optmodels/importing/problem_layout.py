"""The mappings of all tables of a problem, including what depends on several tables at once."""

from dataclasses import replace

from optmodels.core.spelling import suggestion, words
from optmodels.core.text import quoted
from optmodels.importing.history.date_interpretation import choose_calendar
from optmodels.importing.history.demand import HistoryImport
from optmodels.importing.history.lone_ledger import parts_in
from optmodels.importing.history.part_names import HistoryKeys
from optmodels.importing.history.type_columns import with_types_found
from optmodels.importing.history.written_dates import dates_of
from optmodels.importing.interview import Interview
from optmodels.importing.layout.columns import map_table
from optmodels.importing.layout.headings import Heading, chosen_positions
from optmodels.importing.layout.missing_columns import MissingColumns
from optmodels.importing.layout.roles import role_names
from optmodels.importing.layout.sheet_selection import find_tables
from optmodels.importing.layout.unused_columns import ORDER_COLUMNS, UnusedColumns
from optmodels.importing.layout.vocabulary import DEMAND_FORMS
from optmodels.reading.declarations import tables_of
from optmodels.reading.mapping import TableMapping
from optmodels.reading.sources.sheets import Book


class ProblemLayout:
    def __init__(self, book: Book, history: Book | None, interview: Interview) -> None:
        self._interview, name = interview, interview.schema.main_table
        self._headings = headings = find_tables(book, history, interview)
        self._check_choices()
        main, past = headings.get(name), headings.get("history")
        # A lone ledger has no list of parts: its own rows describe them.
        lone = main if main and past and main.sheet is past.sheet else None
        self.mappings = {n: map_table(h, interview) for n, h in headings.items() if h is not lone}
        self.history: HistoryImport | None = None
        self.keys: HistoryKeys | None = None
        """None where the history stands in the main table's own rows."""
        if main and not lone:
            self.mappings[name] = self._without_second_demand(self.mappings[name], main)
            self.mappings[name] = self._with_unusable_columns_remapped(self.mappings[name])
        if "history" in self._filled:
            self._take_history_table(lone)
        elif name in self._filled and self.mappings[name].periods:
            self._date(self.mappings[name])
        if lone and self.history and self.keys:
            self.mappings[name] = parts_in(lone, self.history, self.keys, interview)
        for mapping in self._filled.values():
            if mapping.spec.name != "history":
                self._ask_about_columns(mapping)

    @property
    def _filled(self) -> dict[str, TableMapping]:
        return {name: mapping for name, mapping in self.mappings.items() if len(mapping.rows)}

    @property
    def _given(self) -> set[str]:
        """The names of the settings, tables and columns that the problem has."""
        columns = [name for mapping in self._filled.values() for name in mapping.fields]
        changed = [change.column.name for change in self._interview.changes]
        return {*self._interview.entries, *self._filled, *columns, *changed}

    def _without_second_demand(self, mapping: TableMapping, heading: Heading) -> TableMapping:
        """Ignore a column that only might be a demand rate beside a history or an mtbf, and months
        without a year beside any other demand."""
        has_other_form = bool(self._given & DEMAND_FORMS - {"demand_rate"})
        rate, extra = mapping.fields.get("demand_rate"), dict(mapping.extra)
        loose = {match.position for match in heading.matches if match.meaning.is_loose}
        if heading.run.lacks_year and (has_other_form or (rate and rate.position not in loose)):
            extra |= {field.header: field.position for field in mapping.periods.values()}
            mapping = replace(mapping, periods={})
        if rate and rate.position in loose and (has_other_form or mapping.periods):
            extra[rate.header] = rate.position
            fields = {name: field for name, field in mapping.fields.items() if field is not rate}
            mapping = replace(mapping, fields=fields)
        return replace(mapping, extra=dict(sorted(extra.items(), key=lambda entry: entry[1])))

    def _with_unusable_columns_remapped(self, mapping: TableMapping) -> TableMapping:
        """Take a bare `Qty` as the stock if there is no use for a quantity per asset, and a
        purchase lead time as the lead time if there is neither that nor scrap."""
        fields, given, names = dict(mapping.fields), self._given, mapping.spec.names
        if mapping.is_canonical or "owned" not in names:
            return mapping
        is_open = all(
            self._interview.chosen(mapping.spec, n) is None for n in ("quantity", "owned")
        )
        is_bare = "quantity" in fields and words(fields["quantity"].header) == ("quantity",)
        if is_bare and is_open and not given & {"owned", "mtbf", "overhaul_interval"}:
            fields["owned"] = fields.pop("quantity")
        if "purchase_lead_time" in fields and not given & {"lead_time", "scrap_rate"}:
            fields["lead_time"] = fields.pop("purchase_lead_time")
        return replace(mapping, fields=fields)

    def _take_history_table(self, lone: Heading | None) -> None:
        interview, past = self._interview, self.mappings["history"]
        if (main := self.mappings.get(interview.schema.main_table)) and main.periods:
            message = f"{main.spec.name} has dated columns too. Keep one history."
            interview.findings.faults.append(past.sheet.fault(message))
        of_parts = {m.position for m in lone.matches if not m.column.is_demand} if lone else set()
        extra = {header: place for header, place in past.extra.items() if place not in of_parts}
        self.mappings["history"] = past = with_types_found(replace(past, extra=extra), interview)
        missing = MissingColumns(past, interview)
        no_history = missing.choice("none: this is no history", period="")
        missing.ask_required(*([no_history] if lone else []))
        missing.ask_quantity_moved()
        if set(past.spec.key) - {*past.fields, *(["period"] if past.periods else [])}:
            interview.stop_if_open()
        self.keys = HistoryKeys(past, interview)
        self._date(past)

    def _date(self, past: TableMapping) -> None:
        dates = dates_of(past, self._interview)
        if calendar := choose_calendar(dates, self._interview):
            self.history = HistoryImport(dates, calendar, self._interview)
        else:
            self._interview.stop_if_open()

    def _ask_about_columns(self, mapping: TableMapping) -> None:
        interview, given, names = self._interview, self._given, mapping.spec.names
        missing = MissingColumns(mapping, interview)
        missing.ask_required()
        lacks_demand = not (self.history or given & DEMAND_FORMS)
        if lacks_demand and mapping.spec.name == "parts" and "demand_rate" in names:
            missing.ask_demand()
        if interview.is_declared(mapping):
            return
        UnusedColumns(mapping, interview).ask(given)
        if "owned" in names:
            missing.ask_stock()
        lacks_quantity = "quantity" in names and "quantity" not in given
        if "mtbf" in mapping.fields and lacks_quantity and not mapping.is_canonical:
            missing.ask_quantity_installed()

    def _check_choices(self) -> None:
        """Each `--column` must name a column or a role, and a header that some table has."""
        interview, headings = self._interview, self._headings.values()
        specs = tables_of(interview.schema)
        names = dict.fromkeys(name for spec in specs for name in (*spec.names, *role_names(spec)))
        for key, header in interview.columns.items():
            name = key.rpartition(".")[2]
            is_found = any(
                chosen_positions(header, heading.headers)
                or any(m.is_chosen and m.column.name == name for m in heading.matches)
                for heading in headings
                if heading.choice(name) == header
            )
            if name not in names and (header or name not in ORDER_COLUMNS):
                message = f"this model has no such column. {suggestion(name, names)}"
            elif header and not is_found:
                headers = [text for heading in headings for text in heading.headers if text]
                message = f"no column is headed {quoted(header)}. {suggestion(header, headers)}"
            else:
                continue
            interview.findings.faults.append(replace(interview.column_places[key], message=message))

"""Which sheet of a workbook, or file of a folder, is which table."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from optmodels.core.errors import Fault, InputError
from optmodels.core.schema import TableSpec
from optmodels.core.spelling import nearest, suggestion
from optmodels.core.text import counted, listed, quoted
from optmodels.importing.interview import Interview, by_setting
from optmodels.importing.layout.headings import (
    Heading,
    find_heading,
    is_named,
    transposed_if_needed,
)
from optmodels.importing.layout.long_tables import has_repeats, is_long_table
from optmodels.importing.layout.sample import Sample
from optmodels.importing.layout.vocabulary import DEMAND_FORMS, hints_at
from optmodels.reading.declarations import history_spec, tables_of
from optmodels.reading.sources.sheets import Book, Sheet, blank

_NEVER_INPUT = ("help", "plan", "read me")
_NONE = "none"
_STOCK = {"owned", "on_order", "in_repair", "reserved", "quantity"}


def find_tables(book: Book, history: Book | None, interview: Interview) -> dict[str, Heading]:
    """Find each table's heading. A lone ledger is also the main table, on the same sheet."""
    search, schema = _SheetSearch(interview), interview.schema
    main = schema.table(schema.main_table)
    if history:
        search.take_history(history)
    if book.form == "table":
        search.found[main.name] = search.heading(book.sheets[0], main)
    else:
        search.take_tables(book)
    found = {name: transposed_if_needed(heading) for name, heading in search.found.items()}
    if search.is_dated(main) and not history:
        if "history" in found and main.name not in found:
            found[main.name] = search.heading(found["history"].sheet, main)
        elif found.keys() & {"history", main.name} == {main.name} and (
            past := search.as_ledger(found[main.name])
        ):
            found["history"] = past
    return found


@dataclass
class _SheetSearch:
    interview: Interview
    found: dict[str, Heading] = field(default_factory=dict)

    def is_dated(self, spec: TableSpec) -> bool:
        schema = self.interview.schema
        is_main = spec.name == schema.main_table and not schema.history_by
        return schema.has_history and (is_main or spec.name == "history")

    def heading(self, sheet: Sheet, spec: TableSpec) -> Heading:
        order = self.interview.settings.get("history_order")
        return find_heading(sheet, spec, self.interview.columns, self.is_dated(spec), order)

    def as_ledger(self, main: Heading) -> Heading | None:
        if not self.is_dated(main.spec) or (main.is_complete and not has_repeats(main)):
            return None
        if any(self.interview.is_filled(main.spec, name) for name in DEMAND_FORMS):
            return None
        past = self.heading(main.sheet, history_spec(self.interview.schema))
        return past if is_long_table(main, past) else None

    def take_history(self, book: Book) -> None:
        """Find the history in a file of its own: the only sheet, or by its name or its headers."""
        if not self.interview.schema.has_history:
            raise InputError([Fault("this model takes no history.", book.file, "--history")])
        spec = history_spec(self.interview.schema)
        sheets = [sheet for sheet in book.sheets if sheet.cells.size]
        if not sheets:
            raise InputError([Fault("it has no rows.", book.file)])
        named = self._chosen(spec, book) or [s for s in sheets if is_named(s, spec)]
        headings = [self.heading(sheet, spec) for sheet in named or sheets]
        self._take_one([heading for heading in headings if heading.is_complete] or headings, book)

    def take_tables(self, book: Book) -> None:
        schema, faults = self.interview.schema, self.interview.findings.faults
        left = [sheet for sheet in book.sheets if not is_named(sheet, "settings")]
        specs = [spec for spec in tables_of(schema) if spec.name not in self.found]
        for spec in specs:
            for sheet in self._chosen(spec, book):
                self.found[spec.name] = self.heading(sheet, spec)
                left = [each for each in left if each is not sheet]
        answered = [spec for spec in specs if self._answer(spec)]
        left = [sheet for sheet in left if not any(is_named(sheet, spec) for spec in answered)]
        left = [sheet for sheet in left if not self._take_by_name(sheet)]
        if book.form == "document":
            names = ["settings", *(spec.name for spec in specs)]
            message = "this model has no such table."
            faults += [s.fault(f"{message} {suggestion(s.name, names)}") for s in left]
            return
        left = [sheet for sheet in left if sheet.cells.size and not is_named(sheet, *_NEVER_INPUT)]
        if schema.main_table not in self.found and left:
            self._take_main(left, book)
        self._take_history_among(self._untaken(left), book)
        for sheet in self._untaken(left):
            self._ask_about(sheet, book)

    def _untaken(self, sheets: list[Sheet]) -> list[Sheet]:
        return [s for s in sheets if all(each.sheet is not s for each in self.found.values())]

    def _setting(self, spec: TableSpec) -> str:
        return "sheet" if spec.name == self.interview.schema.main_table else f"{spec.name}_sheet"

    def _answer(self, spec: TableSpec) -> str | None:
        settings = self.interview.settings
        return settings.get(f"{spec.name}_sheet") or settings.get(self._setting(spec))

    def _chosen(self, spec: TableSpec, book: Book) -> list[Sheet]:
        """The sheet that a setting names for this table."""
        if not (name := self._answer(spec)) or name == _NONE:
            return []
        chosen = [sheet for sheet in book.sheets if sheet.name.casefold() == name.casefold()]
        if not chosen:
            advice = suggestion(name, (sheet.name for sheet in book.sheets))
            raise InputError([Fault(f"it has no sheet {quoted(name)}. {advice}", book.file)])
        return chosen[:1]

    def _take_one(self, headings: Sequence[Heading], book: Book) -> None:
        """Ask if there are several, and suggest the one that is most complete and longest."""
        spec = headings[0].spec
        ranked = sorted(headings, key=lambda h: (not h.is_complete, -len(h.sheet.cells), -h.score))
        if len(ranked) > 1:
            choices = [
                by_setting(
                    f"{quoted(h.sheet.name)} ({_outline(h)})", {self._setting(spec): h.sheet.name}
                )
                for h in ranked
            ]
            self.interview.ask(Fault(f"which sheet holds the {spec.name}?", book.file), choices)
        self.found[spec.name] = ranked[0]

    def _take_by_name(self, sheet: Sheet) -> bool:
        spec = next((s for s in tables_of(self.interview.schema) if is_named(sheet, s)), None)
        if spec is None:
            return False
        heading = self.heading(sheet, spec)
        is_own = sheet.cells.size and not (spec.required or sheet.tidy or heading.is_complete)
        if is_own and not transposed_if_needed(heading).is_complete and spec.name not in self.found:
            self._ask_whether(
                heading, is_likely=heading.score > 1 and bool(heading.names & {*spec.key})
            )
        if spec.name in self.found:
            other = quoted(self.found[spec.name].sheet.name)
            message = f"this and {other} are both the table {spec.name}. Rename or delete one."
            self.interview.findings.faults.append(sheet.fault(message))
        self.found.setdefault(spec.name, heading)
        return True

    def _take_main(self, sheets: list[Sheet], book: Book) -> None:
        spec = self.interview.schema.table(self.interview.schema.main_table)
        headings = [self.heading(sheet, spec) for sheet in sheets]
        keyed = [heading for heading in headings if spec.key[0] in heading.names]
        lists = [heading for heading in keyed if not self.as_ledger(heading)]
        unkeyed = [h for h in headings if h.score > 1 and all(h is not each for each in keyed)]
        keyed = lists or unkeyed or keyed
        needed = {c.name for c in spec.columns if c.required}
        needed = {name for name in needed if not self.interview.is_filled(spec, name)}
        complete = [heading for heading in keyed if needed <= heading.names and heading.score > 1]
        best = max(headings, key=lambda heading: heading.score)
        if keyed or best.score or len(sheets) == 1:
            self._take_one(complete or keyed or [best], book)

    def _take_history_among(self, sheets: list[Sheet], book: Book) -> None:
        """If the parts have no other demand, take a sheet with dates as their history."""
        schema = self.interview.schema
        if not schema.has_history or not (main := self.found.get(schema.main_table)):
            return
        spec = history_spec(schema)
        sure = {m.column.name for m in main.matches if not m.meaning.is_loose}
        is_filled = any(self.interview.is_filled(main.spec, name) for name in DEMAND_FORMS)
        if main.run.texts or DEMAND_FORMS & {*sure, *self.found} or is_filled or self._answer(spec):
            return
        headings = [self.heading(sheet, spec) for sheet in sheets]
        complete = [heading for heading in headings if heading.is_complete]
        if dated := complete or [heading for heading in headings if _has_dates(heading)]:
            if not complete and len(dated) == 1:
                self._ask_whether(dated[0], is_likely=True)
            self._take_one(dated, book)

    def _ask_about(self, sheet: Sheet, book: Book) -> None:
        """Ask about an unused sheet that seems to be a table or to hold stock."""
        schema, findings = self.interview.schema, self.interview.findings
        for spec in tables_of(schema):
            if spec.name not in self.found and not self._answer(spec):
                heading = self.heading(sheet, spec)
                if heading.is_sure or nearest(sheet.name, [spec.name], 0.8):
                    self._ask_whether(heading, is_likely=heading.is_complete)
        if (main := self.found.get(schema.main_table)) and not self._answer(main.spec):
            heading = self.heading(sheet, main.spec)
            is_declared = self.interview.has_settings and all(
                m.header == m.column.name for m in main.matches
            )
            has_key = main.spec.key[0] in heading.names and not self.as_ledger(heading)
            if (
                has_key
                and heading.is_complete
                and len(sheet.cells) > len(main.sheet.cells)
                and not is_declared
            ):
                self._take_one([main, heading], book)
            elif has_key and _holds_stock(heading, main) and not is_declared:
                message = (
                    f"may the plan pass over this sheet ({_outline(heading)})? It seems to hold "
                    f"stock or orders. If it does, copy its columns to {quoted(main.sheet.name)}."
                )
                go_on = by_setting("yes", {"sheet": main.sheet.name})
                self.interview.ask(sheet.fault(message), [go_on], has_suggestion=False)
        is_table = sum((~blank(row)).sum() > 1 for row in sheet.cells[:50]) > 1
        say = findings.warn if is_table else findings.remark
        say(sheet.fault("this is none of the model's tables, and was not read."))

    def _ask_whether(self, heading: Heading, is_likely: bool) -> None:
        spec, sheet = heading.spec, heading.sheet
        choices = [
            by_setting("yes", {self._setting(spec): sheet.name}),
            by_setting("no, leave it out", {self._setting(spec): _NONE}),
        ]
        message = f"is this ({_outline(heading)}) the table {spec.name}? {spec.help}"
        self.interview.ask(sheet.fault(message), choices if is_likely else choices[::-1])


def _holds_stock(heading: Heading, main: Heading) -> bool:
    """Whether a sheet seems to hold stock or orders of a kind that the main table lacks."""
    hinted = {
        "on_order" for text in (heading.sheet.name, *heading.headers) if hints_at("on_order", text)
    }
    return bool((heading.names & _STOCK | hinted) - main.names)


def _has_dates(heading: Heading) -> bool:
    """Whether some column of the sheet holds dates, whatever its header."""
    sample = Sample.under(heading)
    return len(heading.headers) > 1 and any(map(sample.has_dates, range(len(heading.headers))))


def _outline(heading: Heading) -> str:
    headers = listed([quoted(header) for header in heading.headers if header], most=4)
    return f"{counted(len(heading.sheet.cells) - heading.last_row - 1, 'row')} under {headers}"

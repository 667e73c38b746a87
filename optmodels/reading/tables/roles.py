"""Which sheet of a container is which table."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from optmodels.core.errors import Fault, InputError
from optmodels.core.schema import Schema, TableSpec
from optmodels.core.spelling import nearest, squeezed, suggestion
from optmodels.core.text import listed, quoted
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import Book, Sheet, blank
from optmodels.reading.tables.headings import ChosenHeaders, Heading, find_heading, upright
from optmodels.reading.tables.long_tables import has_repeats, is_long_table
from optmodels.reading.tables.vocabulary import DEMAND_FORMS, history_spec, tables_of

_NEVER_INPUT = ("help", "plan", "read me")


def is_named(sheet: Sheet, *names: str) -> bool:
    """Whatever the case, spacing and plural."""
    return squeezed(sheet.name).removesuffix("s") in {squeezed(n).removesuffix("s") for n in names}


def find_tables(
    book: Book,
    history: Book | None,
    schema: Schema,
    choices: ChosenHeaders,
    main_sheet: str | None,
    findings: Findings,
) -> dict[str, Heading]:
    """By their names; and the main table and a history also by their headers.

    A history that stands alone is the main table too: both headings then have the same sheet.
    """
    casting = _Casting(schema, choices, findings)
    if history:
        casting.history_file(history)
    _cast(casting, book, main_sheet)
    found = casting.found
    for name, heading in found.items():
        found[name] = upright(heading, choices, casting.is_dated(heading.spec))
    if casting.is_dated(schema.table(schema.main_table)) and not history:
        casting.lone_history()
    return found


def _cast(casting: "_Casting", book: Book, main_sheet: str | None) -> None:
    main, findings = casting.schema.table(casting.schema.main_table), casting.findings
    if book.form == "table":
        casting.found[main.name] = casting.heading(book.sheets[0], main)
        return
    left = [sheet for sheet in book.sheets if not is_named(sheet, "settings")]
    if main_sheet is not None:
        chosen = [sheet for sheet in left if sheet.name.casefold() == main_sheet.casefold()]
        if not chosen:
            advice = suggestion(main_sheet, (sheet.name for sheet in left))
            findings.faults.append(
                Fault(f"it has no sheet {quoted(main_sheet)}. {advice}", book.file)
            )
            findings.raise_faults()
        casting.found[main.name] = casting.heading(chosen[0], main)
        left = [s for s in left if s is not chosen[0] and not is_named(s, main.name, *main.aliases)]
    left = [sheet for sheet in left if not casting.by_name(sheet)]
    if book.form == "document":
        for sheet in left:
            advice = suggestion(sheet.name, ["settings", *(spec.name for spec in casting.specs)])
            findings.faults.append(sheet.fault(f"this model has no such table. {advice}"))
        return
    left = [sheet for sheet in left if sheet.cells.size and not is_named(sheet, *_NEVER_INPUT)]
    if main.name not in casting.found:
        left = casting.main_by_headers(left, main, book)
    for sheet in left:
        casting.other(sheet)


@dataclass
class _Casting:
    schema: Schema
    choices: ChosenHeaders
    findings: Findings
    found: dict[str, Heading] = field(default_factory=dict)

    @property
    def specs(self) -> Sequence[TableSpec]:
        return tables_of(self.schema)

    def is_dated(self, spec: TableSpec) -> bool:
        is_main = spec.name == self.schema.main_table and not self.schema.history_by
        return self.schema.has_history and (is_main or spec.name == "history")

    def heading(self, sheet: Sheet, spec: TableSpec) -> Heading:
        return find_heading(sheet, spec, self.choices, self.is_dated(spec))

    def history_file(self, book: Book) -> None:
        """Its one sheet, the one by that name, or the one with such headers."""
        if not self.schema.has_history:
            raise InputError([Fault("this model takes no history.", book.file, "--history")])
        spec = history_spec(self.schema)
        sheets = [sheet for sheet in book.sheets if sheet.cells.size]
        named = [sheet for sheet in sheets if is_named(sheet, spec.name, *spec.aliases)]
        headings = [self.heading(sheet, spec) for sheet in named or sheets]
        fitting = [heading for heading in headings if heading.complete] or headings
        if len(fitting) != 1:
            names = listed([quoted(heading.sheet.name) for heading in fitting], "or")
            message = f'the history could be on {names}. Name one "history".'
            raise InputError([Fault(message if fitting else "it has no rows.", book.file)])
        self.found[spec.name] = fitting[0]

    def lone_history(self) -> None:
        found, spec = self.found, self.schema.table(self.schema.main_table)
        main, past = found.get(spec.name), found.get("history")
        if past and not main:
            found[spec.name] = self.heading(past.sheet, spec)
        elif main and not past and (past := self._as_long_table(main)):
            found["history"] = past

    def _as_long_table(self, main: Heading) -> Heading | None:
        if not self.is_dated(main.spec) or (main.complete and not has_repeats(main)):
            return None
        past = self.heading(main.sheet, history_spec(self.schema))
        return past if is_long_table(main, past) else None

    def by_name(self, sheet: Sheet) -> bool:
        spec = next((s for s in self.specs if is_named(sheet, s.name, *s.aliases)), None)
        if spec and spec.may_be_own and not sheet.tidy:
            heading = self.heading(sheet, spec)
            sure = [match for match in heading.matches if not match.meaning.is_loose]
            is_near = sum(match.meaning.rank <= 0 for match in heading.matches) >= 2
            if spec.name == "history":
                is_near = "site" in heading.names and is_near
            if not (is_near or replace(heading, matches=sure).complete):
                return False
        if spec and spec.name in self.found:
            other = quoted(self.found[spec.name].sheet.name)
            message = f"this and {other} are both the table {spec.name}. Rename or delete one."
            self.findings.faults.append(sheet.fault(message))
        elif spec:
            self.found[spec.name] = self.heading(sheet, spec)
        return spec is not None

    def main_by_headers(self, sheets: list[Sheet], main: TableSpec, book: Book) -> list[Sheet]:
        """Returns the other sheets."""
        headings = [self.heading(sheet, main) for sheet in sheets]
        keyed = [heading for heading in headings if main.key[0] in heading.names]
        if len(keyed) > 1 and (lists := [h for h in keyed if not self._as_long_table(h)]):
            headings = lists
        fitting = [heading for heading in headings if heading.is_sure]
        fitting = fitting or [h for h in headings if h.complete and h.score > 1]
        if len(fitting) > 1:
            names = listed([quoted(heading.sheet.name) for heading in fitting], "or")
            message = f"the {main.name} could be on {names}. Say which, with --set sheet=NAME."
            self.findings.faults.append(Fault(message, book.file))
            self.findings.raise_faults()
        best = max(fitting or headings, key=lambda heading: heading.score, default=None)
        if best is None or (best.score == 0 and len(sheets) > 1):
            return sheets
        self.found[main.name] = best
        return [sheet for sheet in sheets if sheet is not best.sheet]

    def _seems(self, sheet: Sheet, spec: TableSpec) -> bool:
        return bool(nearest(sheet.name, [spec.name], 0.8)) and self.heading(sheet, spec).complete

    def _is_ledger(self, heading: Heading) -> bool:
        """With loose headers it is taken only for a problem that has no other demand."""
        main = self.found.get(self.schema.main_table)
        if not main or heading.spec.name != "history" or not heading.complete:
            return False
        sure = {match.meaning.column.name for match in main.matches if not match.meaning.is_loose}
        return not (main.run.texts or DEMAND_FORMS & {*sure, *self.found})

    def other(self, sheet: Sheet) -> None:
        """A sheet of notes is passed over, but none that seems to be a missing table."""
        missing = [
            spec
            for spec in self.specs
            if spec.name not in self.found and (not spec.may_be_own or self._seems(sheet, spec))
        ]
        headings = (self.heading(sheet, spec) for spec in missing)
        like = next((h for h in headings if h.is_sure or self._is_ledger(h)), None)
        close = nearest(sheet.name, (spec.name for spec in missing), 0.8)
        if like and like.spec.name == "history" and not close:
            self.found["history"] = like
            self.findings.warn(sheet.fault("this was taken for the history, by its headers."))
        elif meant := close or (like and like.spec.name):
            message = (
                f"this model has no such table. Did you mean {quoted(meant)}? "
                'If not, remove it, or name it "help".'
            )
            self.findings.faults.append(sheet.fault(message))
        else:
            is_table = sum((~blank(row)).sum() > 1 for row in sheet.cells[:50]) > 1
            say = self.findings.warn if is_table else self.findings.remark
            say(sheet.fault("this is none of the model's tables, and was not read."))

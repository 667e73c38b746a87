"""Finding the header of a table on a sheet, in one row or several, and what each cell means."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from typing import NamedTuple

from optmodels.core.schema import TableSpec
from optmodels.core.spelling import squeezed
from optmodels.reading.cells.numbers import numeral
from optmodels.reading.cells.period_runs import NO_RUN, PeriodRun, period_run
from optmodels.reading.cells.periods import NUMBERS, any_period
from optmodels.reading.cells.units import NO_UNIT, Unit, split_usage, unit_in
from optmodels.reading.sources.sheets import Sheet, blank, column_letters, text_of
from optmodels.reading.tables.headers import Lexicon, Meaning, meaning_as

_HEADER_ROWS_SEARCHED = 200
_STACKS = ((-1, 0), (0, 1), (-2, 0), (-1, 1), (0, 2))
"""The first and the last row of a header, counted from the one that names the most columns."""
_MOST_ROWS_TURNED = 5_000

ChosenHeaders = Mapping[str, str]
"""The header that the user says is meant, by `column` or by `table.column`. Empty for none."""


class Field(NamedTuple):
    """A sheet's column that means one of the schema's."""

    position: int
    header: str
    meaning: Meaning

    @property
    def unit(self) -> Unit:
        return self.meaning.unit

    @property
    def is_meant(self) -> bool:
        """The user chose it, or wrote the column's very name."""
        name = self.meaning.column.name
        return self.meaning.rank < 0 or name == self.header or ("_" in name and name in self.header)


@dataclass(frozen=True)
class Heading:
    """Rows of a sheet, taken for the header of a table."""

    sheet: Sheet
    spec: TableSpec
    last_row: int
    headers: list[str]
    matches: list[Field]
    """The surest first. A column may have several."""
    run: PeriodRun = NO_RUN
    declined: frozenset[str] = frozenset()
    """The columns of which the user says that there is none."""

    @property
    def names(self) -> set[str]:
        return {match.meaning.column.name for match in self.matches}

    @property
    def score(self) -> int:
        return len(self.names) + bool(self.run.texts)

    @property
    def complete(self) -> bool:
        """Whether it has every required column."""
        names = self.names | ({"period"} if self.run.texts else set())
        return all(column.name in names for column in self.spec.columns if column.required)

    @property
    def is_sure(self) -> bool:
        """Whether it is complete, and not by loose matches alone."""
        sure = replace(self, matches=[m for m in self.matches if not m.meaning.is_loose])
        return sure.complete and sure.score > 1

    def position(self, name: str) -> int | None:
        return next((m.position for m in self.matches if m.meaning.column.name == name), None)


def find_heading(sheet: Sheet, spec: TableSpec, choices: ChosenHeaders, dated: bool) -> Heading:
    """The first row that names the most columns. Only a `dated` table has periods for headers."""
    search = _HeaderSearch(sheet, spec, choices, dated, _lexicon(spec))
    filled = (row for row, cells in enumerate(sheet.cells) if not blank(cells).all())
    best = Heading(sheet, spec, 0, [], [])
    for row in [0] if sheet.tidy else islice(filled, _HEADER_ROWS_SEARCHED):
        heading = search.heading(row, search.texts(row))
        if heading.score > best.score or not best.headers:
            best = heading
        if best.complete and best.score > 1:
            break
    if best.headers and not sheet.tidy:
        best = max(map(search.with_units, [best, *search.stacks(best)]), key=_detail)
    declined = frozenset(c.name for c in spec.columns if search.choice(c.name) == "")
    return replace(best, declined=declined)


def upright(heading: Heading, choices: ChosenHeaders, dated: bool) -> Heading:
    """The same table read across, if it has its headers in a column."""
    sheet, spec = heading.sheet, heading.spec
    if heading.complete or sheet.tidy or not 1 < len(sheet.cells) <= _MOST_ROWS_TURNED:
        return heading
    across = find_heading(sheet.turned(), spec, choices, dated)
    lacks_key = spec.key[0] not in across.names | heading.names
    if dated and lacks_key and (cornered := _with_corner(sheet, spec.key[0])):
        across = find_heading(cornered.turned(), spec, choices, dated)
    is_better = across.score > max(heading.score, 1) and spec.key[0] in across.names
    return across if is_better and (len(across.names) > 1 or _dates(across)) else heading


def lettered(position: int) -> str:
    return f"column {column_letters(position)}"


@dataclass(frozen=True)
class _HeaderSearch:
    sheet: Sheet
    spec: TableSpec
    choices: ChosenHeaders
    dated: bool
    lexicon: Lexicon

    def choice(self, name: str) -> str | None:
        return self.choices.get(f"{self.spec.name}.{name}", self.choices.get(name))

    def texts(self, row: int) -> list[str]:
        return [" ".join(text_of(cell).split()) for cell in self.sheet.cells[row]]

    def heading(self, row: int, headers: list[str], plain: Sequence[str] = ()) -> Heading:
        """`plain` are the headers before another row was joined to them."""
        matches = sorted(self._matches(headers, plain or headers), key=lambda m: m.meaning.rank)
        if not (self.dated and matches):
            return Heading(self.sheet, self.spec, row, headers, matches)
        windows = {m.position for m in matches if m.unit.is_window and m.meaning.rank >= 0}
        taken = {match.position for match in matches} - windows
        run = period_run({p: text for p, text in enumerate(headers) if p not in taken}, windows)
        matches = [match for match in matches if match.position not in run.texts]
        return Heading(self.sheet, self.spec, row, headers, matches, run)

    def with_units(self, heading: Heading) -> Heading:
        """With such as `EUR` and `days` from the row under it."""
        row, key = heading.last_row + 1, heading.position(self.spec.key[0])
        if not heading.matches or row == len(self.sheet.cells):
            return heading
        texts = [text.strip("()[]") for text in self.texts(row)]
        units = [text if _is_unit(text) else "" for text in texts]
        is_unnamed = key is not None and squeezed(texts[key]) in ("", "unit", "units", "uom")
        others = [text for text, unit in zip(texts, units, strict=True) if text != unit]
        if others and (not is_unnamed or any(map(numeral, others))):
            return heading
        if all(unit_in(unit, True) == NO_UNIT for unit in units):
            return heading
        pairs = zip(heading.headers, units, strict=True)
        headers = [f"{header} ({unit})" if unit else header for header, unit in pairs]
        return self.heading(row, headers, heading.headers)

    def stacks(self, best: Heading) -> Iterator[Heading]:
        """With the rows above and below joined to it, where those are no data."""
        row, key = best.last_row, best.position(self.spec.key[0])
        for first, last in ((row + up, row + down) for up, down in _STACKS):
            if first < 0 or last >= len(self.sheet.cells):
                continue
            rows = [self.texts(each) for each in range(first, last + 1)]
            below = rows[row - first + 1 :]
            if not any(any(map(numeral, r)) and (key is None or r[key]) for r in below):
                yield self.heading(last, self._joined(rows, row - first), best.headers)

    def _joined(self, rows: list[list[str]], own: int) -> list[str]:
        """A cell that is merged over several columns stands only in the first of them."""
        headers, spread = [], [""] * len(rows)
        has_years = len({text for row in rows[:-1] for text in row if any_period(text)}) > 1
        for cells in zip(*rows, strict=True):
            start = next((level for level, text in enumerate(cells) if text), len(cells))
            spread = [*spread[:start], *cells[start:]] if any(cells) else [""] * len(rows)
            joins = [" ".join(filter(None, spread[level:])) for level in range(len(cells))]
            if cells[-1].isdecimal() and not has_years:
                joins = []
            is_changed = any(text and unit_in(text, True) for text in cells[own + 1 :])
            joins += [] if is_changed else [cells[own]]
            known = (text for text in joins if self._is_known(text))
            headers.append(next(known, " ".join(filter(None, cells[own:])) or cells[start - 1]))
        return headers

    def _is_known(self, text: str) -> bool:
        return bool(self.lexicon.meaning(text) or (self.dated and any_period(text)))

    def _matches(self, headers: Sequence[str], plain: Sequence[str]) -> Iterator[Field]:
        given = {column.name: self.choice(column.name) for column in self.spec.columns}
        chosen = {
            squeezed(header) or header: self.spec.column(name)
            for name, header in given.items()
            if header
        }
        for position, texts in enumerate(zip(headers, plain, strict=True)):
            header = texts[0] or lettered(position)
            spellings = (squeezed(text) or text for text in (header, texts[1])) if chosen else ()
            if column := next(filter(None, map(chosen.get, spellings)), None):
                yield Field(position, header, meaning_as(column, header)._replace(rank=-1))
            elif (meaning := self.lexicon.meaning(header)) and given[meaning.column.name] != "":
                yield Field(position, header, meaning)


def _detail(heading: Heading) -> tuple[int, int, int]:
    """A header of several rows must say more than one of them does."""
    units = sum(match.unit != NO_UNIT for match in heading.matches)
    return heading.score, _dates(heading), units


def _dates(heading: Heading) -> int:
    """How many of its periods are more than a number. Those with a year count twice."""
    periods = filter(None, map(any_period, set(heading.run.texts.values())))
    return sum(2 if period.scale != NUMBERS else bool(period.unit) for period in periods)


def _is_unit(text: str) -> bool:
    is_number = text.replace(".", "").isdecimal()
    return not is_number and unit_in(split_usage(text)[1], not text[:1].isdigit()) is not None


def _with_corner(sheet: Sheet, key: str) -> Sheet | None:
    """Above a column of dates, and beside the parts' names, the corner says neither."""
    filled = ~blank(sheet.cells.ravel()).reshape(sheet.cells.shape)
    rows = filled.sum(axis=1) > 1
    if not rows.any():
        return None
    cells, row, column = sheet.cells.copy(), rows.argmax(), filled[rows].any(axis=0).argmax()
    cells[row, column] = key
    return replace(sheet, cells=cells)


@cache
def _lexicon(spec: TableSpec) -> Lexicon:
    return Lexicon(spec.columns)

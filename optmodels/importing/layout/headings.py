"""Find a table's heading on a sheet, and match its headers to the model's columns.

A *header* is the text above one column. The *heading* is the row, or the few rows, of all headers.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from typing import NamedTuple

from optmodels.core.schema import Column, TableSpec
from optmodels.core.spelling import squeezed, words
from optmodels.importing.layout.lexicon import Lexicon, Meaning, meaning_as
from optmodels.importing.layout.period_runs import NO_RUN, PeriodRun, period_run
from optmodels.reading.cells.numbers import numeral
from optmodels.reading.cells.periods import NUMBERS, any_period
from optmodels.reading.cells.units import NO_UNIT, Unit, split_usage, unit_in
from optmodels.reading.mapping import ELSE, PLUS, Field
from optmodels.reading.sources.sheets import Sheet, blank, column_letters, text_of

_ROWS_SEARCHED, _COLUMNS_SEARCHED = 200, 5
_STACKS = ((-1, 0), (0, 1), (-2, 0), (-1, 1), (0, 2))
"""The spans of rows that a heading may have, relative to the row that names the most columns."""
_MOST_ROWS_TRANSPOSED = 5_000

ChosenHeaders = Mapping[str, str]
"""The header that the user says is meant, by `column` or by `table.column`. Empty for none."""


class Match(NamedTuple):
    """A column of the sheet whose header may mean one of the model's."""

    position: int
    header: str
    meaning: Meaning

    @property
    def column(self) -> Column:
        return self.meaning.column

    @property
    def unit(self) -> Unit:
        return self.meaning.unit

    @property
    def is_chosen(self) -> bool:
        return self.meaning.rank < 0

    @property
    def is_meant(self) -> bool:
        """Whether the user chose the column, or headed it with the exact name."""
        name = self.column.name
        return self.is_chosen or name == self.header or ("_" in name and name in self.header)

    @property
    def field(self) -> Field:
        """NRTS (not repairable this station) or BCM is the share that is not repaired locally."""
        is_nrts = self.column.name == "local_repair" and bool(
            {"nrts", "bcm"} & set(words(self.header))
        )
        return Field(self.position, self.header, self.unit, is_complement=is_nrts)


@dataclass(frozen=True)
class Heading:
    """A candidate heading of a table, with the matches of its headers."""

    search: "_HeaderSearch"
    last_row: int
    headers: list[str]
    matches: list[Match]
    """The surest match comes first. A column of the model may have several."""
    run: PeriodRun = NO_RUN

    @property
    def sheet(self) -> Sheet:
        return self.search.sheet

    @property
    def spec(self) -> TableSpec:
        return self.search.spec

    @property
    def names(self) -> set[str]:
        return {match.column.name for match in self.matches}

    @property
    def score(self) -> int:
        return len(self.names) + bool(self.run.texts)

    @property
    def is_complete(self) -> bool:
        """Whether it has every required column."""
        names = self.names | ({"period"} if self.run.texts else set())
        return all(column.name in names for column in self.spec.columns if column.required)

    @property
    def is_sure(self) -> bool:
        """Whether it is complete, and not by loose matches alone."""
        sure = replace(self, matches=[m for m in self.matches if not m.meaning.is_loose])
        return sure.is_complete and sure.score > 1

    def choice(self, name: str) -> str | None:
        return self.search.choice(name)

    def position(self, name: str) -> int | None:
        return next((m.position for m in self.matches if m.column.name == name), None)


def is_named(sheet: Sheet, *tables: TableSpec | str) -> bool:
    """Whether the sheet is named like one of these tables, whatever its case, spacing or plural."""
    names = [n for t in tables for n in ([t] if isinstance(t, str) else [t.name, *t.aliases])]
    return squeezed(sheet.name).removesuffix("s") in {squeezed(n).removesuffix("s") for n in names}


def find_heading(
    sheet: Sheet,
    spec: TableSpec,
    choices: ChosenHeaders | None = None,
    is_dated: bool = False,
    order: str | None = None,
) -> Heading:
    """Find the best heading. Periods are headers only if `is_dated`, in the `history_order`."""
    return _HeaderSearch(sheet, spec, choices or {}, is_dated, order).best()


def transposed_if_needed(heading: Heading) -> Heading:
    """Return the heading of the transposed sheet, if the headers stand in a column."""
    search, sheet, key = heading.search, heading.sheet, heading.spec.key[0]
    is_upright = heading.is_complete or (key in heading.names and heading.score > 1)
    if is_upright or sheet.tidy or not 1 < len(sheet.cells) <= _MOST_ROWS_TRANSPOSED:
        return heading
    across = replace(search, sheet=sheet.transposed()).best(_COLUMNS_SEARCHED)
    lacks_key = key not in across.names | heading.names and heading.score < 2
    if search.is_dated and lacks_key and (cornered := _with_corner(sheet, key)):
        across = replace(search, sheet=cornered.transposed()).best(_COLUMNS_SEARCHED)
    is_better = across.score > max(heading.score, 1) and key in across.names
    periods = across.run.texts.values()
    # Any one of these can be chance, as in a ledger whose first column holds small quantities.
    has_columns, has_dates = len(across.names) > 1, _dates(across) > 0
    has_unique_periods = len(set(periods)) == len(periods)
    return across if is_better and has_columns + has_dates + has_unique_periods > 1 else heading


def chosen_positions(chosen: str, *spellings: Sequence[str]) -> list[int]:
    """Find the position of the header that a `--column` names, or of each that it joins."""

    def position(wanted: str) -> int | None:
        names = (
            (place, name)
            for headers in spellings
            for place, header in enumerate(headers)
            for name in (header, f"{header} {lettered(place)}".strip())
        )
        found = {place: name for place, name in names if squeezed(name) == squeezed(wanted)}
        exact = [place for place, name in found.items() if name == wanted.strip()]
        return next(iter(exact or (found if squeezed(wanted) else ())), None)

    for parts in ([chosen], re.split(f"[{PLUS}{ELSE}]", chosen)) if chosen else ():
        if None not in (positions := list(map(position, parts))):
            return [place for place in positions if place is not None]
    return []


def lettered(position: int) -> str:
    return f"column {column_letters(position)}"


@dataclass(frozen=True)
class _HeaderSearch:
    sheet: Sheet
    spec: TableSpec
    choices: ChosenHeaders
    is_dated: bool
    order: str | None

    def best(self, most_rows: int = _ROWS_SEARCHED) -> Heading:
        """Take the first row that names the most columns, with any rows that extend it."""
        sheet, best = self.sheet, Heading(self, 0, [], [])
        filled = (row for row, cells in enumerate(sheet.cells) if not blank(cells).all())
        for row in [0] if sheet.tidy else islice(filled, most_rows):
            heading = self.heading(row, self.texts(row))
            if (heading.score, _width(heading) * (not best.score)) > (best.score, _width(best)):
                best = heading
            if best.is_complete and best.score > 1:
                break
        if best.headers and not sheet.tidy:
            return max(map(self.with_units, [best, *self.stacks(best)]), key=_detail)
        return best

    def choice(self, name: str) -> str | None:
        return self.choices.get(f"{self.spec.name}.{name}", self.choices.get(name))

    def texts(self, row: int) -> list[str]:
        return [" ".join(text_of(cell).split()) for cell in self.sheet.cells[row]]

    def heading(self, row: int, headers: list[str], plain: Sequence[str] = ()) -> Heading:
        """Match these headers. `plain` are the same before another row was joined to them."""
        matches = sorted(self._matches(headers, plain or headers), key=lambda m: m.meaning.rank)
        if not (self.is_dated and matches) or self.choice("period") is not None:
            return Heading(self, row, headers, matches)
        windows = {m.position for m in matches if m.unit.is_window and m.meaning.rank >= 0}
        taken = {match.position for match in matches} - windows
        free = {place: text for place, text in enumerate(headers) if place not in taken}
        run = period_run(free, windows, self.order)
        matches = [match for match in matches if match.position not in run.texts]
        return Heading(self, row, headers, matches, run)

    def with_units(self, heading: Heading) -> Heading:
        """Extend the headers by units such as `EUR` and `days` from the row below."""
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
        """Yield the heading joined with the rows above and below it, where those are not data."""
        row, key = best.last_row, best.position(self.spec.key[0])
        if key is not None and blank(self.sheet.cells[row + 1 : row + _ROWS_SEARCHED, key]).all():
            key = None  # A row of data is then not known by its name.
        for first, last in ((row + up, row + down) for up, down in _STACKS):
            if first < 0 or last >= len(self.sheet.cells):
                continue
            rows = [self.texts(each) for each in range(first, last + 1)]
            below = rows[row - first + 1 :]
            if not any(any(map(numeral, r)) and (key is None or r[key]) for r in below):
                yield self.heading(last, self._joined(rows, row - first), best.headers)

    def _joined(self, rows: list[list[str]], own: int) -> list[str]:
        """Join several rows of headers. A merged cell stands only in the first of its columns."""
        headers, merged = [], [""] * len(rows)
        has_years = len({text for row in rows[:-1] for text in row if any_period(text)}) > 1
        for cells in zip(*rows, strict=True):
            start = next((level for level, text in enumerate(cells) if text), len(cells))
            merged = [*merged[:start], *cells[start:]] if any(cells) else [""] * len(rows)
            joins = [" ".join(filter(None, merged[level:])) for level in range(len(cells))]
            if cells[-1].isdecimal() and not has_years:
                joins = []
            is_changed = any(text and unit_in(text, True) for text in cells[own + 1 :])
            joins += [] if is_changed else [cells[own]]
            known = (text for text in joins if self._is_known(text))
            headers.append(next(known, " ".join(filter(None, cells[own:])) or cells[start - 1]))
        return headers

    def _is_known(self, text: str) -> bool:
        return bool(_lexicon(self.spec).meaning(text) or (self.is_dated and any_period(text)))

    def _matches(self, headers: Sequence[str], plain: Sequence[str]) -> Iterator[Match]:
        chosen = {
            position: column
            for column in self.spec.columns
            for position in chosen_positions(self.choice(column.name) or "", headers, plain)
        }
        for position, column in chosen.items():
            header = headers[position] or lettered(position)
            yield Match(position, header, meaning_as(column, header)._replace(rank=-1))
        for position, header in enumerate(headers):
            meaning = None if position in chosen else _lexicon(self.spec).meaning(header)
            if meaning and self.choice(meaning.column.name) != "":
                yield Match(position, header, meaning)


def _width(heading: Heading) -> int:
    return sum(map(bool, heading.headers))


def _detail(heading: Heading) -> tuple[int, int, int]:
    """Rank headings, so that one of several rows wins only if it says more than a single row."""
    units = sum(match.unit != NO_UNIT for match in heading.matches)
    return heading.score, _dates(heading), units


def _dates(heading: Heading) -> int:
    """Count the periods that are more than a bare number. Those with a year count twice."""
    periods = filter(None, map(any_period, set(heading.run.texts.values())))
    return sum(2 if period.scale != NUMBERS else bool(period.unit) for period in periods)


def _is_unit(text: str) -> bool:
    is_number = text.replace(".", "").isdecimal()
    return not is_number and unit_in(split_usage(text)[1], not text[:1].isdigit()) is not None


def _with_corner(sheet: Sheet, key: str) -> Sheet | None:
    """Write the key's name into the corner of a sheet that has dates down and parts across."""
    filled = ~blank(sheet.cells.ravel()).reshape(sheet.cells.shape)
    rows = filled.sum(axis=1) > 1
    if not rows.any():
        return None
    cells, row, column = sheet.cells.copy(), rows.argmax(), filled[rows].any(axis=0).argmax()
    cells[row, column] = key
    return replace(sheet, cells=cells)


@cache
def _lexicon(spec: TableSpec) -> Lexicon:
    return Lexicon(spec.columns, spec.name)

"""Finding the table on a sheet: its header row, and what each header means."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import NamedTuple

from evaluators.arrays import Ints
from optmodels.core.errors import Fault
from optmodels.core.schema import TableSpec
from optmodels.core.spelling import squeezed
from optmodels.core.text import quoted
from optmodels.reading.cells.periods import is_period
from optmodels.reading.cells.units import NO_UNIT, Unit, unit_in
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import Cells, Sheet, blank, column_letters, is_blank, text_of
from optmodels.reading.tables.data_rows import data_rows
from optmodels.reading.tables.headers import Lexicon, Meaning, meaning_as

_HEADER_ROWS_SEARCHED = 200

ChosenHeaders = Mapping[str, str]
"""The header that the user says is meant, by `column` or by `table.column`."""


class Field(NamedTuple):
    """A sheet's column that means one of the schema's."""

    position: int
    header: str
    meaning: Meaning

    @property
    def unit(self) -> Unit:
        return self.meaning.unit


@dataclass(frozen=True)
class Heading:
    """One row of a sheet, taken for the header of a table."""

    sheet: Sheet
    spec: TableSpec
    last_row: int
    headers: list[str]
    matches: list[Field]
    """The surest first. A column may have several."""
    periods: list[int]

    @property
    def names(self) -> set[str]:
        return {match.meaning.column.name for match in self.matches}

    @property
    def score(self) -> int:
        return len(self.names) + bool(self.periods)

    @property
    def complete(self) -> bool:
        """Whether it has every required column."""
        names = self.names | ({"period"} if self.periods else set())
        return all(column.name in names for column in self.spec.columns if column.required)


@dataclass(frozen=True)
class Frame:
    sheet: Sheet
    spec: TableSpec
    rows: Ints
    """Those of the sheet that hold data."""
    fields: dict[str, Field]
    periods: dict[int, str] = field(default_factory=dict)
    """The header at each position where it is a period."""
    extra: dict[str, int] = field(default_factory=dict)
    """The position of each of the user's own columns."""

    def cells(self, position: int) -> Cells:
        return self.sheet.cells[self.rows, position]

    def fault(self, row: int | None, header: str | None, message: str) -> Fault:
        """A fault in the data row at this index."""
        return self.sheet.fault(message, None if row is None else self.rows[row], header)


def find_heading(sheet: Sheet, spec: TableSpec, choices: ChosenHeaders, dated: bool) -> Heading:
    """The first row that names the most columns. Only a `dated` table has periods for headers."""
    filled = (row for row, cells in enumerate(sheet.cells) if not blank(cells).all())
    best = Heading(sheet, spec, 0, [], [], [])
    for row in [0] if sheet.tidy else islice(filled, _HEADER_ROWS_SEARCHED):
        heading = _heading_at(sheet, row, spec, choices, dated)
        if heading.score > best.score or not best.headers:
            best = heading
        if best.complete and best.score > 1:
            break
    return best


def frame_of(heading: Heading, findings: Findings) -> Frame:
    sheet = heading.sheet
    fields: dict[str, Field] = {}
    for match in heading.matches:
        name = match.meaning.column.name
        first = fields.setdefault(name, match)
        if first is not match:
            _report_second_match(sheet, name, first, match, findings)
    needed = [
        position
        for position, _, (_, column, *_) in fields.values()
        if column.required and not (column.idle_where and column.idle_where[0] in fields)
    ]
    rows = data_rows(sheet, heading.last_row, heading.headers, needed, findings)
    periods = {position: heading.headers[position] for position in heading.periods}
    known = {field.position for field in fields.values()} | periods.keys()
    extra: dict[str, int] = {}
    for position, header in enumerate(heading.headers):
        if position not in known and (header or not blank(sheet.cells[rows, position]).all()):
            repeated = header in extra or not header
            extra[f"{header} {_lettered(position)}".strip() if repeated else header] = position
    return Frame(sheet, heading.spec, rows, fields, periods, extra)


def _heading_at(
    sheet: Sheet, row: int, spec: TableSpec, choices: ChosenHeaders, dated: bool
) -> Heading:
    headers = [" ".join(text_of(cell).split()) for cell in sheet.cells[row]]
    matches = _matches(headers, spec, choices)
    if matches and not sheet.tidy and row + 1 < len(sheet.cells):
        units = sheet.cells[row + 1]
        if _is_unit_row(units):
            pairs = zip(headers, (text_of(unit).strip("()[]") for unit in units), strict=True)
            headers = [f"{header} ({unit})" if unit else header for header, unit in pairs]
            matches, row = _matches(headers, spec, choices), row + 1
    taken = {match.position for match in matches}
    periods = [
        position
        for position, header in enumerate(headers if dated and matches else [])
        if position not in taken and is_period(header)
    ]
    return Heading(sheet, spec, row, headers, matches, periods if len(periods) > 1 else [])


def _matches(headers: list[str], spec: TableSpec, choices: ChosenHeaders) -> list[Field]:
    chosen = {
        squeezed(header) or header: column
        for column in spec.columns
        if (header := choices.get(f"{spec.name}.{column.name}") or choices.get(column.name))
    }
    matches = []
    for position, text in enumerate(headers):
        header = text or _lettered(position)
        if column := chosen.get(squeezed(header) or header):
            matches.append(Field(position, header, meaning_as(column, header)._replace(rank=-1)))
        elif meaning := _lexicon(spec).meaning(header):
            matches.append(Field(position, header, meaning))
    return sorted(matches, key=lambda match: match.meaning.rank)


def _report_second_match(
    sheet: Sheet, name: str, first: Field, other: Field, findings: Findings
) -> None:
    if first.meaning.rank == other.meaning.rank:
        letters = f"{column_letters(first.position)} and {column_letters(other.position)}"
        message = f"columns {letters} both mean {name}. Rename or delete one."
        findings.faults.append(sheet.fault(message, column=other.header))
    elif first.meaning.rank >= 0:
        message = (
            f"{quoted(first.header)} was taken for {name}, and {quoted(other.header)} was not. "
            f"To change that, use --column '{name}={other.header}'."
        )
        findings.warn(sheet.fault(message))


def _is_unit_row(cells: Cells) -> bool:
    """Such as `EUR` and `days` under the headers."""
    units = [unit_in(cell) if type(cell) is str else None for cell in cells if not is_blank(cell)]
    return all(units) and any(unit != NO_UNIT for unit in units)


def _lettered(position: int) -> str:
    return f"column {column_letters(position)}"


@cache
def _lexicon(spec: TableSpec) -> Lexicon:
    return Lexicon(spec.columns)

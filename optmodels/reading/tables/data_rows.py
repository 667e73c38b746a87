"""Which rows under a header are data, and not blanks, totals, notes or the header again."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from evaluators.arrays import Flags, Ints
from optmodels.core.text import listed, quoted
from optmodels.reading.cells.numbers import numeral
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import (
    Cells,
    Sheet,
    blank,
    is_blank,
    text_of,
)

_TOTAL = re.compile(
    r"\W*(?:(?:grand|sub|overall)[ -]?)?"
    r"(?:tota+l(?:s|e|es)?|sum(?:me|a)?|gesamt(?:summe|ergebnis)?|result)\b.{0,30}",
    re.IGNORECASE,
)
_BARE_TOTAL = re.compile(r"\*+|(?:sub-?)?total|result|ergebnis|summe", re.IGNORECASE)
_SUBTOTAL = re.compile(r"\*+|.+ (?:total|result|ergebnis)", re.IGNORECASE)
_NOTE = re.compile(
    r"[#*] |(?:notes?|source|exported|printed|generated|end of|\(?\d+ (?:rows?|records?))\b",
    re.IGNORECASE,
)
_LAST_ROWS_SEARCHED = 50
_MOST_ROWS_SUMMED = 200_000


def data_rows(
    sheet: Sheet,
    header_row: int,
    width: int,
    needed: Sequence[int],
    details: Sequence[int],
    findings: Findings,
) -> Ints:
    """Every data row fills the positions `needed`. No total has `details`, such as a date."""
    rows = np.arange(header_row + 1, len(sheet.cells))
    if not width:
        return rows[:0]
    empty = rows
    for position in range(width):  # Most rows are settled by their first cell.
        empty = empty[sheet.blank(empty, position)]
    rows = np.delete(rows, empty - header_row - 1)
    if sheet.tidy or not needed:
        return rows
    rows = rows[~_repeats_header(sheet.cells, rows, header_row, needed)]
    left_out = dict.fromkeys(_subtotals(sheet, rows, needed, details), "totals")
    rows = np.setdiff1d(rows, list(left_out), assume_unique=True).astype(np.int64)
    for _ in range(_LAST_ROWS_SEARCHED):
        what = _footer(sheet.cells, rows, needed, width) if len(rows) > 1 else None
        if what is None or (what == "totals" and _has_details(sheet.cells[rows[-1]], details)):
            break
        left_out[int(rows[-1])], rows = what, rows[:-1]
    for what in dict.fromkeys(left_out.values()):
        found = sorted(row for row, kind in left_out.items() if kind == what)
        label = quoted(_first_filled(sheet.cells[found[0]]))
        numbers = f"row{'s' * (len(found) > 1)} {listed([row + 1 for row in found])}"
        findings.warn(sheet.fault(f"left out as {what}: {numbers} ({label})."))
    _check_widths(sheet, header_row, rows, findings)
    return rows


def _repeats_header(cells: Cells, rows: Ints, header_row: int, needed: Sequence[int]) -> Flags:
    """As an export repeats it on every page."""
    same: Flags = (cells[:, needed[0]] == cells[header_row, needed[0]])[rows]
    for index in np.flatnonzero(same):
        same[index] = cells.shape[1] > 1 and (cells[rows[index]] == cells[header_row]).all()
    return same


def _subtotals(
    sheet: Sheet, rows: Ints, needed: Sequence[int], details: Sequence[int]
) -> Iterator[int]:
    """Rows that say that they are totals: in place of a detail, or while they lack something."""
    lacks = np.logical_or.reduce([sheet.blank(rows, position) for position in {*needed, *details}])
    for row in rows[lacks].tolist():
        label = text_of(_first_filled(sheet.cells[row]))
        if _SUBTOTAL.fullmatch(label) or (
            _TOTAL.fullmatch(label) and "" in sheet.cells[row, list(needed)]
        ):
            yield row
    for position in details if len(rows) <= _MOST_ROWS_SUMMED else ():
        texts, which = sheet.distinct(rows, position)
        are_totals = [bool(_BARE_TOTAL.fullmatch(text_of(text))) for text in texts]
        yield from rows[np.array(are_totals, bool)[which]].tolist()


def _has_details(row: Cells, details: Sequence[int]) -> bool:
    return not _is_labelled_total(row) and not blank(row[list(details)]).all()


def _footer(cells: Cells, rows: Ints, needed: Sequence[int], width: int) -> str | None:
    """What the last row is, if it is not data."""
    last = cells[rows[-1]]
    filled = np.flatnonzero(~blank(last))
    if len(filled) == 1 and isinstance(text := last[filled[0]], str) and width > 1:
        apart = rows[-1] - rows[-2] > 1 or (~blank(cells[rows[-2]])).sum() == 1
        wordy = len(text.split()) > 2
        if _NOTE.match(text.strip()) or (apart and wordy and len(needed) > 1):
            return "notes"
    unnamed = is_blank(last[min(needed)])
    if (unnamed or _is_labelled_total(last)) and len(rows) <= _MOST_ROWS_SUMMED:
        sums = (_is_sum(last[column], cells[rows[:-1], column]) for column in filled)
        return "totals" if any(sums) else None
    return None


def _is_labelled_total(row: Cells) -> bool:
    return bool(_TOTAL.fullmatch(text_of(_first_filled(row))))


def _is_sum(total: object, cells: Cells) -> bool:
    """Under either decimal mark."""
    return any(
        value > 0
        and math.isclose(value, sum(_values(cell).get(mark, 0) for cell in cells), rel_tol=1e-3)
        for mark, value in _values(total).items()
    )


def _values(cell: object) -> dict[str, float]:
    if isinstance(cell, int | float):
        return dict.fromkeys(".,", cell)
    found = numeral(cell) if isinstance(cell, str) else None
    return found.values if found else {}


def _first_filled(row: Cells) -> object:
    return next(cell for cell in row if not is_blank(cell))


def _check_widths(sheet: Sheet, header_row: int, rows: Ints, findings: Findings) -> None:
    """In a text file, a line that is longer than the header has its cells in the wrong columns."""
    if sheet.widths is None:
        return
    width, widths = sheet.widths[header_row], sheet.widths[rows]
    advice = f"Put quotes around any cell with {quoted(sheet.separator)} in it."
    for row in rows[widths > width]:
        if not blank(sheet.cells[row, width:]).all():
            message = f"this line has {sheet.widths[row]} cells, and the header {width}. {advice}"
            findings.faults.append(sheet.fault(message, row))
    named = np.flatnonzero(~blank(sheet.cells[header_row]))[-1] + 1
    if len(short := rows[widths < named]):
        message = "these lines end early, and their last cells were taken as blank"
        findings.warn(sheet.fault(f"{message}: {listed((short + 1).tolist())}."))

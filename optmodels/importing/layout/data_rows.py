"""Which rows under a header are data, and not blanks, totals, notes or the header again."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Ints
from optmodels.core.errors import InputError
from optmodels.core.text import counted, listed, quoted
from optmodels.importing.interview import Interview, examples
from optmodels.importing.layout.headings import Heading
from optmodels.reading.cells.numbers import numeral
from optmodels.reading.findings import Findings
from optmodels.reading.mapping import TableMapping
from optmodels.reading.sources.sheets import Cells, Sheet, blank, is_blank, text_of

_TOTAL = re.compile(
    r"\W*(?:(?:grand|sub|overall)[ -]?)?"
    r"(?:tota+l(?:s|e|es)?|sum(?:me|a)?|gesamt(?:summe|ergebnis)?|result)\b.{0,30}",
    re.IGNORECASE,
)
_BARE_TOTAL = re.compile(r"\*+|(?:sub-?)?total|result|ergebnis|summe", re.IGNORECASE)
_SUBTOTAL = re.compile(r"\*+|.+ (?:total|result|ergebnis)", re.IGNORECASE)
_NOTE = re.compile(
    r"[#*] |\W*(?:notes?|source|exported|printed|generated|end of|\(?\d+ (?:rows?|records?))\b",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"#|\D{0,4}\d")
"""Matches the start of a number, or of an error value such as #N/A, which is a fault."""
_LAST_ROWS_SEARCHED = 50
_MOST_ROWS_SUMMED = 200_000


def data_rows(mapping: TableMapping, heading: Heading, findings: Findings) -> Ints:
    sheet, header_row, width = mapping.sheet, heading.last_row, len(heading.headers)
    fields, location = mapping.fields, mapping.roles.get("location")
    # Every data row has the positions `needed`. No total has `details`, such as a date.
    needed = [
        fields[column.name].position
        for column in mapping.spec.columns
        if column.required and column.name in fields and not column.idle_where
    ]
    details = [field.position for field in location.columns] if location else []
    details += [fields["period"].position] if "period" in fields else []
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
    left_out |= _unnamed_notes(mapping, rows)
    rows = rows[~np.isin(rows, list(left_out))]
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


def with_names_settled(mapping: TableMapping, interview: Interview) -> TableMapping:
    """Ask about rows without a name: totals, or rows of the name above as in a pivot table."""
    key = mapping.fields.get(mapping.spec.key[0])
    if not key or (mapping.is_canonical and not interview.settings["unnamed_rows"]):
        return mapping
    is_unnamed = mapping.sheet.blank(mapping.rows, key.position)
    if not is_unnamed.any():
        return mapping
    if is_unnamed.all():
        message = "this is blank in every row. Fill it in, or name another column with --column."
        raise InputError([mapping.fault(None, key.header, message)])
    count, first = int(is_unnamed.sum()), int(is_unnamed.argmax())
    answers = {"skip": "to none: leave them out", "previous": "to the name that stands above"}
    if first and ((4 * count > len(is_unnamed) and count > 1) or "location" in mapping.roles):
        answers = dict(reversed(answers.items()))
    message = (
        f"this is blank, in {counted(count, 'row')}. To which {mapping.spec.key[0]} do they belong?"
    )
    if (
        interview.setting("unnamed_rows", mapping.fault(first, key.header, message), answers)
        == "skip"
    ):
        return replace(mapping, rows=mapping.rows[~is_unnamed])
    above = np.maximum.accumulate(np.where(is_unnamed, 0, np.arange(len(is_unnamed))))
    return replace(mapping, name_rows=mapping.rows[above])


def without_text_rows(mapping: TableMapping, interview: Interview) -> TableMapping:
    """Ask about rows without any number, which may be page titles, group headings or help."""
    numeric = [f for name, f in mapping.fields.items() if mapping.spec.column(name).kind.numeric]
    if len(numeric) < 2 or mapping.spec.name != "parts" or mapping.is_canonical:
        return mapping
    rows = np.arange(len(mapping.rows))
    for field in (each for own in (*numeric, *mapping.periods.values()) for each in own.columns):
        cells, which = mapping.at(rows).distinct(field.position)
        rows = rows[np.array([not _NUMBER.match(text_of(cell)) for cell in cells], bool)[which]]
    if not 0 < len(rows) < len(mapping.rows):
        return mapping
    labels = examples(_first_filled(mapping.sheet.cells[row]) for row in mapping.rows[rows[:4]])
    message = f"there is no number in {counted(len(rows), 'row')} ({labels}). Are these parts?"
    answers = {"skip": "no, leave them out", "keep": "yes, and their values are missing"}
    if (
        interview.setting("text_rows", mapping.fault(int(rows[0]), None, message), answers)
        == "keep"
    ):
        return mapping
    return mapping.at(np.delete(np.arange(len(mapping.rows)), rows))


def _unnamed_notes(mapping: TableMapping, rows: Ints) -> dict[int, str]:
    """Find unnamed rows that are no data: a ledger's rows without a date, or rows of notes."""
    sheet, key = mapping.sheet, mapping.fields.get(mapping.spec.key[0])
    if not key:
        return {}
    rows = rows[sheet.blank(rows, key.position)]
    if date := mapping.fields.get("period"):
        return dict.fromkeys(rows[sheet.blank(rows, date.position)].tolist(), "totals")
    return {
        row: "notes"
        for row in rows[:_MOST_ROWS_SUMMED].tolist()
        if (~blank(sheet.cells[row])).sum() < 3
        and not any((found := numeral(text_of(c))) and not found.unit for c in sheet.cells[row])
    }


def _repeats_header(cells: Cells, rows: Ints, header_row: int, needed: Sequence[int]) -> Flags:
    """Mark the rows that repeat the header, as an export may on every page."""
    same: Flags = (cells[:, needed[0]] == cells[header_row, needed[0]])[rows]
    for index in np.flatnonzero(same):
        same[index] = cells.shape[1] > 1 and (cells[rows[index]] == cells[header_row]).all()
    return same


def _subtotals(
    sheet: Sheet, rows: Ints, needed: Sequence[int], details: Sequence[int]
) -> Iterator[int]:
    """Find the rows that are labelled as totals, in place of a detail or beside a blank."""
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
    """Classify the last row as `notes` or `totals`, or return None if it is data."""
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
    """Whether `total` is the sum of the cells, under either decimal mark."""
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
    """Report the lines of a text file that have more or fewer cells than the header."""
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

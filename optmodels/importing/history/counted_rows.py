"""Ledger rows that look like issues and may not count as written: copies, transfers, and boxes."""

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.input_questions import VALUE
from optmodels.core.spelling import squeezed
from optmodels.core.text import counted, quoted
from optmodels.importing.interview import Interview, by_setting
from optmodels.importing.layout.roles import PIECES
from optmodels.importing.settings import named_numbers
from optmodels.reading.mapping import TableMapping
from optmodels.reading.sources.sheets import text_of
from optmodels.reading.tables.repeats import first_rows

_MOST_ROWS_COMPARED = 200_000


def copied_rows(mapping: TableMapping, interview: Interview) -> Flags:
    """Mark the rows that overlapping exports have repeated, including their document number."""
    count = len(mapping.rows)
    if mapping.periods or not mapping.unused or count > _MOST_ROWS_COMPARED:
        return np.zeros(count, bool)
    positions = [*(field.position for field in mapping.fields.values()), *mapping.extra.values()]
    codes = {position: mapping.distinct(position)[1] for position in positions}
    is_copy: Flags = first_rows(list(codes.values())) != np.arange(count)
    originals = count - is_copy.sum()
    if originals == count or all(codes[p].max() + 1 < originals for p in mapping.unused.values()):
        return np.zeros(count, bool)
    question = f"this repeats an earlier row in every cell ({counted(is_copy.sum(), 'such row')})."
    place = mapping.fault(int(is_copy.argmax()), None, f"{question} How do such rows count?")
    answers = {"once": "once: they were exported twice", "add": "each is a movement of its own"}
    return is_copy & (interview.setting("history_duplicates", place, answers) == "once")


def transfer_rows(
    mapping: TableMapping, occasion: Ints, issued: Floats, received: Floats, interview: Interview
) -> Ints:
    """Find the issues that are transfers between stores: those with an equal receipt that day.

    `occasion` numbers each row's pair of a part and a date, and is negative if it lacks either.
    """
    ins = np.flatnonzero((received > 0) & (occasion >= 0))
    outs = np.flatnonzero((issued > 0) & np.isin(occasion, occasion[ins]))
    move = first_rows([occasion[np.r_[outs, ins]], np.r_[issued[outs], received[ins]]])
    receipts, move = np.bincount(move[len(outs) :], minlength=len(move)), move[: len(outs)]
    order = np.argsort(move, kind="stable")
    earlier_equal_issues = np.arange(len(outs)) - np.searchsorted(move[order], move[order])
    paired = np.sort(outs[order][earlier_equal_issues < receipts[move[order]]])
    if not len(paired):
        return paired
    question = f"the same quantity comes in on the same date for {counted(len(paired), 'issue')}."
    place = mapping.fault(int(paired[0]), None, f"{question} What are these?")
    answers = {"ignore": "transfers, which are no demand", "demand": "demand like any other"}
    is_ignored = interview.setting("history_transfers", place, answers) == "ignore"
    return paired if is_ignored else paired[:0]


def unit_sizes(mapping: TableMapping, part: Ints, interview: Interview) -> Floats | float:
    """By row, the pieces in its unit of measure. `part` is negative for a row that is no demand."""
    if not (role := mapping.roles.get("unit_of_measure")):
        return 1.0
    cells, which = mapping.distinct(role.position)
    units = [squeezed(text_of(cell)) for cell in cells]
    sizes = {squeezed(name): size for name, size in named_numbers("unit_sizes", interview).items()}
    # All units of a known size are one kind, as they can be added up.
    kinds = ["" if unit in sizes or unit in PIECES else unit for unit in units]
    for code in _mixed(np.array(list(map(kinds.index, kinds))), which, part):
        if kinds[code]:
            name = text_of(cells[code])
            question = (
                f"some part is counted in {quoted(name)} and in another unit. How many pieces is "
                f"one {name}? If that differs by part, export the quantities in the base unit."
            )
            choices = [
                by_setting("this number", {"unit_sizes": f"{name}={VALUE}"}),
                by_setting("one: the stock is counted in this unit", {"unit_sizes": f"{name}=1"}),
            ]
            place = mapping.fault(int((which == code).argmax()), role.header, question)
            interview.ask(place, choices)
    return np.array([sizes.get(unit, 1.0) for unit in units])[which, None] if sizes else 1.0


def _mixed(kind_of_unit: Ints, unit: Ints, part: Ints) -> list[int]:
    """List the units of measure of those parts whose rows have units of several kinds."""
    if not kind_of_unit.any():
        return []
    part, unit = part[part >= 0], unit[part >= 0]
    last_kind = np.zeros(part.max(initial=0) + 1, np.int64)
    last_kind[part] = kind_of_unit[unit]
    is_mixed = np.bincount(part, kind_of_unit[unit] != last_kind[part]) > 0
    return np.unique(unit[is_mixed[part]]).tolist()

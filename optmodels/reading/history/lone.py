"""The parts of a ledger or a long table that has no parts list beside it."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.schema import Kind
from optmodels.reading.cells.period_runs import NO_RUN
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import distinct
from optmodels.reading.tables.frames import Frame, frame_of
from optmodels.reading.tables.headings import Field, Heading
from optmodels.reading.tables.rivals import Sample

_SAMPLED = 20_000


def parts_in(
    heading: Heading, history: Frame, latest: Ints, part: Ints, findings: Findings
) -> tuple[Frame, Frame]:
    """Each part as its `latest` row has it; and the history without the columns that these take.

    `heading` is the same header as the main table's, and `part` numbers each row's part.
    """
    taken = {f.position for name, f in history.fields.items() if name not in heading.spec.key}
    taken |= history.periods.keys() | {qualifier.position for qualifier in history.qualifiers}
    for match in heading.matches:
        if _is_line_amount(match, history, part):
            taken.add(match.position)
            message = "this grows with the quantity, so it was not taken for the price of one."
            findings.warn(history.fault(None, match.header, message))
    matches = [match for match in heading.matches if match.position not in taken]
    frame = frame_of(replace(heading, matches=matches, run=NO_RUN), findings, history.rows[latest])
    first = part[:_SAMPLED]

    def is_constant(position: int) -> bool:
        cells = distinct(history.sheet.cells[history.rows[:_SAMPLED], position])[1]
        return len(np.unique(first * len(cells) + cells)) == len(np.unique(first))

    for name, (position, header, _) in frame.fields.items():
        if not is_constant(position):
            message = f"a part's rows differ in this, so {name} was taken from its latest."
            findings.warn(frame.fault(None, header, message))
    own = {header: at for header, at in frame.extra.items() if at not in taken and is_constant(at)}
    used = {*own.values(), *(each.position for each in frame.fields.values())}
    used |= {qualifier.position for qualifier in frame.qualifiers if qualifier.column}
    others = {header: at for header, at in history.extra.items() if at not in used}
    return replace(frame, extra=own), replace(history, extra=others)


def _is_line_amount(field: Field, history: Frame, part: Ints) -> bool:
    """A part's rows agree better in this over their quantity than in this itself."""
    quantity = history.fields.get("quantity")
    if field.meaning.column.kind is not Kind.MONEY or field.meaning.rank < 0 or not quantity:
        return False
    sample = Sample(history.sheet, history.rows)
    amounts, pieces = (abs(sample.numbers(each.position)) for each in (field, quantity))
    rows = np.flatnonzero((amounts > 0) & (pieces > 0) & np.isfinite(amounts + pieces))
    amounts, pieces = np.log(amounts[rows]), np.log(pieces[rows])
    return _spread(amounts - pieces, part[rows]) < _spread(amounts, part[rows]) / 2 - 1e-9


def _spread(values: Floats, part: Ints) -> float:
    means = np.bincount(part, values)[part] / np.bincount(part)[part]
    return float(((values - means) ** 2).sum())

"""The parts of a ledger or a long table that has no parts list beside it."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.schema import Kind
from optmodels.importing.history.demand import HistoryImport
from optmodels.importing.history.part_names import HistoryKeys
from optmodels.importing.interview import Interview
from optmodels.importing.layout.columns import map_table
from optmodels.importing.layout.headings import Heading, Match
from optmodels.importing.layout.period_runs import NO_RUN
from optmodels.importing.layout.sample import MOST_ROWS, Sample
from optmodels.reading.mapping import TableMapping
from optmodels.reading.sources.sheets import distinct


def parts_in(
    heading: Heading, past: HistoryImport, keys: HistoryKeys, interview: Interview
) -> TableMapping:
    """Each part as its latest row has it. `heading` is the ledger's, read as that of the parts."""
    history, part = past.mapping, keys.which
    times = np.array([*(period.first for period in past.dating.periods), -1])
    latest = keys.latest_rows(np.broadcast_to(times[past.dates.which[:, 0]], len(history.rows)))
    own = [field for name, field in history.fields.items() if name not in heading.spec.key]
    taken = {field.position for field in (*own, *history.periods.values(), *history.roles.values())}
    taken |= {m.position for m in heading.matches if _is_line_amount(m, history, part)}
    matches = [match for match in heading.matches if match.position not in taken]
    rows = history.at(latest)
    mapping = map_table(replace(heading, matches=matches, run=NO_RUN), interview, rows.rows)
    first = part[:MOST_ROWS]

    def is_constant(position: int) -> bool:
        cells = distinct(history.sheet.cells[history.rows[:MOST_ROWS], position])[1]
        return len(np.unique(first * len(cells) + cells)) == len(np.unique(first))

    for name, field in mapping.fields.items():
        if name not in heading.spec.key and not is_constant(field.position):
            message = f"a part's rows differ in this, so {name} was taken from its latest."
            interview.findings.warn(mapping.fault(None, field.header, message))
    extra = {
        h: place for h, place in mapping.extra.items() if place not in taken and is_constant(place)
    }
    roles = {name: role for name, role in mapping.roles.items() if name != "location"}
    return replace(mapping, extra=extra, roles=roles, name_rows=rows.name_rows)


def _is_line_amount(match: Match, history: TableMapping, part: Ints) -> bool:
    """Whether a money column is the row's total: divided by the quantity, it varies less."""
    quantity = history.fields.get("quantity")
    if match.column.kind is not Kind.MONEY or match.is_chosen or not quantity:
        return False
    sample = Sample.of(history)
    amounts, pieces = (abs(sample.numbers(each.position)) for each in (match, quantity))
    rows = np.flatnonzero((amounts > 0) & (pieces > 0) & np.isfinite(amounts + pieces))
    amounts, pieces = np.log(amounts[rows]), np.log(pieces[rows])
    return _spread(amounts - pieces, part[rows]) < _spread(amounts, part[rows]) / 2 - 1e-9


def _spread(values: Floats, part: Ints) -> float:
    means = np.bincount(part, values)[part] / np.bincount(part)[part]
    return float(((values - means) ** 2).sum())

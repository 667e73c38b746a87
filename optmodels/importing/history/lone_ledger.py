"""The parts of a ledger or a long table that has no parts list beside it."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.input_questions import VALUE
from optmodels.core.schema import Kind, TableSpec
from optmodels.importing.history.demand import HistoryImport
from optmodels.importing.history.part_names import HistoryKeys
from optmodels.importing.interview import Interview, by_setting
from optmodels.importing.layout.columns import map_table
from optmodels.importing.layout.headings import Heading, Match
from optmodels.importing.layout.period_runs import NO_RUN
from optmodels.importing.layout.sample import MOST_ROWS, Sample
from optmodels.reading.declarations import stock_columns
from optmodels.reading.mapping import TableMapping
from optmodels.reading.tables.repeats import LAST


def parts_in(
    heading: Heading, past: HistoryImport, keys: HistoryKeys, interview: Interview
) -> TableMapping:
    """Map the parts table onto each part's latest row of the ledger.

    `heading` is the ledger's header, matched against the columns of the parts table.
    """
    history, part = past.mapping, keys.which
    times = np.array([*(period.first for period in past.calendar.periods), -1])
    latest = keys.latest_rows(np.broadcast_to(times[past.dates.which[:, 0]], len(history.rows)))
    own = [field for name, field in history.fields.items() if name not in heading.spec.key]
    taken = {field.position for field in (*own, *history.periods.values(), *history.roles.values())}
    taken |= {m.position for m in heading.matches if _is_line_amount(m, history, part)}
    matches = [match for match in heading.matches if match.position not in taken]
    rows = history.at(latest)
    mapping = map_table(replace(heading, matches=matches, run=NO_RUN), interview, rows.rows)
    for name, field in mapping.fields.items():
        if name in heading.spec.key or interview.is_filled(heading.spec, name):
            continue
        for each in field.columns:
            if (row := _differing_row(history, part, each.position)) is not None:
                is_export = not (history.is_canonical and mapping.is_canonical)
                if is_export and _is_master_data(mapping.spec, name):
                    _ask_whether_latest(
                        history.fault(row, each.header, ""), mapping.spec, name, interview
                    )
                message = f"a part's rows differ in this, so {name} was taken from its latest."
                interview.findings.warn(mapping.fault(None, each.header, message))
    extra = {
        header: place
        for header, place in mapping.extra.items()
        if place not in taken and _differing_row(history, part[:MOST_ROWS], place) is None
    }
    roles = {name: role for name, role in mapping.roles.items() if name != "location"}
    return replace(mapping, extra=extra, roles=roles, name_rows=rows.name_rows)


def _differing_row(history: TableMapping, part: Ints, position: int) -> int | None:
    """Find a row whose cell differs from another of its part's, among the rows in `part`."""
    cell = history.sheet.distinct(history.rows[: len(part)], position)[1]
    one_of_part = np.zeros(part.max() + 1, np.int64)
    one_of_part[part] = cell
    differs = cell != one_of_part[part]
    return int(differs.argmax()) if differs.any() else None


def _is_master_data(spec: TableSpec, name: str) -> bool:
    """Whether a column is a number such as a price. A stock is a balance, so its latest counts."""
    return spec.column(name).kind.numeric and name not in stock_columns(spec)


def _ask_whether_latest(place: Fault, spec: TableSpec, name: str, interview: Interview) -> None:
    if interview.settings["repeated_values"] != LAST:
        question = (
            f"the rows of this part differ in {name}. Which counts? For a {name} of your own for "
            "each part, give a parts list, and this file as --history."
        )
        choices = [
            by_setting("that of each part's latest row", {"repeated_values": LAST}),
            by_setting("this value for every part", {f"{spec.name}.{name}": VALUE}),
        ]
        interview.ask(replace(place, message=question), choices)


def _is_line_amount(match: Match, history: TableMapping, part: Ints) -> bool:
    """Whether a money column is the row's total: divided by the quantity, it varies less."""
    quantity = history.fields.get("quantity")
    if match.column.kind is not Kind.MONEY or match.is_chosen or not quantity:
        return False
    sample = Sample.of(history)
    amounts, pieces = (abs(sample.numbers(each.position)) for each in (match, quantity))
    rows = np.flatnonzero((amounts > 0) & (pieces > 0) & np.isfinite(amounts + pieces))
    amounts, pieces = np.log(amounts[rows]), np.log(pieces[rows])
    return _variation(amounts - pieces, part[rows]) < _variation(amounts, part[rows]) / 2 - 1e-9


def _variation(values: Floats, part: Ints) -> float:
    means = np.bincount(part, values)[part] / np.bincount(part)[part]
    return float(((values - means) ** 2).sum())

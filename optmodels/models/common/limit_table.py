"""Which parts a row of the `limits` table counts, with what weights, and what is wrong with it."""

import numpy as np

from evaluators.arrays import Flags, Floats
from optmodels.core.errors import Fault
from optmodels.core.limit_table import cells_in, column_named, matching
from optmodels.core.problem import Table
from optmodels.core.spelling import suggestion
from optmodels.core.text import as_text, quoted
from optmodels.core.units import SECONDS
from optmodels.models.common.targets import SIDES

_MOST_VALUES = 5000
_MOST_BOUGHT = 1e9
"""The most spares of one part that a search buys to reach an `at_least`."""
_WITH_UNIT = {"a rate": "expedited_rate", "a duration": "wait", "a percentage": "fill_rate"}


def condition_of(limits: Table, row: int) -> tuple[str, str]:
    """Split the row's `where` into its column and its value."""
    column, _, value = (limits.texts("where")[row] or "").partition("=")
    return column.strip(), value.strip()


def selected(limits: Table, row: int, parts: Table) -> Flags:
    """Mark the rows of `parts` that this limit's `where` selects; none if it cannot be read."""
    if not limits.given("where")[row]:
        return np.ones(len(parts), bool)
    name, value = condition_of(limits, row)
    if not _is_readable(limits, row) or not (column := column_named(parts, name)):
        return np.zeros(len(parts), bool)
    return matching(cells_in(parts, column), value)


def weights_of(limits: Table, row: int, parts: Table) -> Floats | None:
    """Each part's weight in this limit; None if its `weight` names no column of numbers."""
    if not (name := limits.texts("weight")[row]):
        return np.ones(len(parts))
    column = column_named(parts, name) or ""
    values = parts.weights.get(column, parts.columns.get(column))
    return None if values is None or values.dtype == object else values


def row_faults(
    limits: Table, row: int, parts: Table, counted: Flags, sites: tuple[Table, Flags] | None = None
) -> list[Fault]:
    """Check one limit. `counted` marks the parts that it counts, and `sites` the sites if its
    `where` selects those."""
    faults, (table, chosen) = _level_faults(limits, row), sites or (parts, counted)
    if not chosen.any() and limits.given("where")[row]:
        faults.append(limits.fault(row, "where", _why_none(limits, row, table)))
    name = limits.texts("weight")[row]
    if (weights := weights_of(limits, row, parts)) is None:
        message = f"{quoted(name)} holds text. Name a column of numbers."
        faults.append(limits.fault(row, "weight", _missing(parts, name) or message))
    elif name:
        message = f"the limit {quoted(limits.texts('limit')[row])} weighs by this. Fill it in."
        faults += parts.faults(counted & np.isnan(weights), column_named(parts, name), message)
    if weights is not None and _is_out_of_range(limits, row, parts, weights, counted):
        message = f"this floor takes over {_MOST_BOUGHT:,.0f} spares. Check its units."
        faults.append(limits.fault(row, "at_least", message))
    return faults


def _is_out_of_range(
    limits: Table, row: int, parts: Table, weights: Floats, counted: Flags
) -> bool:
    """Whether an `at_least` on stock or purchases is beyond even the part that adds most to it."""
    measure = limits.texts("measure")[row]
    per_spare = weights * parts.numbers("price") if measure == "cost" else weights
    largest = np.nan_to_num(per_spare[counted]).max(initial=0)
    is_beyond = 0 < largest * _MOST_BOUGHT < limits.numbers("at_least")[row]
    return measure in ("stock", "buy", "cost") and bool(is_beyond)


def _is_readable(limits: Table, row: int) -> bool:
    return "=" in limits.texts("where")[row] and condition_of(limits, row)[0][-1:] not in "<>!"


def _level_faults(limits: Table, row: int) -> list[Fault]:
    if not any(limits.given(side)[row] for side in SIDES):
        return [limits.fault(row, SIDES[0], "this limit has no level. Give at_most or at_least.")]
    measure, faults = limits.texts("measure")[row], []
    for side in SIDES if measure else ():
        unit = limits.cell_units[side][row]
        if measure == "fill_rate" and limits.numbers(side)[row] > 1:
            faults.append(
                limits.fault(row, side, "this is above 1. Write a share, as in 0.97 or 97%.")
            )
        elif unit and measure != _WITH_UNIT[what := _in_words(unit)]:
            message = f"a limit on {measure} cannot be {what}. Write a plain number."
            faults.append(limits.fault(row, side, message))
    return faults


def _in_words(unit: str) -> str:
    if unit in SECONDS:
        return "a rate"
    return "a duration" if unit[:-1] in SECONDS else "a percentage"


def _why_none(limits: Table, row: int, parts: Table) -> str:
    name, value = condition_of(limits, row)
    if not _is_readable(limits, row):
        return f"{quoted(limits.texts('where')[row])} cannot be read. Write COLUMN=VALUE."
    if not (column := column_named(parts, name)):
        return _missing(parts, name)
    cells = cells_in(parts, column)[:_MOST_VALUES].tolist()
    values = dict.fromkeys(as_text(cell) for cell in cells if cell is not None and cell == cell)
    advice = suggestion(value, values) if values else "That column is blank."
    return f"no {parts.name[:-1]} has {quoted(value)} in the column {quoted(name)}. {advice}"


def _missing(parts: Table, name: str) -> str:
    if column_named(parts, name):
        return ""
    advice = suggestion(name, [*parts.extra, *parts.headers.values()])
    return f"the table {parts.name} has no column {quoted(name)}. {advice}"

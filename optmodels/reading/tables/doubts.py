"""Readings of the main table that are allowed, but may well not be what its columns mean."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optmodels.core.errors import Fault
from optmodels.core.problem import PINS, History, Table
from optmodels.core.text import counted, listed, quoted
from optmodels.reading.findings import Findings
from optmodels.reading.tables.frames import Frame
from optmodels.reading.tables.rivals import Sample


def table_doubts(table: Table, frame: Frame, time_unit: str | None) -> Iterator[Fault]:
    pins = [frame.fields[name] for name in PINS if name in frame.fields]
    pins = [pin for pin in pins if not pin.is_meant and table.given(pin.meaning.column.name).any()]
    if pins:
        names = [pin.meaning.column.name for pin in pins]
        yield frame.sheet.fault(
            f"{listed([quoted(pin.header) for pin in pins])} became {listed(names)}, which every "
            "plan must obey. If these are your system's present reorder levels, leave them out "
            f"with {' '.join(f'--column {name}=' for name in names)} (nothing after the =)."
        )
    if "owned" in table.columns and not {"owned", "mtbf"} & {*table.headers, *frame.declined}:
        # A list by mtbf is most often for a new fleet, which owns nothing.
        sample, others = Sample(frame.sheet, frame.rows), {q.position for q in frame.qualifiers}
        numbers = {
            h: sample.numbers(place) for h, place in frame.extra.items() if place not in others
        }
        counts = [
            h for h, its in numbers.items() if (its > 0).any() and not (np.floor(its) < its).any()
        ]
        if counts and not frame.sheet.tidy:
            yield frame.sheet.fault(
                "no column gives the stock owned, so all is bought anew. If one of "
                f"{listed(list(map(quoted, counts)), 'or', 4)} does, use --column owned=HEADER."
            )
    for name, field in frame.fields.items():
        if time_unit is None and field.meaning.column.is_demand and not field.is_meant:
            message = (
                "no unit of time is named, so this was taken per unit of the lead times. If it is "
                f"not, use such as --set {name}_unit=year --set time_unit=day."
            )
            yield frame.fault(None, field.header, message)


def without_summary_of(history: History, table: Table, frame: Frame, findings: Findings) -> Table:
    """An export may have such as `Annual usage` beside the history that it comes from."""
    for name, field in frame.fields.items():
        if not field.meaning.column.is_demand or field.is_meant or name not in table.columns:
            continue
        has_both = table.given(name) & (history.quantities > 0).any(axis=1)
        if has_both.any():
            message = (
                f"not used for the {counted(has_both.sum(), 'part')} with demand in the history."
            )
            findings.warn(frame.fault(None, field.header, message))
            rates = np.where(has_both, np.nan, table.numbers(name))
            table = replace(table, columns={**table.columns, name: rates})
    return table

"""Columns whose header is one of the model's, and which are something else all the same."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from optmodels.core.errors import Fault
from optmodels.core.problem import PINS
from optmodels.core.spelling import words
from optmodels.reading.cells.period_runs import NO_RUN
from optmodels.reading.cells.values import ColumnReader
from optmodels.reading.findings import Findings
from optmodels.reading.tables.frames import Frame
from optmodels.reading.tables.headings import Field
from optmodels.reading.tables.reader import number_style
from optmodels.reading.tables.rivals import Sample
from optmodels.reading.tables.vocabulary import DEMAND_FORMS


def with_own_columns_apart(
    frame: Frame, changed: Collection[str], decimal_mark: str | None, findings: Findings
) -> Frame:
    """A column stays the user's if the model can make nothing of it.

    Not so under a header such as `pack_size`, or one that `--column` names, which mean ours.
    `changed` are the columns that `--set` fills.
    """
    for name, field in frame.fields.items():
        column = field.meaning.column
        if not column.may_be_own or field.meaning.rank < 0 or "_" in field.header:
            continue
        if _is_unreadable(frame, field, decimal_mark):
            reason = f"no cell can be read as {name}. {column.help}"
        elif column.needs and column.needs not in {*frame.fields, *changed}:
            reason = f"{name} needs a column {column.needs} beside it."
        else:
            continue
        frame = frame.without(name)
        message = f"left out of the model, and taken for a column of your own: {reason}"
        findings.warn(frame.fault(None, field.header, message))
    return frame


def with_idle_columns_retaken(frame: Frame, given: Collection[str], findings: Findings) -> Frame:
    """A bare `Qty` is the stock, where nothing could use it as the quantity per asset.

    `given` are the settings and the columns that the problem has, in whichever table.
    """
    for name, field in frame.fields.items():
        column = field.meaning.column
        other, uses = column.otherwise, set(column.applies_with) & set(given)
        if not other or other in given or field.meaning.rank != 0 or len(words(field.header)) > 2:
            continue
        if uses & {each.name for each in frame.spec.columns}:
            continue
        numbers = Sample(frame.sheet, frame.rows).numbers(field.position)
        if uses or field.is_meant or (np.floor(numbers) < numbers).any():
            message = f"taken for {name}, and not for the stock {other}. If it is that, use "
            message += f"--column '{other}={field.header}'."
        else:
            message = f"taken for the stock {other}. If it is the {name} in each asset, use "
            message += f"--column '{name}={field.header}'."
            meaning = field.meaning._replace(column=frame.spec.column(other))
            fields = {key: each for key, each in frame.fields.items() if key != name}
            frame = replace(frame, fields=fields | {other: field._replace(meaning=meaning)})
        findings.warn(frame.fault(None, field.header, message))
    return frame


def without_second_demand(frame: Frame, given: Collection[str]) -> Frame:
    """What only may be the demand is the user's own, where that is given in another form.

    `given` is as above, with the tables' names.
    """
    forms = DEMAND_FORMS & set(given) - {"demand_rate"}
    if frame.run.lacks_year and (forms - {"uses"} or not _is_guess(frame, "demand_rate")):
        extra = {header: place for place, header in frame.periods.items()} | frame.extra
        extra = dict(sorted(extra.items(), key=lambda entry: entry[1]))
        frame = replace(frame, periods={}, run=NO_RUN, extra=extra)
    for name, field in frame.fields.items():
        if field.meaning.column.is_demand and field.meaning.is_loose and (forms or frame.periods):
            frame = frame.without(name)
    return frame


def _is_guess(frame: Frame, name: str) -> bool:
    return name not in frame.fields or frame.fields[name].meaning.is_loose


def with_way_out(faults: Iterable[Fault], frames: Mapping[str, Frame]) -> Iterator[Fault]:
    """The first fault in such a column says how to keep it out of the model."""
    ways = {
        frame.fault(None, field.header, ""): _way_out(name, field)
        for frame in frames.values()
        for name, field in frame.fields.items()
    }
    for fault in faults:
        advice = ways.pop(replace(fault, message="", row=None), "")
        yield replace(fault, message=fault.message + advice)


def _way_out(name: str, field: Field) -> str:
    if name in PINS and not field.is_meant:
        return f" If this is your system's reorder level, leave it out with --column {name}=."
    is_doubtful = field.meaning.column.may_be_own and "_" not in field.header
    return " If this column is only for your own use, rename it." * is_doubtful


def _is_unreadable(frame: Frame, field: Field, decimal_mark: str | None) -> bool:
    """Under the column's very name, a number that is out of range is a slip."""
    style, column = number_style(frame, decimal_mark), field.meaning.column
    reader = ColumnReader(column, lambda _, said: Fault(said), style, Findings(), field.unit)
    reader.signed = field.header == column.name
    values = reader.read(frame.cells(field.position))
    return bool(values.refused.any() and np.isnan(values.array).all())

"""The user's own columns whose header is also that of a column which `may_be_own`."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from optmodels.core.errors import Fault
from optmodels.reading.cells.values import ColumnReader
from optmodels.reading.findings import Findings
from optmodels.reading.tables.frames import Field, Frame
from optmodels.reading.tables.reader import number_style


def with_own_columns_apart(
    frame: Frame, changed: Collection[str], decimal_mark: str | None, findings: Findings
) -> Frame:
    """A column stays the user's if the model can make nothing of it.

    Not so under a header such as `pack_size`, or one that `--column` names, which mean ours.
    `changed` are the columns that `--set` fills.
    """
    fields, extra = dict(frame.fields), dict(frame.extra)
    for name, field in frame.fields.items():
        column = field.meaning.column
        if not column.may_be_own or field.meaning.rank < 0 or "_" in field.header:
            continue
        if _is_unreadable(frame, field, decimal_mark):
            reason = f"no cell can be read as {name}. {column.help}"
        elif column.needs and column.needs not in {*fields, *changed}:
            reason = f"{name} needs a column {column.needs} beside it."
        else:
            continue
        extra[field.header] = fields.pop(name).position
        message = f"left out of the model, and taken for a column of your own: {reason}"
        findings.warn(frame.fault(None, field.header, message))
    return replace(frame, fields=fields, extra=dict(sorted(extra.items(), key=lambda e: e[1])))


def with_way_out(faults: Iterable[Fault], frames: Mapping[str, Frame]) -> Iterator[Fault]:
    """The first fault in such a column says how to keep it out of the model."""
    doubtful = {
        frame.fault(None, field.header, "")
        for frame in frames.values()
        for field in frame.fields.values()
        if field.meaning.column.may_be_own and "_" not in field.header
    }
    for fault in faults:
        place = replace(fault, message="", row=None)
        advice = " If this column is only for your own use, rename it." * (place in doubtful)
        doubtful.discard(place)
        yield replace(fault, message=fault.message + advice)


def _is_unreadable(frame: Frame, field: Field, decimal_mark: str | None) -> bool:
    """Under the column's very name, a number that is out of range is a slip."""
    style, column = number_style(frame, decimal_mark), field.meaning.column
    reader = ColumnReader(column, lambda _, said: Fault(said), style, Findings(), field.unit)
    reader.signed = field.header == column.name
    values = reader.read(frame.cells(field.position))
    return bool(values.refused.any() and np.isnan(values.array).all())

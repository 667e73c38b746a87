"""What a problem's file was taken for, as `check` shows it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optmodels.core.problem import History, Problem, Table
from optmodels.core.rows import Rows
from optmodels.core.schema import Column, Kind, Schema, TableSpec
from optmodels.core.text import counted, listed, number
from optmodels.core.units import Units
from optmodels.core.view import Section


def understood(problem: Problem, schema: Schema, declared: Sequence[Column]) -> list[Section]:
    """`declared` holds all the problem's settings: the model's and the reader's."""
    units, kinds = Units.of(problem), {column.name: column.kind for column in declared}
    settings = [
        {
            "Setting": name,
            "Value": value
            if isinstance(value, str)
            else units.cell(value, kinds[name], problem.setting_units.get(name), 8),
            "From": _origin(name, problem),
        }
        for name, value in problem.settings.items()
        if value is not None
    ]
    sections = [Section("Settings", Rows.of(settings))]
    for spec in schema.tables:
        if len(table := problem.tables[spec.name]):
            rows = _columns(table, spec, units)
            if problem.history and spec.name == schema.main_table:
                rows.append(_history(problem.history, units))
            title = f"Table {spec.name}: {counted(len(table), 'row')}"
            sections.append(Section(title, Rows.of(rows), note=_source(table)))
    if problem.history and problem.history.movements:
        headers = ("Type", "Rows", "Taken as")
        rows = [dict(zip(headers, each, strict=True)) for each in problem.history.movements]
        sections.append(Section("Movements", Rows.of(rows)))
    if problem.remarks:
        sections.append(Section("Remarks", Rows({"Remark": problem.remarks})))
    return sections


def _origin(setting: str, problem: Problem) -> str:
    if any(flag.startswith(f"{setting}=") for each in problem.assumed for flag in each.flags):
        return "--yes"
    if setting in problem.setting_places:
        return "you"
    return "the tables" if setting in ("time_unit", "currency") else "default"


def _source(table: Table) -> str:
    return f"From {', '.join(filter(None, [table.file, table.place]))}." if table.file else ""


def _columns(table: Table, spec: TableSpec, units: Units) -> list[dict[str, Any]]:
    known = [
        _row(table.headers[c.name], c.name, table.units.get(c.name), _summary(table, c, units))
        for c in spec.columns
        if c.name in table.headers
    ]
    own = dict.fromkeys(table.extra, "your own") | dict(table.qualifiers)
    return known + [_row(header, f"({role})", None, "") for header, role in own.items()]


def _history(history: History, units: Units) -> dict[str, Any]:
    length = units.text(history.period_length, Kind.DURATION)
    total = number(float(np.nansum(history.quantities)))
    summary = f"{total} demands in {counted(len(history.periods), 'period')} of {length}"
    return _row(f"{history.periods[0]} to {history.periods[-1]}", "history", None, summary)


def _row(header: str, name: str, unit: str | None, summary: str) -> dict[str, Any]:
    return {"Your column": header, "Taken for": name, "Read as": unit or "", "Values": summary}


def _summary(table: Table, column: Column, units: Units) -> str:
    given = table.given(column.name)
    values = table.columns[column.name][given]
    if column.kind is Kind.FLAG:
        return f"yes in {counted(len(values), 'row')}"
    if not len(values):
        return "all blank"
    if column.kind.numeric:
        its = table.cell_units.get(column.name, np.full(len(given), None))[given]
        ends = dict.fromkeys(
            units.cell(float(values[end]), column.kind, its[end])
            for end in (values.argmin(), values.argmax())
        )
        summary = " to ".join(ends)
    else:
        summary = listed(list(dict.fromkeys(values)), most=2)
    return summary + (f"; {(~given).sum():,} blank" if not given.all() else "")

"""Every row of a plan, with the user's data and their own columns."""

import re
from typing import Any

import numpy as np

from optmodels.core.own_columns import free_name, joined
from optmodels.core.per_state import ONLY_STATE
from optmodels.core.problem import Problem, Table
from optmodels.core.result import ResultData
from optmodels.core.rows import Rows, Values
from optmodels.core.schema import Kind, Schema
from optmodels.core.text import heading
from optmodels.core.units import USAGES
from optmodels.core.view import Section, View

_NUMERALS = {
    name: re.compile(
        rf"-?(0|[1-9]\d{{0,14}}|[1-9]\d{{0,2}}([{group}]\d{{3}}){{1,4}})([{mark}]\d+)?", re.ASCII
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_RESPELT = {"point": str.maketrans("", "", ","), "comma": str.maketrans(",", ".", ".")}

Given = tuple[str, Kind, Values]


def plan_section(result: ResultData, problem: Problem, schema: Schema, view: View) -> Section:
    """The plan's sheet, under the result's keys, so that `evaluate --plan` can read it back."""
    plan = result.plan.columns
    own = {name for table in problem.tables.values() for name in table.extra}
    theirs = [name for name in plan if name.startswith("your ") or name in own]
    theirs = [name for name in theirs if f"your {name}" not in plan]
    first = [name for name in (*schema.plan.key, "description") if name in plan]
    ours = [name for name in dict.fromkeys([*first, *plan]) if name not in theirs]
    columns: dict[str, Values] = {heading(name): plan[name] for name in ours}
    kinds = {heading(name): kind for name, kind in view.plan_kinds.items()}
    for column in schema.plan.columns:
        if column.kind is Kind.PER_STATE and column.name in ours:
            columns[heading(column.name)] = list(map(_without_only_state, plan[column.name]))
            kinds[heading(column.name)] = Kind.TEXT
    for name, kind, values in _given(result.plan, problem, schema):
        columns[heading(name)], kinds[heading(name)] = values, kind
    for name in theirs:
        header = free_name(name, columns)
        columns[header] = _as_numbers(plan[name], problem.settings["decimal_mark"])
        kinds[header] = Kind.TEXT
    decisions = [c.name for c in schema.plan.columns if c.name in ours and c.name not in first]
    editable = tuple(map(heading, decisions))
    return Section("Plan", Rows(columns), kinds, "Every row of the plan.", editable=editable)


def _without_only_state(levels: dict[str, int | None]) -> Any:
    if levels.keys() != {ONLY_STATE}:
        return levels
    return "never" if levels[ONLY_STATE] is None else levels[ONLY_STATE]


def _given(plan: Rows, problem: Problem, schema: Schema) -> list[Given]:
    """The columns that the user gave and the plan lacks, as they were understood."""
    found: list[Given] = []
    for spec in schema.tables:
        table = problem.tables[spec.name]
        if not set(spec.key) <= set(schema.plan.key):
            continue
        given = [
            each
            for column in spec.columns
            if column.name in table.headers and column.name not in plan.columns
            if column.kind.numeric or spec.key == schema.plan.key
            for each in _with_usage(table, column.name, column.kind, problem.settings["time_unit"])
        ]
        cells = joined(plan, table, spec, schema, {n: np.asarray(v) for n, _, v in given})
        found += [(name, kind, cells[name]) for name, kind, _ in given]
    return found


def _with_usage(table: Table, name: str, kind: Kind, time_unit: str | None) -> list[Given]:
    """Show a unit such as flight hours in the header, or in a further column where rows differ."""
    values, is_given = table.columns[name], table.given(name)
    if set(USAGES).isdisjoint(units := table.cell_units.get(name, ())):
        return [(name, kind, values)]
    words = np.array([u if u in USAGES else time_unit and f"{time_unit}s" for u in units], object)
    if len(set(words[is_given])) == 1:
        return [(f"{name} ({words[is_given][0]})", Kind.NUMBER, values)]
    words[~is_given] = None
    return [(name, Kind.NUMBER, values), (f"{name} unit", Kind.TEXT, words)]


def _as_numbers(cells: Values, decimal_mark: str | None) -> Values:
    """Convert a user's column of text to numbers if that is unambiguous. `007` stays text."""
    texts = {cell for cell in cells if isinstance(cell, str)}
    readings = [
        {text: float(text.translate(_RESPELT[mark])) for text in texts}
        for mark in ([decimal_mark] if decimal_mark else _NUMERALS)
        if all(_NUMERALS[mark].fullmatch(text.strip()) and len(text) < 20 for text in texts)
    ]
    if not texts or not readings or readings[0] != readings[-1]:
        return cells
    known = readings[0]
    if len(set(known.values())) < len(known):  # Such as the chapters 32.1 and 32.10.
        return cells
    return [known[cell] if isinstance(cell, str) else cell for cell in cells]

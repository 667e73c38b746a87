"""From a user's file to a problem that has passed every check."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from optmodels.errors import InputError
from optmodels.models import model_named
from optmodels.problem import Problem, Table
from optmodels.schema import Kind, TableSpec

_TEXT = (Kind.NAME, Kind.TEXT, Kind.CHOICE, Kind.PERIOD, Kind.PER_STATE)


def table_of(spec: TableSpec, rows: Any) -> Table:
    columns = {
        column.name: np.array(
            [column.default if row.get(column.name) is None else row[column.name] for row in rows],
            dtype=object if column.kind in _TEXT else float,
        )
        for column in spec.columns
    }
    headers = {name: name for row in rows for name in row}
    return Table(spec.name, columns, place=f"table {spec.name}", headers=headers)


def load(
    source: Any, *, set: Mapping[str, Any] | None = None, columns: Mapping[str, str] | None = None
) -> Problem:
    """Read a problem."""
    document = source if isinstance(source, Mapping) else json.loads(Path(source).read_text())
    given = {"model": "fleet", "time_unit": None, "currency": None}
    given |= {**document.get("settings", {}), **(set or {})}
    model = model_named(str(given["model"]))
    settings = {column.name: column.default for column in model.schema.settings} | given
    tables = {s.name: table_of(s, document.get(s.name, [])) for s in model.schema.tables}
    problem = Problem(model.name, settings, tables)
    if faults := model.check(problem):
        raise InputError(faults)
    return problem

"""The user's own columns, carried from their tables to the rows of a plan."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optmodels.core.problem import Problem, Table
from optmodels.core.rows import Rows, Values
from optmodels.core.schema import Schema, TableSpec
from optmodels.core.table_edits import taken


def with_own_columns(plan: Rows, problem: Problem, schema: Schema) -> Rows:
    """Add the descriptions, and every column that the model does not know, to the plan."""
    columns = plan.columns
    for spec in schema.tables:
        table = problem.tables[spec.name]
        own = dict(table.extra)
        if "description" in table.headers and "description" not in columns:
            own = {"description": table.texts("description"), **own}
        for name, values in joined(plan, table, spec, schema, own).items():
            columns[free_name(name, columns)] = values
    return Rows(columns)


def joined(
    plan: Rows, table: Table, spec: TableSpec, schema: Schema, columns: Mapping[str, NDArray[Any]]
) -> dict[str, NDArray[Any]]:
    """Align a table's columns with the plan's rows, if the plan's key includes the table's key."""
    keys = set(spec.key)
    if not (columns and plan and keys and keys <= set(schema.plan.key) & plan.columns.keys()):
        return {}
    if all(np.array_equal(table.texts(key), plan.columns[key]) for key in keys):
        return dict(columns)
    return taken(columns, table.find_key(spec.key, plan.columns))


def free_name(name: str, used: Mapping[str, Values]) -> str:
    """Prefix `your` to a header until it cannot be mistaken for one that is taken."""
    while _plain(name) in map(_plain, used):
        name = f"your {name}"
    return name


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())

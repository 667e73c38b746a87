"""The input numbers behind a plan, aligned with the plan's rows."""

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.own_columns import joined
from optmodels.core.problem import Problem
from optmodels.core.rows import Rows
from optmodels.core.schema import Schema


def inputs_of(plan: Rows, problem: Problem, schema: Schema) -> dict[str, Floats]:
    """Return `owned` and each number that the user gave for a row, its part or its site."""
    found: dict[str, Floats] = {}
    for spec in schema.tables:
        table = problem.tables[spec.name]
        numeric = [column for column in spec.columns if column.kind.numeric and not column.adds_to]
        given = {c.name: table.numbers(c.name) for c in numeric if c.name in table.headers}
        if "owned" in table.columns:
            given["owned"] = table.numbers("owned")
        for name, values in joined(plan, table, spec, schema, given).items():
            found[name] = (
                np.where(np.isnan(values), found[name], values) if name in found else values
            )
    return found | {"owned": np.nan_to_num(found["owned"])} if plan else {}

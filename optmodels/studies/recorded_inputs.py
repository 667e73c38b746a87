"""What a result keeps of its problem, so that `diff` can tell later why a stock changed."""

from typing import Any

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.own_columns import joined
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData
from optmodels.core.rows import Rows
from optmodels.core.schema import Schema
from optmodels.models.registry import MODELS


def recorded_inputs(result: ResultData) -> dict[str, Any]:
    """Return the JSON's `inputs`. Its table is by column, which is short and quick to write."""
    problem = result.problem
    assert problem is not None
    model, plan = MODELS[problem.model], result.plan
    columns: dict[str, Any] = {name: plan.columns[name] for name in model.schema.plan.key}
    columns |= inputs_of(plan, problem, model.schema)
    if len(model.schema.plan.key) > 1:
        demand = model.inventory(problem).demand
        columns["mean_demand"] = demand.repeat(len(plan) // len(demand))
    found: dict[str, Any] = {
        "settings": {n: v for n, v in problem.settings.items() if v is not None}
    }
    if model.limit_groups is not None and len(result.limits) > 1:
        columns["limit_group"], found["limit_groups"] = model.limit_groups(
            problem, len(result.limits)
        )
    return found | {"columns": columns}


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

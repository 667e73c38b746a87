"""What a result keeps of its problem, so that `diff` can tell later why a stock changed."""

from typing import Any

from optmodels.core.inputs import inputs_of
from optmodels.core.result import ResultData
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

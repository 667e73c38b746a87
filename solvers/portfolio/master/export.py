"""The master as a result shows it: with every measure, the LP's duals, and the plan."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from solvers.backends.protocol import Backend
from solvers.portfolio.columns import Columns
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.master.labels import Labels
from solvers.portfolio.master.measures import MeasureModel
from solvers.portfolio.master.model import Master
from solvers.portfolio.problem import PolicyTable, Portfolio


def measure_model(
    formulation: Formulation, plan: PolicyTable, columns: PolicyTable | None, most: int
) -> MeasureModel:
    """Of more than `most` parts it holds only those of the columns. The rest are constants."""
    held = plan.part[:most] if columns is None or len(plan) <= most else np.unique(columns.part)
    return MeasureModel(formulation, formulation.measured(plan.take(~np.isin(plan.part, held))))


def completed(
    master: MeasureModel,
    formulation: Formulation,
    portfolio: Portfolio,
    plan: PolicyTable,
    columns: PolicyTable | None,
    backend: Backend,
) -> Any:
    """Give the model the plan and the columns, solve its LP for the duals, and return it."""
    table = PolicyTable.joined([plan] if columns is None else [plan, columns]).distinct()
    found = portfolio.columns_of(table)
    # The plan may exceed a limit by the evaluator's rounding, which a solver would not allow.
    used = portfolio.used(found.take(table.among(plan)))
    if portfolio.variables is None:
        portfolio = replace(portfolio, limits=np.maximum(portfolio.limits, used))
    lp = Master(portfolio, Columns(found.part, found.cost, portfolio.rows[found.part], found.use))
    policies = formulation.measured(table.take(np.isin(table.part, master.parts)))
    master.add_policies(policies, policies.among(plan), lp.solve_linear(backend).duals)
    return master.model


def write_model(model: Any, path: Path, kind: str) -> None:
    """Write it as `lp` or `mps`, under names that every solver reads."""
    import pyomo.environ  # noqa: F401 (it registers the writers)
    from pyomo.opt import WriterFactory

    options: dict[str, object] = {"labeler": Labels()}
    if kind == "mps":
        options["skip_objective_sense"] = True  # It is the default, and GLPK cannot read it.
    WriterFactory(kind)(model, str(path), lambda _: True, options)

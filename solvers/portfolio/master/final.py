"""The master as a result shows it: with every measure, the LP's duals, and the plan."""

from pathlib import Path
from typing import Any

import numpy as np
from pyomo.core import Suffix

from evaluators.arrays import Floats
from solvers.backends.protocol import Backend
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.master.labels import Labels
from solvers.portfolio.master.model import Master, MasterTerms
from solvers.portfolio.problem import PolicyTable


def master_of(
    formulation: Formulation, plan: PolicyTable, columns: PolicyTable | None, most: int
) -> Master:
    """Of more than `most` parts it holds only those of the columns. The rest keep the plan."""
    assert formulation.naming is not None
    held = plan.part[:most] if columns is None or len(plan) <= most else np.unique(columns.part)
    weights, limits = formulation.weights(), formulation.limits
    settled = formulation.measured(plan.take(~np.isin(plan.part, held)))
    measures = np.zeros(weights.shape)
    measures[settled.part] = settled.measures
    cost, use = float((weights * measures).sum()), limits.sign * limits.values(measures)
    return Master(MasterTerms(formulation.naming, limits, weights, held, cost, use))


def shown(
    master: Master,
    formulation: Formulation,
    plan: PolicyTable,
    columns: PolicyTable | None,
    own: Floats,
    backend: Backend,
) -> Any:
    """The Pyomo model. `policies[part, policy]` is the decision that a column stands for."""
    tables = [plan] if columns is None else [plan, columns]
    joined = PolicyTable.joined(tables).distinct()
    policies = formulation.measured(joined.take(np.isin(joined.part, master.terms.held)))
    master.hold(policies, in_full=True)
    master.solve_linear(backend)
    master.show(policies.among(plan), np.r_[own, np.zeros(len(master.own) - len(own))])
    master.model.dual.direction = Suffix.LOCAL  # Or some solvers would refuse the integer program.
    decisions = map(tuple, policies.decision.tolist())
    master.model.policies = dict(zip(master.model.choose, decisions, strict=True))
    return master.model


def write_model(model: Any, path: Path, kind: str) -> None:
    """As `lp` or `mps`, under names that every solver reads."""
    import pyomo.environ  # noqa: F401 (it registers the writers)
    from pyomo.opt import WriterFactory

    options: dict[str, object] = {"labeler": Labels()}
    if kind == "mps":
        options["skip_objective_sense"] = True  # It is the default, and GLPK cannot read it.
    WriterFactory(kind)(model, str(path), lambda _: True, options)

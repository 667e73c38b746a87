"""A user's constraints that no whole numbers meet, such as packs of two that must total 61.

An LP meets them, and a search among policies would have to list them all to prove that no plan
does. So they are tried alone, on any measures that are not negative and any whole stocks. HiGHS
does this whoever solves the master: it reasons about divisors, where CBC may branch without end.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Integers, Objective, Var
from scipy import sparse

from solvers.backends.compiled import CompiledModel
from solvers.backends.linear_form import linear_sum
from solvers.backends.lookup import default_backend
from solvers.backends.protocol import Effort
from solvers.portfolio.master.extended import ExtendedMaster
from solvers.result import InfeasibleError
from solvers.search.terms import Search


def refute_in_whole_numbers(problem: ExtendedMaster, search: Search) -> None:
    """Raises `InfeasibleError` if that proves it. Of few rows, it blames none that is needless."""
    effort, deadline, model = search.effort.portfolio, search.deadline, _added_rows(problem)

    def is_refuted() -> bool:
        allowed = Effort(0.0, effort.milp_nodes, deadline.remaining(), deadline.passed)
        return CompiledModel(model).solve_integer(default_backend(), allowed).status == "infeasible"

    if not (model.row and is_refuted()):
        return
    if len(model.row) <= effort.most_added_rows:
        for row in model.row.values():
            row.deactivate()
            if not (any(each.active for each in model.row.values()) and is_refuted()):
                row.activate()
    first = len(problem.formulation.limits) - len(problem.names)
    raise InfeasibleError(tuple(first + key for key, row in model.row.items() if row.active))


def _added_rows(problem: ExtendedMaster) -> Any:
    rows, own = problem.extension.rows, problem.extension.own
    cells, column = np.unique(rows.part * problem.master.width + rows.measure, return_inverse=True)
    on_cells = sparse.csr_array((rows.coefficient, (rows.row, column)), (len(rows), len(cells)))
    matrix = sparse.hstack([on_cells, own.matrix], format="csr")

    model = ConcreteModel()
    model.amount = Var(range(matrix.shape[1]), bounds=(0, None))
    amounts = np.array(list(model.amount.values()), object)
    for variable, *bounds in zip(amounts[len(cells) :], own.lower, own.upper, strict=True):
        variable.bounds = tuple(map(float, bounds))
    for variable in amounts[np.r_[np.isin(cells, problem.stock_cells), own.whole]]:
        variable.domain = Integers
    model.row = Constraint(range(len(rows)))
    for row, (first, end) in enumerate(pairwise(matrix.indptr)):
        if first < end:
            used = linear_sum(matrix.data[first:end].tolist(), amounts[matrix.indices[first:end]])
            model.row[row] = used <= float(rows.level[row])
    model.nothing = Objective(expr=0)
    return model

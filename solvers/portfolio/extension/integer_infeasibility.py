"""A user's constraints that no whole numbers meet, such as packs of two that must total 61.

An LP meets them, and a search among policies would have to list them all to prove that no plan
does. So they are tried alone, in a master whose variables are the measures: none negative, and the
stocks whole. HiGHS solves it whatever the back end is, since it reasons about divisors, where CBC
may branch without end.
"""

import numpy as np
from scipy import sparse

from evaluators.arrays import Flags
from solvers.backends.lookup import default_backend
from solvers.backends.protocol import Effort
from solvers.portfolio.branching import MOST_SIDE_ROWS
from solvers.portfolio.columns import Columns
from solvers.portfolio.extension.problem import ExtendedProblem
from solvers.portfolio.infeasibility import irreducible
from solvers.portfolio.integer_master import CONFLICT_NODES, with_rows
from solvers.portfolio.master.model import Master
from solvers.portfolio.problem import Portfolio
from solvers.portfolio.variables import SharedVariables
from solvers.result import InfeasibleError
from solvers.search.terms import Deadline


def refute_in_integers(problem: ExtendedProblem, deadline: Deadline) -> None:
    """Raise `InfeasibleError` if the added rows alone have no solution in whole numbers."""
    rows, own = problem.extension.rows, problem.extension.variables
    if not (rows.coefficient < 0).any():  # Then each measure may as well be 0.
        return
    width, stocks = problem.master.width, problem.stocks
    cells, column = np.unique(rows.part * width + rows.measure, return_inverse=True)
    on_cells = sparse.csr_array((rows.coefficient, (rows.row, column)), (len(rows), len(cells)))
    whole = np.r_[np.isin(cells, stocks.part * width + stocks.measure), own.whole]
    variables = SharedVariables(
        names=list(map(str, range(len(whole)))),
        matrix=sparse.hstack([on_cells, own.matrix], format="csr"),
        cost=np.zeros(len(whole)),
        lower=np.r_[np.zeros(len(cells)), own.lower],
        upper=np.r_[np.full(len(cells), np.inf), own.upper],
        whole=whole,
        is_branched=whole,
    )
    alone, none = Portfolio([], rows.level, variables=variables), np.zeros((0, 1), np.int64)
    columns = Columns(none[:, 0], np.zeros(0), none, np.zeros((0, 1)))

    def is_infeasible(kept: Flags) -> bool:
        effort = Effort(0.0, CONFLICT_NODES, deadline.remaining(), deadline.passed)
        master = Master(with_rows(alone, kept), columns)
        return master.solve_integer(default_backend(), effort)[0].status == "infeasible"

    if is_infeasible(every := np.ones(len(rows), bool)):
        tried = range(len(rows) if len(rows) <= MOST_SIDE_ROWS else 0)
        first = len(problem.formulation.limits) - len(rows)
        blamed = irreducible(every, tried, is_infeasible).limits
        raise InfeasibleError(tuple(first + row for row in blamed))

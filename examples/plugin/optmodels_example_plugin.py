"""A back end and a method for optmodels. `pyproject.toml` gives them their names."""

from dataclasses import replace

import numpy as np
from scipy import optimize, sparse

from optmodels.plugins import (
    Effort,
    NoPlanError,
    Outcome,
    Policies,
    Portfolio,
    Prices,
    Program,
    Search,
    Solution,
)


class ScipyBackend:
    """SciPy's `milp`. It gives no duals, and optmodels does without them."""

    def __init__(self, options: dict[str, object]) -> None:
        self.options = options

    def solve(self, program: Program, effort: Effort) -> Outcome:
        shape = len(program.limits), len(program.cost)
        matrix = sparse.csr_array((program.coefficients, program.columns, program.row_start), shape)
        least = np.where(program.equal, program.limits, -np.inf)
        limits = {"time_limit": effort.seconds, "node_limit": effort.nodes, "mip_rel_gap": 0.0}
        found = optimize.milp(
            program.cost,
            constraints=optimize.LinearConstraint(matrix, least, program.limits),
            integrality=program.binary,
            bounds=optimize.Bounds(0, np.where(program.binary, 1, np.inf)),
            options=limits | self.options,
        )
        if found.status == 2:
            return Outcome("infeasible")
        status = "optimal" if found.status == 0 else "stopped"
        return Outcome(
            status, found.x, bound=found.mip_dual_bound if program.binary.any() else None
        )


def rising_prices(portfolio: Portfolio, search: Search) -> Solution[Policies]:
    """Give each part its cheapest policy, and raise the price of each limit until all are met."""
    prices = np.full(len(portfolio.limits), 1e-3)
    for _ in range(300):
        plan = cheapest_plan(portfolio, Prices(prices))
        if portfolio.allows(plan):
            return Solution(plan, float(plan.cost.sum()))
        if search.deadline.passed():
            break
        prices = np.where(portfolio.used(plan) > portfolio.limits, 1.2 * prices, prices)
    raise NoPlanError("the limits were not met at any price that was tried.")


def cheapest_plan(portfolio: Portfolio, prices: Prices) -> Policies:
    """Each block numbers its parts from 0, and a plan numbers them across all blocks."""
    plan = Policies.joined([block.cheapest(prices, None).policies for block in portfolio.blocks])
    return replace(plan, part=np.arange(len(portfolio)))

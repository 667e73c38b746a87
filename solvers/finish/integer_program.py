"""The choice among a core's policies as an integer program, for the back end."""

import math

import numpy as np

from solvers.backends.protocol import Effort
from solvers.finish.core import Core
from solvers.portfolio import Policies
from solvers.programs import program_of
from solvers.search import Search


def solve_integer_program(
    core: Core, search: Search, gap: float, nodes: int | None
) -> tuple[Policies | None, float]:
    """The solver's plan, if any, and the cost below which it has proven that the core has none."""
    if not core.parts:
        return core.best, -math.inf
    start, rows, load, cost, _, room, _ = core.knapsack
    part = np.repeat(np.arange(core.parts), np.diff(start))
    unit = np.abs(load).max() / 1e3 or 1.0
    option, place = np.nonzero(load)
    limits, row = np.unique(rows[part[option], place], return_inverse=True)
    entries = (
        np.concatenate([row, len(limits) + part]),
        np.concatenate([option, np.arange(len(part))]),
        np.concatenate([load[option, place] / unit, np.ones(len(part))]),
    )
    program = program_of(
        cost / unit,
        entries,
        np.concatenate([room[limits] / unit, np.ones(core.parts)]),
        np.arange(len(limits) + core.parts) >= len(limits),
        binary=True,
    )
    deadline = search.deadline
    effort = Effort(gap / unit, nodes, deadline.remaining(), deadline.passed)
    outcome = search.backend.solve(program, effort)
    if outcome.status == "infeasible":
        return None, math.inf
    plan = None
    if outcome.values is not None and np.array_equal(
        part[choice := np.flatnonzero(outcome.values > 0.5)], np.arange(core.parts)
    ):
        plan = core.plan(choice)
    if outcome.bound is not None:
        return plan, core.cost + outcome.bound * unit
    proven = plan is not None and outcome.status == "optimal"
    return plan, float(plan.cost.sum()) - gap if plan and proven else -math.inf

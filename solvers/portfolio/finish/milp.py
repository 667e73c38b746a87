"""The `Knapsack` of a core as an integer program, for the back end."""

import numpy as np

from solvers.backends.programs import program_of
from solvers.backends.protocol import Effort
from solvers.portfolio.finish.core import Core
from solvers.portfolio.problem import Policies
from solvers.portfolio.ties import steadied
from solvers.search.meter import Meter
from solvers.search.terms import Search

_GRID = 2.0**20


def solve_integer_program(
    core: Core, search: Search, gap: float, nodes: int | None
) -> Policies | None:
    """The solver's plan, if it has one when it ends or is stopped."""
    if not core.parts:
        return core.best
    Meter(search.deadline).charge()
    start, rows, load, cost, _, capacity, _ = core.knapsack
    part = np.repeat(np.arange(core.parts), np.diff(start))
    unit = np.ldexp(1.0, np.frexp(np.abs(load).max())[1] - 10)
    # A solver's search turns any difference in the last digits into another plan.
    load, capacity = (
        np.round(steadied(each / unit, 26) * _GRID) / _GRID for each in (load, capacity)
    )
    option, place = np.nonzero(load)
    limits, row = np.unique(rows[part[option], place], return_inverse=True)
    entries = (
        np.concatenate([row, len(limits) + part]),
        np.concatenate([option, np.arange(len(part))]),
        np.concatenate([load[option, place], np.ones(len(part))]),
    )
    program = program_of(
        cost / unit,
        entries,
        np.concatenate([capacity[limits], np.ones(core.parts)]),
        np.arange(len(limits) + core.parts) >= len(limits),
        binary=True,
    )
    deadline = search.deadline
    effort = Effort(gap / unit, nodes, deadline.remaining(), deadline.passed)
    if caveat := getattr(search.backend, "caveat", None):
        search.warn(caveat)
    values = search.backend.solve(program, effort).values
    if values is None:
        return None
    choice = np.flatnonzero(values > 0.5)
    return core.plan(choice) if np.array_equal(part[choice], np.arange(core.parts)) else None

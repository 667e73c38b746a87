"""The portfolio methods. Each is a few steps on top of the same pricing rounds."""

import numpy as np

from solvers.column_generation import ColumnGeneration, Relaxation
from solvers.finish.closing import close_gap
from solvers.finish.core import Core
from solvers.finish.incumbent import Incumbent
from solvers.finish.integer_program import solve_integer_program
from solvers.finish.rounding import round_relaxation
from solvers.marginal_analysis import marginal_analysis
from solvers.portfolio import Policies, Portfolio
from solvers.result import Solution, within_gap
from solvers.rounds import Rounds
from solvers.search import DEFAULT_GAP, Search

PAPER_GAP = 0.005
PAPER_NODES = 2000
"""In place of the paper's one minute, so that the plan does not depend on the machine."""
FEW_PARTS = 1000
"""Up to so many the default also tries the paper's finish, which now and then is lucky."""


def column_generation(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """The LP bound, a plan from it, and then better plans and a better bound."""
    relaxation = ColumnGeneration(portfolio, rounds, search).solve()
    incumbent = Incumbent(portfolio, relaxation, search)
    core = round_relaxation(portfolio, rounds, relaxation, incumbent)
    if not incumbent.settled:
        close_gap(portfolio, rounds, relaxation, incumbent, search)
    is_open = not within_gap(incumbent.cost, incumbent.bound, 0) and not search.deadline.passed()
    if is_open and 0 < search.gap <= DEFAULT_GAP and len(portfolio) <= FEW_PARTS:
        incumbent.consider(_papers_plan(core, relaxation, search))
    return incumbent.solution()


def lp_rounding(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """The LP's plan, made whole and mended one part at a time."""
    relaxation = ColumnGeneration(portfolio, rounds, search).solve()
    incumbent = Incumbent(portfolio, relaxation, search)
    round_relaxation(portfolio, rounds, relaxation, incumbent)
    return incumbent.solution()


def restricted_master(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """Arts's finish: the generated policies as an integer program, solved to within 0.5%.

    The rounded plan stands in only if the solver stops without one.
    """
    relaxation = ColumnGeneration(portfolio, rounds, search).solve()
    incumbent, rounded = (Incumbent(portfolio, relaxation, search) for _ in range(2))
    core = round_relaxation(portfolio, rounds, relaxation, rounded)
    if search.deadline.passed() or not incumbent.consider(_papers_plan(core, relaxation, search)):
        return rounded.solution()
    return incumbent.solution()


def _papers_plan(core: Core, relaxation: Relaxation, search: Search) -> Policies | None:
    gap, nodes = (PAPER_GAP * relaxation.bound, PAPER_NODES) if search.gap else (0.0, None)
    return solve_integer_program(core, search, gap, nodes)[0]


def greedy(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """Marginal analysis. It needs no solver, and its prices give a bound for nothing."""
    plan, found = marginal_analysis(portfolio, rounds, search)
    bound = float(np.maximum(found.bound(portfolio.limits), 0))
    incumbent = Incumbent(portfolio, Relaxation(found.prices, bound, converged=False), search)
    incumbent.consider(plan)
    return incumbent.solution()

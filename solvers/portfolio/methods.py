"""The portfolio methods. Each is a few steps on the same pricing rounds and the same master."""

from collections.abc import Callable, Mapping

from solvers.portfolio.branching import MOST_SIDE_ROWS, BranchAndPrice
from solvers.portfolio.close_gap import GapCloser
from solvers.portfolio.column_generation import ColumnGenerator, Relaxation
from solvers.portfolio.core import Core
from solvers.portfolio.enumeration import Enumeration
from solvers.portfolio.heuristics.diving import dive
from solvers.portfolio.heuristics.marginal_analysis import marginal_analysis
from solvers.portfolio.heuristics.rounding import first_plan, round_relaxation
from solvers.portfolio.incumbent import MASTER_LP, Incumbent
from solvers.portfolio.integer_master import IntegerMaster, undecided_columns
from solvers.portfolio.problem import Method, Policies, Portfolio
from solvers.portfolio.rounds import Rounds, rounds_for
from solvers.result import Solution
from solvers.search.anytime import anytime, improvement
from solvers.search.meter import Meter
from solvers.search.terms import DEFAULT_GAP, Deadline, Search

SMALL_MASTER, LARGE_MASTER, PLANLESS_MASTER = (40, 1), (300, 200), (1000, 2000)
"""The columns and nodes of the default method's integer master: at a gap of up to `WIDE_GAP`, at
a wider one, and while there is no plan. At a narrow gap a larger one seldom gains anything."""
WIDE_GAP = 0.005
MOST_UNGROUPED = 100
"""Under shared variables, each of so many parts is a block of the master, which saves rounds."""


def column_generation(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """The default: the LP, rounding, a beam search and the solver's integer master; then ever
    larger beam searches in turns with branch and bound. It ends once the gap is small enough.

    Every run takes the same steps in the same order. A smaller gap or a later deadline only lets
    it take more of them, and so never gives a dearer plan.
    """
    if portfolio.variables is not None:
        return BranchAndPrice(portfolio, rounds, search, column_generation).solve()
    incumbent, relaxation, core = _rounded(portfolio, rounds, search)
    if incumbent.is_within(search.gap):
        return incumbent.solution()

    def ask_the_solver(columns: int, nodes: int, gap: float) -> None:
        if not incumbent.is_within(search.gap):
            with improvement(search, "The integer master"):
                policies = undecided_columns(core, incumbent, columns)
                IntegerMaster(portfolio, policies, incumbent, search).solve(gap, nodes)

    if not (has_plan := incumbent.plan is not None):
        ask_the_solver(*PLANLESS_MASTER, WIDE_GAP)
    closer = GapCloser(Enumeration(portfolio, rounds, relaxation.prices), incumbent, search)
    if has_plan:
        closer.improve(search)
        ask_the_solver(
            *(SMALL_MASTER if incumbent.is_within(WIDE_GAP) else LARGE_MASTER), DEFAULT_GAP
        )
    closer.run(search.bounded())
    closer.run(search)
    closer.conclude(search)
    return incumbent.solution()


def restricted_master(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """Arts's algorithm: column generation, and then the generated policies as an integer program,
    solved to the search's gap or the limit on nodes.

    The rounded plan stands unless the solver finds a cheaper one.
    """
    if portfolio.variables is not None:
        return BranchAndPrice(portfolio, rounds, search, column_generation).solve(closes_gap=False)
    incumbent, _, core = _rounded(portfolio, rounds, search)
    effort = search.effort.portfolio
    policies = undecided_columns(core, incumbent, 10 * effort.master_parts)
    for nodes in (effort.solver_nodes, *[None] * (not search.gap)):
        IntegerMaster(portfolio, policies, incumbent, search).solve(search.gap, nodes)
    return incumbent.solution()


def lp_rounding(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """The LP's plan, made whole and mended one part at a time."""
    return _rounded(portfolio, rounds, search)[0].solution()


def greedy(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """Marginal analysis. It needs no solver, and its duals give a Lagrangian bound too."""
    incumbent = Incumbent(portfolio, search, "marginal analysis")
    for found in marginal_analysis(portfolio, rounds, search):
        incumbent.record_round(rounds, found)
    return incumbent.solution()


def _rounded(
    portfolio: Portfolio, rounds: Rounds, search: Search
) -> tuple[Incumbent, Relaxation, Core]:
    """Find a first plan, which no deadline cuts short. Then solve the LP, and round its plan.

    The core has the generated policies.
    """
    incumbent = Incumbent(portfolio, search)
    generator = ColumnGenerator(portfolio, rounds, search, incumbent.record_round)
    rounds.meter = Meter(Deadline())
    incumbent.set_step("initial duals")
    first_plan(portfolio, rounds, generator.initial_duals(), incumbent, search)
    rounds.meter = Meter(search.deadline)
    relaxation = generator.solve()
    if generator.has_solved_master:
        incumbent.set_step(MASTER_LP, uses_solver=True)
    incumbent.record_relaxation(relaxation)
    incumbent.set_step("rounding")
    core = round_relaxation(portfolio, rounds, relaxation, incumbent)
    if portfolio.is_lumpy and core.parts and not incumbent.is_within(search.gap):
        with improvement(search, "The dive"):
            dive(portfolio, rounds, relaxation.prices, core, incumbent, search)
    incumbent.columns = core.undecided(incumbent.plan, search.effort.portfolio.master_parts)
    return incumbent, relaxation, core


def _method(
    steps: Callable[[Portfolio, Rounds, Search], Solution[Policies]], is_papers: bool = False
) -> Method:
    """Run the steps so that they can be stopped at any time.

    The paper's master has a block for each part. That makes 5,000 parts 60 times slower, so above
    `master_parts` it takes groups as the others do.
    """

    def run(portfolio: Portfolio, search: Search) -> Solution[Policies]:
        by_part = is_papers and len(portfolio) <= search.effort.portfolio.master_parts
        if portfolio.variables is not None:
            by_part |= (
                len(portfolio) <= MOST_UNGROUPED or portfolio.side_rows.sum() > MOST_SIDE_ROWS
            )
        with rounds_for(portfolio, search, bool(by_part)) as rounds:
            return steps(portfolio, rounds, search)

    return lambda portfolio, search: anytime(lambda terms: run(portfolio, terms), search)


DEFAULT_METHOD = "column-generation"
PAPERS_METHOD = "restricted-master"
METHODS: Mapping[str, Method] = {
    DEFAULT_METHOD: _method(column_generation),
    PAPERS_METHOD: _method(restricted_master, is_papers=True),
    "lp-rounding": _method(lp_rounding),
    "greedy": _method(greedy),
}

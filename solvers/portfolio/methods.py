"""The portfolio methods. Each is a few steps on top of the same pricing rounds."""

from collections.abc import Callable, Mapping
from functools import partial

from solvers.portfolio.column_generation import ColumnGeneration, Relaxation
from solvers.portfolio.finish.close_gap import GapCloser
from solvers.portfolio.finish.core import Core
from solvers.portfolio.finish.enumeration import Enumeration
from solvers.portfolio.finish.incumbent import Incumbent
from solvers.portfolio.finish.milp import solve_integer_program
from solvers.portfolio.finish.rounding import first_plan, round_relaxation
from solvers.portfolio.marginal_analysis import marginal_analysis
from solvers.portfolio.problem import Method, Policies, Portfolio
from solvers.portfolio.rounds import Rounds, rounds_for
from solvers.result import PROOF_TOLERANCE, Solution
from solvers.search.anytime import anytime, improvement
from solvers.search.meter import Meter
from solvers.search.terms import DEFAULT_GAP, Deadline, Search


def column_generation(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """The LP bound, a plan from it, and then better plans and a better bound.

    Every run takes the same steps in the same order. A smaller gap or a later deadline only lets
    it take more of them, and so never gives a dearer plan.
    """
    incumbent, relaxation, core = _rounded(portfolio, rounds, search)
    closer = GapCloser(Enumeration(portfolio, rounds, relaxation.prices), incumbent)
    closer.run(search.bounded())
    is_wanted = search.gap <= DEFAULT_GAP and len(portfolio) <= search.effort.portfolio.milp_parts
    if is_wanted and not incumbent.is_within(PROOF_TOLERANCE):
        with improvement(search, "The integer program"):
            incumbent.consider(_papers_plan(core, relaxation, search))
    closer.run(search)
    closer.settle_ties(search)
    return incumbent.solution()


def lp_rounding(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """The LP's plan, made whole and mended one part at a time."""
    return _rounded(portfolio, rounds, search)[0].solution()


def restricted_master(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """Arts's finish: the generated policies as an integer program, solved to within 0.5%.

    The rounded plan stands unless the solver finds a cheaper one.
    """
    incumbent, relaxation, core = _rounded(portfolio, rounds, search)
    incumbent.consider(_papers_plan(core, relaxation, search))
    if not search.gap:
        incumbent.consider(solve_integer_program(core, search, 0.0, None))
    return incumbent.solution()


def greedy(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """Marginal analysis. It needs no solver, and its prices give a bound for nothing."""
    incumbent = Incumbent(portfolio, search, "marginal analysis")
    for found in marginal_analysis(portfolio, rounds, search):
        incumbent.learn(rounds, found)
    return incumbent.solution()


def _rounded(
    portfolio: Portfolio, rounds: Rounds, search: Search
) -> tuple[Incumbent, Relaxation, Core]:
    """A first plan, which no deadline cuts short; then the LP, and its plan made whole."""
    incumbent = Incumbent(portfolio, search, "pricing")
    generation = ColumnGeneration(portfolio, rounds, search, incumbent.learn)
    rounds.meter = Meter(Deadline())
    first_plan(portfolio, rounds, generation.initial_prices(), incumbent, search)
    rounds.meter = Meter(search.deadline)
    incumbent.adopt(relaxation := generation.solve())
    return incumbent, relaxation, round_relaxation(portfolio, rounds, relaxation, incumbent, search)


def _papers_plan(core: Core, relaxation: Relaxation, search: Search) -> Policies | None:
    effort = search.effort.portfolio
    return solve_integer_program(
        core, search, effort.milp_gap * relaxation.value, effort.milp_nodes
    )


def _stoppable(steps: Callable[[Portfolio, Rounds, Search], Solution[Policies]]) -> Method:
    def run(portfolio: Portfolio, search: Search) -> Solution[Policies]:
        with rounds_for(portfolio, search) as rounds:
            return steps(portfolio, rounds, search)

    return lambda portfolio, search: anytime(partial(run, portfolio), search)


DEFAULT_METHOD = "column-generation"
METHODS: Mapping[str, Method] = {
    DEFAULT_METHOD: _stoppable(column_generation),
    "restricted-master": _stoppable(restricted_master),
    "lp-rounding": _stoppable(lp_rounding),
    "greedy": _stoppable(greedy),
}

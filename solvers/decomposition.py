"""The portfolio methods. Each is a few steps on top of the same pricing rounds."""

from solvers.anytime import improvement
from solvers.column_generation import ColumnGeneration, Relaxation
from solvers.finish.closing import Closer
from solvers.finish.core import Core
from solvers.finish.incumbent import Incumbent
from solvers.finish.integer_program import solve_integer_program
from solvers.finish.listing import Lister
from solvers.finish.rounding import first_plan, round_relaxation
from solvers.marginal_analysis import marginal_analysis
from solvers.meter import Meter
from solvers.portfolio import Policies, Portfolio
from solvers.result import PROOF_TOLERANCE, Solution
from solvers.rounds import Rounds
from solvers.search import DEFAULT_GAP, Deadline, Search

PAPER_GAP = 0.005
PAPER_NODES = 2000
"""In place of the paper's one minute, so that the plan does not depend on the machine."""
FEW_PARTS = 1000
"""Up to so many the default also tries the paper's finish, which now and then is lucky."""


def column_generation(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """The LP bound, a plan from it, and then better plans and a better bound.

    Every run takes the same steps in the same order. A smaller gap or a later deadline only lets
    it take more of them, and so never gives a dearer plan.
    """
    incumbent, relaxation, core = _rounded(portfolio, rounds, search)
    closer = Closer(Lister(portfolio, rounds, relaxation.prices), incumbent)
    closer.run(search.bounded())
    is_wanted = search.gap <= DEFAULT_GAP and len(portfolio) <= FEW_PARTS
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
    first_plan(portfolio, rounds, generation.scout(), incumbent, search.deadline.passed())
    rounds.meter = Meter(search.deadline)
    incumbent.adopt(relaxation := generation.solve())
    return incumbent, relaxation, round_relaxation(portfolio, rounds, relaxation, incumbent)


def _papers_plan(core: Core, relaxation: Relaxation, search: Search) -> Policies | None:
    return solve_integer_program(core, search, PAPER_GAP * relaxation.value, PAPER_NODES)

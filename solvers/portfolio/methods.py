"""The portfolio methods. Each is a few steps on top of the same pricing rounds."""

from collections.abc import Callable, Mapping
from functools import partial

from solvers.portfolio.column_generation import ColumnGenerator, Relaxation
from solvers.portfolio.finish.close_gap import GapCloser
from solvers.portfolio.finish.diving import dive
from solvers.portfolio.finish.enumeration import Enumeration
from solvers.portfolio.finish.incumbent import Incumbent
from solvers.portfolio.finish.named import NamedFinish
from solvers.portfolio.finish.rounding import first_plan, round_relaxation
from solvers.portfolio.initial_prices import first_prices
from solvers.portfolio.marginal_analysis import marginal_analysis
from solvers.portfolio.problem import Method, Policies, Portfolio, Prices
from solvers.portfolio.rounds import Rounds, rounds_for
from solvers.result import Solution
from solvers.search.anytime import anytime, improvement
from solvers.search.meter import Meter
from solvers.search.terms import Deadline, Search


def column_generation(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """The LP bound, a plan from it, and then better plans and a better bound.

    Every run takes the same steps in the same order. A smaller gap or a later deadline only lets
    it take more of them, and so never gives a dearer plan.
    """
    incumbent, relaxation, settled = _rounded(portfolio, rounds, search)
    effort, named = search.effort.portfolio, None
    if len(settled) and relaxation.converged and incumbent.is_within(search.gap):
        return incumbent.solution()
    with improvement(search, "The master"):
        named = NamedFinish(portfolio, rounds, search, incumbent, settled)
        relaxation = named.relax(effort.named_rounds, relaxation)
    gap, nodes = effort.core_milp if len(settled) else (effort.milp_gap, effort.milp_nodes)

    def ask_the_solver() -> None:
        if named is not None and not incumbent.is_within(search.gap):
            with improvement(search, "The master"):
                named.choose(gap * relaxation.value, nodes)

    if not (has_plan := incumbent.plan is not None):
        ask_the_solver()
    closer = GapCloser(Enumeration(portfolio, rounds, relaxation.prices), incumbent, search)
    size = (len(portfolio) - len(settled)) * len(portfolio.limits)
    if has_plan and size <= effort.milp_size and not closer.is_split:
        closer.improve(search)
        ask_the_solver()
    closer.run(search.bounded())
    closer.run(search)
    closer.conclude(search)
    return incumbent.solution()


def lp_rounding(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """The LP's plan, made whole and mended one part at a time."""
    return _rounded(portfolio, rounds, search)[0].solution()


def restricted_master(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """Arts's algorithm: column generation on the named master from a first plan, and then the
    generated policies as an integer program, solved to the search's gap or the limit on nodes.

    The rounded plan stands unless the solver finds a cheaper one. With more parts than the named
    master holds, it starts as the default does: a row for each makes 5,000 parts 60 times slower.
    """
    effort = search.effort.portfolio
    if len(portfolio) > effort.master_parts:
        incumbent, relaxation, settled = _rounded(portfolio, rounds, search)
        named = NamedFinish(portfolio, rounds, search, incumbent, settled)
    else:
        incumbent = Incumbent(portfolio, search, "pricing")
        incumbent.learn(rounds, start := rounds.price(Prices(first_prices(portfolio))))
        first_plan(portfolio, rounds, start, incumbent, search)
        incumbent.columns = first = incumbent.plan or rounds.cheapest(start.prices).policies
        rounds.meter = Meter(search.deadline)
        named = NamedFinish(portfolio, rounds, search, incumbent, first.take(slice(0)))
        relaxation = named.relax(effort.masters)
        round_relaxation(portfolio, rounds, relaxation, incumbent, search)
    named.choose(search.gap * relaxation.value, effort.milp_nodes)
    if not search.gap:
        named.choose(0.0, None)
    return incumbent.solution()


def greedy(portfolio: Portfolio, rounds: Rounds, search: Search) -> Solution[Policies]:
    """Marginal analysis. It needs no solver, and its prices give a bound for nothing."""
    incumbent = Incumbent(portfolio, search, "marginal analysis")
    for found in marginal_analysis(portfolio, rounds, search):
        incumbent.learn(rounds, found)
    return incumbent.solution()


def _rounded(
    portfolio: Portfolio, rounds: Rounds, search: Search
) -> tuple[Incumbent, Relaxation, Policies]:
    """A first plan, which no deadline cuts short; then the LP, and its plan made whole.

    Last come the policies of the parts that the named master leaves out.
    """
    incumbent = Incumbent(portfolio, search, "pricing")
    generation = ColumnGenerator(portfolio, rounds, search, incumbent.learn)
    rounds.meter = Meter(Deadline())
    first_plan(portfolio, rounds, generation.initial_prices(), incumbent, search)
    rounds.meter = Meter(search.deadline)
    incumbent.adopt(relaxation := generation.solve())
    core = round_relaxation(portfolio, rounds, relaxation, incumbent, search)
    effort, held = search.effort.portfolio, len(portfolio)
    if held > effort.master_parts:
        held = effort.core_parts + 2 * len(portfolio.limits)
    if portfolio.is_lumpy and core.parts and not incumbent.is_within(search.gap):
        with improvement(search, "The dive"):
            dive(portfolio, rounds, relaxation.prices, core, incumbent, search)
    incumbent.columns, settled = core.undecided(incumbent.plan, held)
    return incumbent, relaxation, settled


def _stoppable(steps: Callable[[Portfolio, Rounds, Search], Solution[Policies]]) -> Method:
    def run(portfolio: Portfolio, search: Search) -> Solution[Policies]:
        with rounds_for(portfolio, search) as rounds:
            return steps(portfolio, rounds, search)

    return lambda portfolio, search: anytime(partial(run, portfolio), search)


DEFAULT_METHOD = "column-generation"
PAPERS_METHOD = "restricted-master"
METHODS: Mapping[str, Method] = {
    DEFAULT_METHOD: _stoppable(column_generation),
    PAPERS_METHOD: _stoppable(restricted_master),
    "lp-rounding": _stoppable(lp_rounding),
    "greedy": _stoppable(greedy),
}

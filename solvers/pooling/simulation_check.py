"""Check a plan by simulation where its chains are too large, and search again if it fails.

A search measures such stocks by an approximation. Each simulation replaces that measure for its
stock, and corrects the approximation for the part's other stocks, so the next search is closer.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from evaluators.arrays import Ints
from solvers.pooling.pool import Pool
from solvers.result import Bound, InfeasibleError, NoPlanError, Solution
from solvers.search.terms import Progress, Search

_MARGINS = (0.0, 0.01, 0.05, 0.25, 1.0)
"""In each further search, stocks that were not simulated count as worse by a larger share."""
_REPAIR_EFFORT = 0.1
"""The first search has the bound, so the others get only this share of its work on proofs."""


def solve_and_check(
    pool: Pool,
    run: Callable[[Search], Solution[Ints]],
    is_feasible: Callable[[Ints], bool] | None,
    search: Search,
) -> Solution[Ints]:
    """Return a confirmed plan of `run`, with its first call's bound, which is for exact chains.

    `is_feasible` says whether a simulated plan meets the limits. It is None under a user's
    constraints, which only the search can judge. Then `run` is repeated until it chooses only
    simulated stocks.
    """
    fallback: list[Solution[Ints]] = []

    def keep(found: Solution[Ints]) -> None:
        search.keep(found)
        if not pool.is_approximated(found.plan):
            fallback[:] = [found]

    def is_confirmed(found: Solution[Ints]) -> bool:
        if pool.is_approximated(found.plan):
            return False
        if is_feasible is None or not pool.needs_simulation(found.plan):
            return True
        pool.finish_simulations(found.plan, search)
        return is_feasible(found.plan)

    found = first = run(search if is_feasible is None else replace(search, keep=keep))
    if is_confirmed(first):
        return first
    confirmed = []
    with suppress(InfeasibleError, NoPlanError):  # With a margin, neither proves anything.
        for margin in _MARGINS:
            search.report(Progress("simulating the plan"))
            pool.calibrate(found.plan, margin, search)
            passes_unchanged = is_feasible is not None and is_confirmed(found)
            if passes_unchanged or is_confirmed(found := run(_with_less_effort(search))):
                confirmed.append(found)
                break
    if not (confirmed := confirmed + list(filter(is_confirmed, fallback))):
        raise NoPlanError(
            "No plan was found that meets the limits when it is simulated, though one may exist. "
            "Relax a limit, or allow more time."
        )
    best = min(confirmed, key=lambda each: each.objective)
    bound = None if first.bound is None else Bound(min(first.bound, best.objective))
    return replace(best, lp_bound=first.lp_bound).bounded_by(bound)


def _with_less_effort(search: Search) -> Search:
    effort = search.effort.pooling
    less = replace(
        effort,
        one_part_work=_REPAIR_EFFORT * effort.one_part_work,
        each_part_work=_REPAIR_EFFORT * effort.each_part_work,
    )
    return replace(search.aside().bounded(), effort=replace(search.effort, pooling=less))

"""One portfolio under a series of limits."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from evaluators.arrays import Floats
from solvers.anytime import anytime
from solvers.decomposition import column_generation
from solvers.portfolio import Policies, Portfolio
from solvers.result import InfeasibleError, NoPlanError, Solution
from solvers.rounds import rounds_for
from solvers.search import Progress, Search


def frontier(
    portfolio: Portfolio, series: Sequence[Floats], search: Search
) -> list[Solution[Policies] | None]:
    """A plan with its bound for each set of limits, or None where there is none or time is up.

    Each starts from the prices and policies of the one before.
    """
    solutions: list[Solution[Policies] | None] = [None] * len(series)
    guess = portfolio.guess
    with rounds_for(portfolio, search) as rounds:
        for point, limits in enumerate(series):
            if search.deadline.passed() and any(solutions):
                break
            search.report(Progress("tracing the frontier", done=point, total=len(series)))
            method = partial(column_generation, replace(portfolio, limits=limits, guess=guess))
            try:
                found = anytime(partial(method, rounds), search.aside())
            except (InfeasibleError, NoPlanError):
                continue
            finally:
                if not search.deadline.passed():
                    rounds.forget()
            solutions[point] = found
            if found.shadow_prices is not None and found.shadow_prices.any():
                guess = found.shadow_prices
    return _without_dearer_plans(portfolio, series, solutions)


def _without_dearer_plans(
    portfolio: Portfolio, series: Sequence[Floats], solutions: list[Solution[Policies] | None]
) -> list[Solution[Policies] | None]:
    """Where one point's plan keeps another's limits for less, that one takes it too."""
    found = [solution for solution in solutions if solution]
    improved: list[Solution[Policies] | None] = []
    for limits, own in zip(series, solutions, strict=True):
        for other in found if own else ():
            assert own is not None
            if other.objective < own.objective and replace(portfolio, limits=limits).allows(
                other.plan
            ):
                own = replace(own, plan=other.plan, objective=other.objective)
        improved.append(own)
    return improved

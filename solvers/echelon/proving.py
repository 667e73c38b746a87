"""Where exact pricing is slow: a portfolio method on guesses, and then a proof at its prices."""

from contextlib import suppress
from dataclasses import replace

from evaluators.arrays import Floats
from solvers.echelon.formulation import Request
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.problem import Method, Policies, Prices
from solvers.portfolio.rounds import rounds_for
from solvers.result import Bound, InfeasibleError, NotFoundError, Solution, within_gap
from solvers.search.anytime import Best, anytime, improvement
from solvers.search.terms import Progress, Search

_TOLERATED = 0.9
"""Of the gap that is asked for, the share that the proof may give away."""


def guess(request: Request, method: Method, search: Search) -> Solution[Policies]:
    """A plan from local searches, with no proof. Even an `InfeasibleError` proves nothing."""
    formulation = request.formulation(search.effort.echelon.guess_work, guesses=True)
    return method(formulation.portfolio(), search)


def guess_and_prove(request: Request, method: Method, search: Search) -> Solution[Policies]:
    """A small problem, or one whose gap must be 0, is then searched again with exact pricing."""
    effort = search.effort.echelon
    if not request.search_size.any():
        return method(request.formulation(effort.round_work).portfolio(), search)

    def run(search: Search) -> Solution[Policies]:
        best: Best[Policies] = Best(search.keep)
        wants_early_bound = not search.deadline.is_endless

        def keep(found: Solution[Policies]) -> None:
            """A search that may be stopped before its proof gets the weak bound at once."""
            nonlocal wants_early_bound
            if wants_early_bound and found.bound is None and found.shadow_prices is not None:
                wants_early_bound = False
                best.keep(found)
                found = found.bounded_by(
                    _bound(request.formulation(0), found.shadow_prices, search)
                )
            best.keep(found)

        terms = replace(search, keep=keep)

        def is_open() -> bool:
            found = best.solution
            is_close = found is not None and within_gap(found.objective, found.bound, search.gap)
            return found is None or not (is_close or search.deadline.passed())

        # That no mix of guesses meets the limits proves nothing.
        with suppress(InfeasibleError, NotFoundError):
            best.keep(guess(request, method, terms.bounded()))
        if (found := best.solution) and found.lp_bound is not None and search.gap:
            return found  # Every search came to its end.
        work = effort.proof_work * (1 if search.gap else effort.without_gap)
        if (found := best.solution) and (prices := found.shadow_prices) is not None and is_open():
            search.report(Progress("proving the bound", found.objective, found.bound))
            tolerance = _TOLERATED * search.gap * found.objective
            with improvement(search, "The proof"):
                bound = _bound(request.formulation(work, tolerance=tolerance), prices, search)
                best.keep(found.bounded_by(bound))
                if is_open() and within_gap(found.objective, (bound or 0) + tolerance, search.gap):
                    best.keep(found.bounded_by(_bound(request.formulation(work), prices, search)))
        if best.solution is None:
            return method(request.formulation(effort.round_work).portfolio(), terms)
        if is_open() and (request.search_size.sum() <= effort.small_search or not search.gap):
            with improvement(search, "The search for a proof"):
                best.keep(method(request.formulation(work).portfolio(), terms))
        return best.solution

    return anytime(run, search)


def _bound(formulation: Formulation, prices: Floats, search: Search) -> Bound | None:
    portfolio = formulation.portfolio()
    with rounds_for(portfolio, search) as rounds:
        return rounds.price(Prices(prices)).bound(portfolio.limits)

"""`portfolio/heuristic_pricing.py` for networks whose exact pricing is slow.

The heuristic pricer is a local search on each hard family. The exact one is the nested search.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from evaluators.arrays import Floats
from solvers.echelon.formulation import Request
from solvers.portfolio.heuristic_pricing import HeuristicPricing, exact_round
from solvers.portfolio.problem import Method, Policies, Portfolio
from solvers.result import Solution, within_gap
from solvers.search.anytime import Best
from solvers.search.terms import Search

_TOLERATED = 0.9
"""The first exact round may prune with a total error of this share of the requested gap."""


def solve_heuristically(request: Request, method: Method, search: Search) -> Solution[Policies]:
    """Run the method with heuristic pricing only. An `InfeasibleError` then proves nothing."""
    return method(_heuristic_portfolio(request, search), search)


def solve_with_bound(request: Request, method: Method, search: Search) -> Solution[Policies]:
    """Find a plan and a bound. A network without hard families is priced exactly throughout."""
    size = request.search_size
    pricing = _NetworkPricing(method, size.sum() <= search.effort.echelon.small_search, request)
    if size.any():
        return pricing.solve(search)
    return method(pricing.exact_portfolio(search, has_plan=False), search)


@dataclass
class _NetworkPricing(HeuristicPricing[Policies]):
    request: Request

    def find_plan(self, best: Best[Policies], search: Search) -> Floats | None:
        """A time limit may come before the proof, so the first duals then get a cheap bound."""
        wants_early_bound = not search.deadline.is_endless

        def keep(found: Solution[Policies]) -> None:
            nonlocal wants_early_bound
            search.keep(found)
            if wants_early_bound and found.bound is None and found.shadow_prices is not None:
                wants_early_bound = False
                relaxed = self.request.formulation(0).portfolio()
                search.keep(found.bounded_by(exact_round(relaxed, found.shadow_prices, search)[0]))

        self.attempt(_heuristic_portfolio(self.request, search), replace(search, keep=keep))
        return best.solution.shadow_prices if best.solution else None

    def bounding_portfolios(self, best: Best[Policies], search: Search) -> Iterator[Portfolio]:
        """First with a tolerance, and then without it if only that keeps the gap open."""
        assert best.solution is not None
        tolerance = _TOLERATED * search.gap * best.solution.objective
        yield self.request.formulation(_proof_work(search), tolerance=tolerance).portfolio()
        if within_gap(best.solution.objective, (best.solution.bound or 0) + tolerance, search.gap):
            yield self.exact_portfolio(search, has_plan=True)

    def exact_portfolio(self, search: Search, has_plan: bool) -> Portfolio:
        work = _proof_work(search) if has_plan else search.effort.echelon.round_work
        return self.request.formulation(work).portfolio()


def _heuristic_portfolio(request: Request, search: Search) -> Portfolio:
    return request.formulation(search.effort.echelon.guess_work, guesses=True).portfolio()


def _proof_work(search: Search) -> float:
    effort = search.effort.echelon
    return effort.proof_work * (1 if search.gap else effort.without_gap)

"""Column generation with heuristic pricing, followed by exact pricing for the bound.

A Lagrangian bound holds at any duals, however they were found. So where exact pricing is too slow
for every round, a portfolio method runs on heuristic pricers, which gives a plan and duals but no
bound. One exact round at those duals then gives the bound. The method runs again with exact
pricing in every round only if the problem is small, a gap of 0 is asked for, or there is no plan.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic

from evaluators.arrays import Floats, Ints
from solvers.portfolio.problem import Portfolio, Prices
from solvers.portfolio.rounds import rounds_for
from solvers.result import Bound, InfeasibleError, NotFoundError, Plan, Solution, within_gap
from solvers.search.anytime import Best, anytime, improvement
from solvers.search.terms import Progress, Search


@dataclass
class HeuristicPricing(ABC, Generic[Plan]):
    """The search. A model supplies the heuristic phase, and portfolios with exact pricers."""

    method: Callable[[Portfolio, Search], Solution[Plan]]
    is_small: bool
    """Exact pricing in every round is affordable at the default effort."""

    @abstractmethod
    def find_plan(self, best: Best[Plan], search: Search) -> Floats | None:
        """Give `search.keep` the plans of heuristic pricing, which then show in `best`.

        Returns the duals at which to prove the bound, or None if there is to be no proof.
        """

    @abstractmethod
    def bounding_portfolios(self, best: Best[Plan], search: Search) -> Iterator[Portfolio]:
        """The portfolios for one exact round each. The next is drawn while the gap is open."""

    @abstractmethod
    def exact_portfolio(self, search: Search, has_plan: bool) -> Portfolio:
        """A portfolio whose every round gives a bound. Without a plan, rounds should be quick."""

    def replan(self, decisions: Ints, search: Search) -> None:
        """Look for a better plan, given each part's cheapest decision in an exact round."""

    def solve(
        self, search: Search, first_plan: Callable[[], Solution[Plan]] | None = None
    ) -> Solution[Plan]:
        """`first_plan` is as in `anytime`."""
        return anytime(self._run, search, first_plan)

    def attempt(self, portfolio: Portfolio, search: Search) -> Solution[Plan] | None:
        """Run the method on heuristic pricers. If their columns are infeasible, others may not be,
        so that only returns None."""
        with suppress(InfeasibleError, NotFoundError):
            search.keep(found := self.method(portfolio, search))
            return found
        return None

    def _run(self, search: Search) -> Solution[Plan]:
        best: Best[Plan] = Best(search.keep)
        search = replace(search, keep=best.keep)
        duals = self.find_plan(best, search.bounded())
        if best.solution is None:
            return self.method(self.exact_portfolio(search, has_plan=False), search)
        # If the LP has a bound, the heuristics were exact, and the default effort has been spent.
        if duals is not None and best.solution.lp_bound is None:
            self._prove(duals, best, search if search.gap else search.bounded())
        if duals is not None and not search.gap:
            self._prove(duals, best, search)
        return best.solution

    def _prove(self, duals: Floats, best: Best[Plan], search: Search) -> None:
        is_searched_again = self.is_small or not search.gap
        portfolios = self.bounding_portfolios(best, search)
        with improvement(search, "The proof"):
            while found := _with_open_gap(best, search):
                if (portfolio := next(portfolios, None)) is None:
                    break
                search.report(Progress("proving the bound", found.objective, found.bound))
                bound, decisions = exact_round(portfolio, duals, search)
                best.keep(found.bounded_by(bound))
                if _with_open_gap(best, search) and not is_searched_again:
                    with improvement(search, "The search for a better plan"):
                        self.replan(decisions, search)
        if _with_open_gap(best, search) and is_searched_again:
            with improvement(search, "The search for a proof"):
                best.keep(self.method(self.exact_portfolio(search, has_plan=True), search))


def exact_round(portfolio: Portfolio, duals: Floats, search: Search) -> tuple[Bound | None, Ints]:
    """The Lagrangian bound at these duals, and each part's cheapest decision at them."""
    with rounds_for(portfolio, search) as rounds:
        priced = rounds.price(Prices(duals))
        return priced.bound(portfolio.limits), rounds.cheapest(priced.prices).policies.decision


def _with_open_gap(best: Best[Plan], search: Search) -> Solution[Plan] | None:
    """The best solution, unless it is within the gap or the time is up."""
    found = best.solution
    is_close = found is not None and within_gap(found.objective, found.bound, search.gap)
    return None if is_close or search.deadline.passed() else found

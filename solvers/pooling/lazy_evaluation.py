"""Heuristic pricing that solves a slow Markov chain only once a plan uses its stock.

A draft is a plan that was found with an approximation in place of each slow chain. The draft's
chains are then solved ("verified"), and the method runs again among the stocks whose measures are
known. No plan that rests on an estimate is kept.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from evaluators.arrays import Floats, Ints
from solvers.pooling.formulation import formulate
from solvers.pooling.pool import Pool
from solvers.pooling.pricer import HeuristicPricer
from solvers.portfolio.naming import Naming
from solvers.portfolio.problem import Portfolio
from solvers.result import Solution
from solvers.search.terms import Progress, Search

QUICK_CHAIN = 2000.0
"""A draft estimates each stock whose chain takes more work than this, roughly in microseconds."""
_DRAFTS, _NEAR_DRAFT = 3, 2e-3
"""Up to so many drafts are made, until the verified plan costs within this share of its draft."""
_CORRECTIONS = 5


@dataclass
class LazyEvaluation:
    pool: Pool
    """Is replaced by a copy that knows of more verified stocks after each draft."""
    attempt: Callable[[Portfolio, Search], Solution[Ints] | None]
    """Runs the portfolio method: `HeuristicPricing.attempt`."""
    naming: Naming | None
    duals: Floats
    """A starting value, until a run of the method gives duals and sets `has_lp_duals`."""
    has_lp_duals: bool = False

    def plan(self, search: Search) -> None:
        """If no draft leads to a plan, run the method once more without any estimates."""
        whole, found = self.pool, None
        self.pool = whole.with_estimates(QUICK_CHAIN)
        for _ in range(_DRAFTS if whole.is_exact else 0):
            draft, is_estimated = self._verified_draft(search)
            if draft is None:
                break
            found = (self._run_method(search) if is_estimated else draft) or found
            if found and found.objective <= draft.objective * (1 + _NEAR_DRAFT):
                return
        if found is None:
            self.pool = whole
            self._run_method(search)

    def plan_with(self, stocks: Ints, search: Search) -> None:
        """Run the method again, with this further stock for each part to choose from."""
        self._verify(stocks, search)
        self._run_method(search)

    def portfolio(self, pricer: Callable[..., HeuristicPricer], search: Search) -> Portfolio:
        return formulate(self.pool, pricer, search, self.duals, self.naming).portfolio()

    def _verified_draft(self, search: Search) -> tuple[Solution[Ints] | None, bool]:
        """Return a draft, and whether it had estimates.

        A draft that its simulations refute is made again on the corrected approximation, because
        a search among the few verified stocks would be slow and fail.
        """
        for _ in range(_CORRECTIONS):
            if (draft := self._run_method(search, offers_estimates=True)) is None:
                return None, False
            is_estimated = self.pool.is_estimated(draft.plan)
            self._verify(draft.plan, search)
            if not self.pool.is_refuted_by_simulation(draft.plan):
                break
        return draft, is_estimated

    def _verify(self, stocks: Ints, search: Search) -> None:
        search.report(Progress("solving the plan's chains"))
        self.pool = self.pool.with_verified(stocks, search)

    def _run_method(self, search: Search, offers_estimates: bool = False) -> Solution[Ints] | None:
        pool = self.pool

        def keep(found: Solution[Ints]) -> None:
            if not (offers_estimates and pool.is_estimated(found.plan)):
                search.keep(found)

        pricer = partial(HeuristicPricer, offers_estimates=offers_estimates)
        found = self.attempt(self.portfolio(pricer, search), replace(search, keep=keep))
        if found is not None and found.shadow_prices is not None:
            self.duals, self.has_lp_duals = found.shadow_prices, True
        return found

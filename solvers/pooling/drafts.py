"""Plans from guessed stocks, with no slow chain solved unless a plan takes its stock.

A draft is planned on estimates. Its chains are solved, and the plan is made again from the stocks
whose measures are known. No plan is kept that has an estimate in it.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from evaluators.arrays import Floats, Ints
from solvers.pooling.formulation import formulate
from solvers.pooling.pool import Pool
from solvers.pooling.pricer import GuessingPricer
from solvers.portfolio.naming import Naming
from solvers.portfolio.problem import Method, Policies
from solvers.result import InfeasibleError, NotFoundError, Solution
from solvers.search.terms import Progress, Search

QUICK_CHAIN = 2000.0
"""A draft estimates each stock whose chain takes more work, roughly in microseconds."""
_DRAFTS, _NEAR_DRAFT = 3, 2e-3
"""There are up to so many, while the plan costs more than its draft by this share."""
_CORRECTIONS = 5


@dataclass
class Drafting:
    pool: Pool
    """It gains the stocks that are verified."""
    method: Method
    search: Search
    naming: Naming | None
    guess: Floats
    """At the prices."""
    prices: Floats | None = None
    """Of the last plan that had any."""

    def plan(self) -> None:
        """Where no draft leads to a plan, every guess is measured in full."""
        whole, found = self.pool, None
        self.pool = whole.estimating(QUICK_CHAIN)
        for _ in range(_DRAFTS if whole.is_exact else 0):
            draft, is_estimated = self._verified_draft()
            if draft is None:
                break
            found = (self._planned() if is_estimated else draft) or found
            if found and found.objective <= draft.objective * (1 + _NEAR_DRAFT):
                return
        if found is None:
            self.pool = whole
            self._planned()

    def plan_with(self, stocks: Ints) -> None:
        """Once more, with one more stock for each part to choose from."""
        self._verify(stocks)
        self._planned()

    def _verified_draft(self) -> tuple[Solution[Policies] | None, bool]:
        """A draft, and whether it had estimates. One that its simulations refute is made again on
        the corrected approximation, since a search among the few known stocks would fail slowly."""
        for _ in range(_CORRECTIONS):
            if (draft := self._planned(offers_estimates=True)) is None:
                return None, False
            is_estimated = self.pool.estimates(draft.plan.decision)
            self._verify(draft.plan.decision)
            if not self.pool.is_refuted_by_simulation(draft.plan.decision):
                break
        return draft, is_estimated

    def _verify(self, stocks: Ints) -> None:
        self.search.report(Progress("solving the plan's chains"))
        self.pool = self.pool.verifying(stocks, self.search)

    def _planned(self, offers_estimates: bool = False) -> Solution[Policies] | None:
        pool, search = self.pool, self.search

        def keep(found: Solution[Policies]) -> None:
            if not (offers_estimates and pool.estimates(found.plan.decision)):
                search.keep(found)

        pricer = partial(GuessingPricer, offers_estimates=offers_estimates)
        portfolio = formulate(pool, pricer, search, self.guess, self.naming).portfolio()
        # That no mix of guesses meets the limit proves nothing.
        with suppress(InfeasibleError, NotFoundError):
            keep(found := self.method(portfolio, replace(search, keep=keep)))
            if found.shadow_prices is not None:
                self.prices = self.guess = found.shadow_prices
            return found
        return None

"""Parts that share limits, by `portfolio/heuristic_pricing.py`. The program is that of `Pool`.

The heuristic phase is `lazy_evaluation.py`, and the exact pricer is branch and bound on each part.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.pooling.formulation import (
    bounding_pricer,
    formulate,
    initial_duals,
    is_small,
    proving_pricer,
)
from solvers.pooling.lazy_evaluation import LazyEvaluation
from solvers.pooling.pool import Pool
from solvers.portfolio.heuristic_pricing import HeuristicPricing
from solvers.portfolio.naming import Naming
from solvers.portfolio.problem import Method, Policies, Portfolio
from solvers.result import NoPlanError, Solution
from solvers.search.anytime import Best
from solvers.search.terms import Deadline, Progress, Search


def solve_by_decomposition(
    pool: Pool, method: Method, search: Search, is_default: bool, naming: Naming | None = None
) -> Solution[Ints]:
    """Run a portfolio method on the pool. Only the default method may borrow a plan and duals
    from marginal analysis; any other one is judged by its own."""

    def on_stocks(portfolio: Portfolio, terms: Search) -> Solution[Ints]:
        converting = replace(terms, keep=lambda found: terms.keep(_as_stock(found)))
        return _as_stock(method(portfolio, converting))

    pricing = _PoolPricing(on_stocks, is_small(pool, search), pool, is_default, naming)
    stopgap = partial(pool.stopgap, search.effort.pooling.first_plan_work)
    return pricing.solve(search, stopgap if pool.rows is None else None)


@dataclass
class _PoolPricing(HeuristicPricing[Ints]):
    pool: Pool
    is_default: bool
    naming: Naming | None

    def find_plan(self, best: Best[Ints], search: Search) -> Floats | None:
        pool = self.pool
        dual = _early_plans(pool, best, search) if self.is_default and pool.rows is None else 0.0
        start = np.array([dual]) if dual else initial_duals(pool)
        self._lazy = LazyEvaluation(pool, self.attempt, self.naming, start)
        self._lazy.plan(search)
        has_duals = self._lazy.has_lp_duals or self.is_default
        return self._lazy.duals if pool.is_exact and has_duals else None

    def bounding_portfolios(self, best: Best[Ints], search: Search) -> Iterator[Portfolio]:
        assert best.solution is not None
        if self.is_small or not search.gap:
            yield self.exact_portfolio(search, has_plan=True)
        else:
            pricer = bounding_pricer(self.pool, search, best.solution.objective)
            yield self._lazy.portfolio(pricer, search)

    def exact_portfolio(self, search: Search, has_plan: bool) -> Portfolio:
        # Under one limit the heuristic tries ample stocks, so a long exact search adds nothing.
        is_in_vain = not has_plan and self.pool.rows is None and not self.is_small
        if is_in_vain or not self.pool.is_exact:
            raise NoPlanError("No plan that meets the limit was found. Relax it.")
        pricer = proving_pricer(self.pool, search, in_every_round=search.gap > 0 and not has_plan)
        return formulate(self.pool, pricer, search, self._lazy.duals, self.naming).portfolio()

    def replan(self, decisions: Ints, search: Search) -> None:
        self._lazy.plan_with(decisions, search)


def _early_plans(pool: Pool, best: Best[Ints], search: Search) -> float:
    """Keep two plans from marginal analysis, in case the deadline comes during heuristic pricing.

    Returns the dual of the wait limit that the last one implies, or 0.
    """
    dual, least = 0.0, search.effort.pooling.first_plan_work
    with suppress(NoPlanError):
        for work in (least, 10 * least):
            terms = search if best.solution else replace(search, deadline=Deadline())
            found, dual = pool.quick_plan(work, terms)
            is_first = best.solution is None
            best.keep(found)
            if is_first:
                best.keep(found.bounded_by(pool.quick_bound(dual)))
            search.report(Progress("finding a first plan", found.objective))
    return dual


def _as_stock(found: Solution[Policies]) -> Solution[Ints]:
    return Solution(**{**vars(found), "plan": found.plan.decision})

"""Parts that share limits: a portfolio method on guesses, and then a proof at its prices."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.pooling.formulation import first_guess, formulate, is_small, proving_pricer
from solvers.pooling.pool import Pool
from solvers.pooling.pricer import GuessingPricer
from solvers.portfolio.naming import Naming
from solvers.portfolio.problem import Method, Policies, Prices
from solvers.portfolio.rounds import rounds_for
from solvers.result import InfeasibleError, NoPlanError, NotFoundError, Solution, within_gap
from solvers.search.anytime import Best, anytime, improvement
from solvers.search.terms import Deadline, Progress, Search


def together(
    pool: Pool, method: Method, search: Search, is_default: bool, naming: Naming | None = None
) -> Solution[Ints]:
    """The method finds the plan and the price of waiting from guesses. One round of branch and
    bound at that price then gives the bound, and a small problem is searched once more."""

    def run(search: Search) -> Solution[Ints]:
        best: Best[Ints] = Best(search.keep)
        terms = replace(search, keep=lambda found: best.keep(_as_stock(found)))
        price = _early_plans(pool, best, search) if is_default and pool.rows is None else 0.0
        guess = np.array([price]) if price else first_guess(pool)
        guessing = formulate(pool, GuessingPricer, search, guess, naming).portfolio()
        prices = guess if is_default else None
        # That no mix of guesses meets the limit proves nothing.
        with suppress(InfeasibleError, NotFoundError):
            terms.keep(found := method(guessing, terms.bounded()))
            prices = prices if found.shadow_prices is None else found.shadow_prices
        if pool.is_exact and prices is not None:
            for attempt in [terms] if search.gap else [terms.bounded(), terms]:
                _prove(pool, method, prices, best, attempt, naming)
        if best.solution is None and pool.rows is not None and pool.is_exact:
            proving = formulate(pool, proving_pricer(pool, search, True), search, guess, naming)
            terms.keep(method(proving.portfolio(), terms))
        if best.solution is None:
            raise NoPlanError("No plan that meets the limit was found. Relax it.")
        return best.solution

    stopgap = partial(pool.stopgap, search.effort.pooling.first_plan_work)
    return anytime(run, search, stopgap if pool.rows is None else None)


def _early_plans(pool: Pool, best: Best[Ints], search: Search) -> float:
    """Ever better quick plans, for the time that the guesses take. Returns their price, or 0."""
    price, least = 0.0, search.effort.pooling.first_plan_work
    with suppress(NoPlanError):
        for work in (least, 10 * least, 100 * least, math.inf):
            terms = search if best.solution else replace(search, deadline=Deadline())
            found, price = pool.quick_plan(work, terms)
            is_first = best.solution is None
            best.keep(found)
            if is_first:
                best.keep(found.bounded_by(pool.quick_bound(price)))
            search.report(Progress("finding a first plan", found.objective))
    return price


def _prove(
    pool: Pool,
    method: Method,
    prices: Floats,
    best: Best[Ints],
    search: Search,
    naming: Naming | None,
) -> None:
    def is_open() -> bool:
        found = best.solution
        is_close = found is not None and within_gap(found.objective, found.bound, search.gap)
        return not (is_close or search.deadline.passed())

    proving = formulate(pool, proving_pricer(pool, search), search, prices, naming).portfolio()
    if (found := best.solution) and is_open():
        search.report(Progress("proving the bound", found.objective, found.bound))
        with rounds_for(proving, search) as rounds:
            best.keep(found.bounded_by(rounds.price(Prices(prices)).bound(proving.limits)))
    if is_open() and (is_small(pool, search) or not search.gap):
        with improvement(search, "The search for a proof"):
            search.keep(method(proving, search))


def _as_stock(found: Solution[Policies]) -> Solution[Ints]:
    return Solution(**{**vars(found), "plan": found.plan.decision})

"""Parts that share limits: a portfolio method on guesses, and then a proof at its prices."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.pooling.drafts import Drafting
from solvers.pooling.formulation import (
    bounding_pricer,
    first_guess,
    formulate,
    is_small,
    proving_pricer,
)
from solvers.pooling.pool import Pool
from solvers.portfolio.naming import Naming
from solvers.portfolio.problem import Method, Policies, Portfolio, Prices
from solvers.portfolio.rounds import rounds_for
from solvers.result import NoPlanError, Solution, within_gap
from solvers.search.anytime import Best, anytime, improvement
from solvers.search.terms import Deadline, Progress, Search


def together(
    pool: Pool, method: Method, search: Search, is_default: bool, naming: Naming | None = None
) -> Solution[Ints]:
    """The method finds the plan and the price of waiting from guesses. One round of branch and
    bound at that price then gives the bound, and the plan is made again with the stocks that it
    finds. A small problem is searched once more with exact pricing."""

    def run(search: Search) -> Solution[Ints]:
        best: Best[Ints] = Best(search.keep)
        terms = replace(search, keep=lambda found: best.keep(_as_stock(found)))
        price = _early_plans(pool, best, search) if is_default and pool.rows is None else 0.0
        guess = np.array([price]) if price else first_guess(pool)
        drafting = Drafting(pool, method, terms.bounded(), naming, guess)
        drafting.plan()
        prices = guess if drafting.prices is None and is_default else drafting.prices
        if pool.is_exact and prices is not None:
            if is_small(pool, search):
                _prove(pool, method, prices, best, terms.bounded(), naming)
            else:
                _bound(drafting, prices, best)
            if not search.gap:
                _prove(pool, method, prices, best, terms, naming)
        if best.solution is None and pool.rows is not None and pool.is_exact:
            proving = formulate(pool, proving_pricer(pool, search, True), search, guess, naming)
            terms.keep(method(proving.portfolio(), terms))
        if best.solution is None:
            raise NoPlanError("No plan that meets the limit was found. Relax it.")
        return best.solution

    stopgap = partial(pool.stopgap, search.effort.pooling.first_plan_work)
    return anytime(run, search, stopgap if pool.rows is None else None)


def _early_plans(pool: Pool, best: Best[Ints], search: Search) -> float:
    """Two quick plans, for the time that the guesses take. Returns their price, or 0."""
    price, least = 0.0, search.effort.pooling.first_plan_work
    with suppress(NoPlanError):
        for work in (least, 10 * least):
            terms = search if best.solution else replace(search, deadline=Deadline())
            found, price = pool.quick_plan(work, terms)
            is_first = best.solution is None
            best.keep(found)
            if is_first:
                best.keep(found.bounded_by(pool.quick_bound(price)))
            search.report(Progress("finding a first plan", found.objective))
    return price


def _bound(drafting: Drafting, prices: Floats, best: Best[Ints]) -> None:
    search = drafting.search
    if (found := best.solution) and _is_open(best, search):
        pricer = bounding_pricer(drafting.pool, search, found.objective)
        bounding = formulate(drafting.pool, pricer, search, prices, drafting.naming).portfolio()
        stocks = _proving_round(bounding, prices, best, search)
        if _is_open(best, search):
            with improvement(search, "The search for a better plan"):
                drafting.plan_with(stocks)


def _prove(
    pool: Pool,
    method: Method,
    prices: Floats,
    best: Best[Ints],
    search: Search,
    naming: Naming | None,
) -> None:
    proving = formulate(pool, proving_pricer(pool, search), search, prices, naming).portfolio()
    if best.solution and _is_open(best, search):
        _proving_round(proving, prices, best, search)
    if _is_open(best, search):
        with improvement(search, "The search for a proof"):
            search.keep(method(proving, search))


def _proving_round(portfolio: Portfolio, prices: Floats, best: Best[Ints], search: Search) -> Ints:
    """Give the best plan the bound at these prices. Returns each part's best stock at them."""
    found = best.solution
    assert found is not None
    search.report(Progress("proving the bound", found.objective, found.bound))
    with rounds_for(portfolio, search) as rounds:
        priced = rounds.price(Prices(prices))
        best.keep(found.bounded_by(priced.bound(portfolio.limits)))
        return rounds.cheapest(priced.prices).policies.decision


def _is_open(best: Best[Ints], search: Search) -> bool:
    found = best.solution
    is_close = found is not None and within_gap(found.objective, found.bound, search.gap)
    return not (is_close or search.deadline.passed())


def _as_stock(found: Solution[Policies]) -> Solution[Ints]:
    return Solution(**{**vars(found), "plan": found.plan.decision})

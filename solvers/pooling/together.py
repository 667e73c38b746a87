"""Many parts under one limit: a portfolio method on guesses, and then a proof at its price."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.anytime import Best, anytime, improvement
from solvers.meter import Meter
from solvers.methods import Method
from solvers.pooling.methods import EACH_PART_WORK
from solvers.pooling.pool import QUICK_WORK, Pool
from solvers.pooling.stocking import Stocking
from solvers.portfolio import Policies, Portfolio, Prices
from solvers.pricing.pooling import GuessingPricer, ProvingPricer
from solvers.result import InfeasibleError, NoPlanError, NotFoundError, Solution, within_gap
from solvers.rounds import rounds_for
from solvers.search import Deadline, Progress, Search

PRICING_GAP = 1e-3
"""Of each part's proof, where there are too many to prove each in full."""
FEW_CHOICES = 60
"""With at most so many pairs of part and site, the proof is taken to the end."""
BLOCK_SIZE = 2


def together(pool: Pool, method: Method, search: Search, is_default: bool) -> Solution[Ints]:
    """The method finds the plan and the price of waiting from guesses. One round of branch and
    bound at that price then gives the bound, and a small problem is searched once more."""

    def run(search: Search) -> Solution[Ints]:
        best: Best[Ints] = Best(search.keep)
        terms = replace(search, keep=lambda found: best.keep(_as_stock(found)))
        holding = sum(stocking.part.holding_cost for stocking in pool.stockings)
        price = _early_plans(pool, best, search) if is_default else 0.0
        guess = np.array([price or holding / (pool.limit or 1.0)])
        guessing = _portfolio(pool, partial(GuessingPricer, deadline=_deadline(search)), guess)
        prices = guess if is_default else None
        # That no mix of guesses meets the limit proves nothing.
        with suppress(InfeasibleError, NotFoundError):
            terms.keep(found := method(guessing, terms.bounded()))
            prices = prices if found.shadow_prices is None else found.shadow_prices
        if pool.is_exact and prices is not None:
            for effort in [terms] if search.gap else [terms.bounded(), terms]:
                _prove(pool, method, prices, best, effort)
        if best.solution is None:
            raise NoPlanError("No plan that meets the limit was found. Relax it.")
        return best.solution

    return anytime(run, search, pool.stopgap)


def _early_plans(pool: Pool, best: Best[Ints], search: Search) -> float:
    """Ever better quick plans, for the time that the guesses take. Returns their price, or 0."""
    price = 0.0
    with suppress(NoPlanError):
        for work in (QUICK_WORK, 10 * QUICK_WORK, 100 * QUICK_WORK, math.inf):
            terms = search if best.solution else replace(search, deadline=Deadline())
            found, price = pool.quick_plan(work, terms)
            is_first = best.solution is None
            best.keep(found)
            if is_first:
                best.keep(found.bounded_by(pool.quick_bound(price)))
            search.report(Progress("finding a first plan", found.objective))
    return price


def _prove(pool: Pool, method: Method, prices: Floats, best: Best[Ints], search: Search) -> None:
    def is_open() -> bool:
        found = best.solution
        is_close = found is not None and within_gap(found.objective, found.bound, search.gap)
        return not (is_close or search.deadline.passed())

    is_small = len(pool.stockings) * len(pool.stockings[0].low) <= FEW_CHOICES
    pricer = partial(
        ProvingPricer,
        gap=0.0 if is_small or not search.gap else max(PRICING_GAP, search.gap / 2),
        work=Meter.of(search, EACH_PART_WORK).work_left,
        deadline=_deadline(search),
    )
    proving = _portfolio(pool, pricer, prices)
    if (found := best.solution) and is_open():
        search.report(Progress("proving the bound", found.objective, found.bound))
        with rounds_for(proving, search) as rounds:
            best.keep(found.bounded_by(rounds.price(Prices(prices)).bound(proving.limits)))
    if is_open() and (is_small or not search.gap):
        with improvement(search, "The search for a proof"):
            search.keep(method(proving, search))


def _deadline(search: Search) -> Deadline | None:
    """The clock of another machine is not this one's."""
    return None if search.scheduler else search.deadline


def _portfolio(
    pool: Pool, pricer: Callable[[list[Stocking], Floats], GuessingPricer], guess: Floats | None
) -> Portfolio:
    pieces = [slice(first, first + BLOCK_SIZE) for first in range(0, len(pool.weights), BLOCK_SIZE)]
    blocks = [pricer(pool.stockings[piece], pool.weights[piece]) for piece in pieces]
    return Portfolio(blocks, np.array([pool.limit]), guess)


def _as_stock(found: Solution[Policies]) -> Solution[Ints]:
    return Solution(**{**vars(found), "plan": found.plan.decision})

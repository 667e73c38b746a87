"""Marginal analysis for a portfolio: buy in order of gain for the money until the limits hold.

With one limit that order is the one in which parts change policy as its price rises. With several,
the price of whichever limit is broken rises, as in an auction.
"""

from collections.abc import Iterator

import numpy as np

from solvers.portfolio.infeasibility import refute
from solvers.portfolio.initial_prices import first_prices, overrun
from solvers.portfolio.problem import Portfolio, Prices
from solvers.portfolio.rounds import Round, Rounds
from solvers.result import exceeds
from solvers.search.meter import Meter
from solvers.search.terms import Search

STEPS = (0.5, 0.1, 0.02, 0.004)


def raise_prices(
    portfolio: Portfolio, rounds: Rounds, start: Round, step: float, most: int
) -> Round | None:
    """From this round up to the first that keeps all limits, if there is one among so many.

    A broken limit's price grows by the factor exp(`step`), and faster while it stays broken.
    """
    found, streak = start, np.zeros(len(portfolio.limits))
    least = 1e-9 * first_prices(portfolio)
    for raises in range(most):
        broken = exceeds(found.used, portfolio.limits)
        if not broken.any():
            return found
        if raises % 20 == 19:
            refute(portfolio, rounds, found)
        streak = np.where(broken, streak + 1, streak / 2)
        growth = np.maximum(step * 1.4 ** (streak - 1), overrun(found.used, portfolio.limits) / 2)
        raised = np.maximum(found.prices.limits, least) * np.exp(growth.clip(max=3))
        found = rounds.price(Prices(np.where(broken, raised, found.prices.limits)))
    return None


def marginal_analysis(portfolio: Portfolio, rounds: Rounds, search: Search) -> Iterator[Round]:
    """Ever cheaper rounds that keep all limits, each the first such on a way up.

    Rather than climb in small steps from nothing, it climbs again and again in ever smaller steps
    from a little below the last plan.
    """
    most = search.effort.portfolio.raises
    first = rounds.price(Prices(first_prices(portfolio)))
    best = raise_prices(portfolio, rounds, first, STEPS[0], most)
    if best is None:
        return
    yield best
    rounds.meter = Meter(search.deadline)
    for step in STEPS:
        while best.cost.any():
            below = rounds.price(Prices(best.prices.limits * np.exp(-4 * step)))
            found = raise_prices(portfolio, rounds, below, step, most)
            if found is None or found.cost.sum() > best.cost.sum():
                break
            if found.cost.sum() == best.cost.sum() and not _is_slack(portfolio, found, below):
                break
            yield (best := found)


def _is_slack(portfolio: Portfolio, found: Round, below: Round) -> bool:
    """Whether lower prices kept the limits at once, and are still high enough to matter."""
    return found is below and bool(np.any(found.prices.limits > 1e-12 * first_prices(portfolio)))

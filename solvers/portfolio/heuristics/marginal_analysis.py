"""Marginal analysis for a portfolio: buy in order of gain for the money until the limits hold.

With one limit that order is the one in which parts change policy as its dual rises. With several,
the dual of whichever limit is broken rises, as in an auction.
"""

from collections.abc import Iterator

import numpy as np

from solvers.portfolio.infeasibility import refute
from solvers.portfolio.initial_duals import guessed_duals, overrun
from solvers.portfolio.problem import Portfolio, Prices
from solvers.portfolio.rounds import Round, Rounds
from solvers.result import exceeds
from solvers.search.meter import Meter
from solvers.search.terms import Search

MOST_RAISES = 60
STEPS = (0.5, 0.1, 0.02, 0.004)


def raise_duals(
    portfolio: Portfolio, rounds: Rounds, start: Round, step: float, most: int = MOST_RAISES
) -> Round | None:
    """Raise the duals from this round on, and return the first of `most` that keeps all limits.

    A broken limit's dual grows by the factor exp(`step`), and faster while it stays broken.
    """
    found, streak = start, np.zeros(len(portfolio.limits))
    least = 1e-9 * guessed_duals(portfolio)
    for raises in range(most):
        broken = exceeds(found.used, portfolio.limits)
        if not broken.any():
            return found
        if raises % 20 == 19:
            refute(portfolio, rounds, found.prices.limits, found.used)
        streak = np.where(broken, streak + 1, streak / 2)
        growth = np.maximum(step * 1.4 ** (streak - 1), overrun(found.used, portfolio.limits) / 2)
        raised = np.maximum(found.prices.limits, least) * np.exp(growth.clip(max=3))
        found = rounds.price(Prices(np.where(broken, raised, found.prices.limits)))
    return None


def marginal_analysis(portfolio: Portfolio, rounds: Rounds, search: Search) -> Iterator[Round]:
    """Yield ever cheaper rounds that keep all limits.

    Rather than climb in small steps from nothing, it climbs again and again in ever smaller steps
    from a little below the last plan.
    """
    first = rounds.price(Prices(guessed_duals(portfolio)))
    best = raise_duals(portfolio, rounds, first, STEPS[0])
    if best is None:
        return
    yield best
    rounds.meter = Meter(search.deadline)
    for step in STEPS:
        while best.cost.any():
            below = rounds.price(Prices(best.prices.limits * np.exp(-4 * step)))
            found = raise_duals(portfolio, rounds, below, step)
            if found is None or found.cost.sum() > best.cost.sum():
                break
            if found.cost.sum() == best.cost.sum() and not _is_slack(portfolio, found, below):
                break
            yield (best := found)


def _is_slack(portfolio: Portfolio, found: Round, below: Round) -> bool:
    """Whether lower duals kept the limits at once, and are still high enough to matter."""
    return found is below and bool(np.any(found.prices.limits > 1e-12 * guessed_duals(portfolio)))

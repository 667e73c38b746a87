"""The one approximation: scrap, together with waiting repairs and several demand states.

A surge of demand leaves both more parts waiting, X, and more scrapped units on order, Z. Exactly,

    backorders = E max(D - stock, 0) + the sum over x, y of P(X > x, y) P(D >= stock - x | X > x, y)

where D includes Z. We take D given X > x as D plus a *lift*: the rise in the mean of Z, by its
linear regression on X when no repair is expedited. A lift between two whole numbers is
interpolated. The chain, and so the expedited rate, stays exact.
"""

import numpy as np

from evaluators.arrays import Floats
from evaluators.demand.lead_time import Scrap, exponential_less_identity
from evaluators.demand.markov import StackedDemand


def slopes(demand: StackedDemand, fixed_time: Floats, mean_wait: Floats, scrap: Scrap) -> Floats:
    """Cov(X, Z) / Var(X), by part and state. It is 0 where nothing overlaps."""
    found, span = np.zeros_like(demand.rates), scrap.time - fixed_time
    which = np.flatnonzero((scrap.share > 0) & (span > 0) & (mean_wait > 0) & (demand.states > 1))
    if len(which):
        some = StackedDemand(demand.rates[which], demand.generators[which])
        found[which] = _regression(some, 1 / mean_wait[which], scrap.share[which], span[which])
    return found


def _regression(demand: StackedDemand, release: Floats, share: Floats, span: Floats) -> Floats:
    """Moments are rows by state. With R and S the diagonals of the repaired and scrapped rates,

    E X (release - Q) = shares R,    E X(X - 1) (2 release - Q) = 2 E X R,
    (E Z)' = E Z Q + shares S,       (E XZ)' = E XZ (Q - release) + E Z R + E X S   over the span.
    """
    states, generators, shares = demand.states, demand.generators, demand.shares.clip(1e-300)
    scrapped, repaired = demand.rates * share[:, None], demand.rates * (1 - share[:, None])
    leaving = release[:, None, None] * np.eye(states)

    def solved(matrix: Floats, side: Floats) -> Floats:
        return np.asarray(np.linalg.solve(matrix.transpose(0, 2, 1), side[:, :, None])[:, :, 0])

    waiting = solved(leaving - generators, shares * repaired)
    pairs = solved(2 * leaving - generators, 2 * waiting * repaired)
    drift = np.zeros((len(demand), 1 + 2 * states, 1 + 2 * states))
    first, second = slice(1, 1 + states), slice(1 + states, None)
    drift[:, 0, first], drift[:, 0, second] = shares * scrapped, waiting * scrapped
    drift[:, first, first], drift[:, second, second] = generators, generators - leaving
    drift[:, first, second] = repaired[:, :, None] * np.eye(states)
    moments = exponential_less_identity(drift * span[:, None, None])[:, 0]
    covariance = moments[:, second] - moments[:, first] * waiting / shares
    variance = pairs + waiting - waiting**2 / shares
    return np.divide(covariance, variance, out=np.zeros_like(variance), where=variance > 0).clip(0)

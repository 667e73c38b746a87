"""What a beam search knows, at each stage, of the parts that are still to come.

If each of them drew an option with a chance proportional to exp(-reduced cost / temperature), their
summed load would be about normal. A partial plan misses that load's mean by some vector, and its
*strain*, the estimated cost to go, is the temperature x half the squared Mahalanobis distance of
that vector. From one stage to the next the covariance changes by one part's, so the strain is
updated at a cost that is linear in the limits.
"""

from typing import Annotated, NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Floats2, Floats3, Ints, Ints2
from evaluators.jit.decorators import kernel
from solvers.portfolio.core import Knapsack


class Guide(NamedTuple):
    """By stage, and then by the place of each of its part's loads."""

    order: Ints
    """The part of each stage."""
    mean: Floats2
    high: Floats2
    """Of the part's own load."""
    least: Floats2
    most: Floats2
    """Of the later parts' load."""
    closes: Annotated[Flags, 2]
    """No later part touches the limit, so its slack now costs its dual and is no strain."""
    pulls: Annotated[Floats, 4]
    """Two vectors over the limits for each place, to be multiplied by the miss. The first gives
    half the strain's slope. The square of the second is the strain that the part can no longer
    take up, once it is settled."""
    miss: Floats
    """By limit, before the first stage."""


def guide_for(knapsack: Knapsack, temperature: float, random: np.random.Generator) -> Guide:
    start, rows, load, _, reduced, capacity, dual = knapsack
    first, limits, part = start[:-1], len(capacity), knapsack.part
    chance = np.exp(-reduced / temperature)
    chance /= np.add.reduceat(chance, first)[part]
    mean = np.add.reduceat(chance[:, None] * load, first)
    spread = (load - mean[part]) * np.sqrt(chance)[:, None]
    covariance = np.stack(
        [np.add.reduceat(spread * column[:, None], first) for column in spread.T], axis=1
    )
    low, high = np.minimum.reduceat(load, first), np.maximum.reduceat(load, first)
    order = _order(knapsack, high > low, np.einsum("pii->p", covariance), random)
    rows, touches = rows[order], (high > low)[order]

    unused = capacity - np.bincount(knapsack.rows.ravel(), mean.ravel(), limits)
    left = np.where(dual < 0.5, np.maximum(unused, temperature), temperature)
    pulls = np.zeros((len(order), 2, rows.shape[1], limits))
    stiffness = np.diag(temperature / 2 / left**2)
    _pulls(rows, _factors(covariance[order] / (temperature / 2)), stiffness, pulls)
    least, most = _later(rows, low[order]), _later(rows, high[order])
    closes = touches & (_later(rows, touches.astype(float)) == 0)
    return Guide(order, mean[order], high[order], least, most, closes, pulls, unused - left)


def _later(rows: Ints, values: Floats) -> Floats:
    """For each stage and place, the sum of the values that later stages have on the same limit."""
    by_row = np.argsort(rows.ravel(), kind="stable")
    sums = np.zeros(rows.size)
    for cells in np.split(by_row, np.flatnonzero(np.diff(rows.ravel()[by_row])) + 1):
        sums[cells[-2::-1]] = np.cumsum(values.ravel()[cells[:0:-1]])
    return sums.reshape(rows.shape)


def _factors(covariance: Floats) -> Floats:
    """For each matrix, vectors whose outer products add up to it. It may be singular."""
    factors, negligible = np.zeros_like(covariance), 1e-12 * np.einsum("pii->pi", covariance)
    for place in range(covariance.shape[1]):
        pivot = covariance[:, place, place]
        root = np.sqrt(np.where(pivot > negligible[:, place], pivot, np.inf))
        factors[:, place] = factor = covariance[:, place] / root[:, None]
        covariance = covariance - factor[:, :, None] * factor[:, None]
    return factors


def _order(
    knapsack: Knapsack, touches: Flags, variance: Floats, random: np.random.Generator
) -> Ints:
    """Finish one limit after the other, so that few must come out right at the same time."""
    rows, limits = knapsack.rows, len(knapsack.capacity)
    noise = np.exp(0.3 * random.standard_normal(limits))
    turn = np.full(len(rows), limits)
    for step in range(limits):
        waiting = touches & (turn == limits)[:, None]
        count = np.bincount(rows[waiting], minlength=limits) * noise
        if not count.any():
            break
        limit = np.where(count > 0, count, np.inf).argmin()
        turn[(waiting & (rows == limit)).any(axis=1)] = step
    return np.lexsort((-variance, turn))


@kernel
def _pulls(rows: Ints2, factors: Floats3, stiffness: Floats2, pulls: Annotated[Floats, 4]) -> None:
    """From the last stage back, by the formula of Sherman and Morrison. The strain is the quadratic
    form of `stiffness`, which is half the temperature x the inverse covariance."""
    places, limits = rows.shape[1], len(stiffness)
    for stage in range(len(rows) - 1, -1, -1):
        for place in range(places):
            for row in range(limits):
                pulls[stage, 0, place, row] = stiffness[rows[stage, place], row]
        for turn in range(places):
            factor, pull, norm = factors[stage, turn], pulls[stage, 1, turn], 1.0
            for place in range(places):
                for row in range(limits):
                    pull[row] += factor[place] * stiffness[rows[stage, place], row]
            for place in range(places):
                norm += factor[place] * pull[rows[stage, place]]
            for row in range(limits):
                pull[row] /= max(norm, 1.0) ** 0.5
            for row in range(limits):
                for other in range(limits):
                    stiffness[row, other] -= pull[row] * pull[other]

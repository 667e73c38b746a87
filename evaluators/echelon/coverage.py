"""The share of an interval that is covered by a Poisson stream of overlapping outages.

Up periods are exponential and down periods are the busy periods of an infinite-server queue. The
covered share is then at most x if the busy periods that start in an up time of 1 - x last at most
x together (Takacs, "On certain sojourn time problems in the theory of stochastic processes").
The grid divides the length of an outage, so that years with exactly k of them keep their place.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats
from evaluators.jit.decorators import kernel

_MOST_OUTAGES = 400.0
"""More than this are taken as fewer and longer ones, with the same mean."""


class Coverage(NamedTuple):
    """The law of the covered share: its values and their chances."""

    share: Floats
    chance: Floats
    clear: float
    """The chance of no outage at all."""


def coverage(rate: float, length: float, fixed: bool) -> Coverage:
    """The covered share of a unit interval. Lengths are fixed, or else exponential.

    With exponential lengths the busy period is taken to be exponential too.
    """
    load = min(rate * length, 30.0)
    if load < 1e-14:
        return Coverage(np.zeros(1), np.ones(1), 1.0)
    clear = math.exp(-rate - load)
    length = min(max(length, load / _MOST_OUTAGES), 1000.0)
    rate = load / length
    busy = math.expm1(load) / rate
    steps = max(16 if rate < 64 else 4, math.ceil(256 * length))
    cell = length / steps
    most = int(rate + 6 * math.sqrt(rate)) + 7
    reach = (most + 1) * length if fixed else (most + 12) * busy
    share = cell * np.arange(int(min(reach, 1 - 1e-9) / cell) + 1)

    start = np.zeros(len(share))
    if fixed:
        # With chance 1 - exp(-load) an outage is overlapped by one that ends up to a length later.
        overlap = np.exp(-load * np.arange(steps + 1) / steps)
        overlap[[0, -1]] /= 2
        overlap /= overlap.sum()
        start[: steps + 1] = overlap[::-1][: len(start)]
        echo, offset = -math.expm1(-load) * overlap, steps
    else:
        start[0] = 1.0
        echo, offset = np.array([0.0, busy / (busy + cell)]), 0
    within = _covered(rate * (1 - share), math.exp(-load), start, echo, offset, most)
    chance = np.maximum(np.diff(within, prepend=0.0, append=1.0), 0)
    kept = chance > 1e-13
    return Coverage(np.append(share, 1.0)[kept], chance[kept], clear)


@kernel
def _covered(
    starts: Floats, up: float, law: Floats, echo: Floats, offset: int, most: int
) -> Floats:
    """Per grid point, the chance of covering no more, if `starts` busy periods are expected.

    A busy period is `offset` cells and a geometric number of extensions: one of i cells follows
    with chance echo[i]. `law` is what is left of an outage under way at the start.
    """
    ends = 1.0
    for lag in range(len(echo)):
        ends -= echo[lag]
    within, chance = np.zeros(len(law)), np.empty(len(law))
    for point in range(len(law)):
        chance[point] = math.exp(-starts[point])
    for periods in range(most + 1):
        first, total = periods * offset, 0.0
        for point in range(first, len(law)):
            mass = ends * law[point]
            for lag in range(min(len(echo) - 1, point - first), 0, -1):
                mass += echo[lag] * law[point - lag]
            law[point] = mass / (1 - echo[0])
        if periods == 0:
            for point in range(len(law)):
                law[point] *= 1 - up
            law[0] += up
        for point in range(first, len(law)):
            total += law[point]
            within[point] += chance[point] * total
            chance[point] *= starts[point] / (periods + 1)
        for point in range(len(law) - 1, first + offset - 1, -1):
            law[point] = law[point - offset]
    return within

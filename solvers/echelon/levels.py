"""The best stock of one part at given prices.

Once the depot's stock is fixed, each base is a newsvendor problem of its own. The value is not
convex in the depot's stock, so every level is tried until its cost alone rules out the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.metric import fit_pipeline, shortage
from evaluators.echelon.network import DEPOT
from evaluators.jit.decorators import kernel

USELESS = 1e-12
"""A spare that saves fewer backorders is not bought even if it is free."""
LEAST_AVAILABILITY = 0.01
"""Below this a part's use goes on linearly, where its logarithm would reach minus infinity."""


class PricedPart(NamedTuple):
    """One part's pricing problem. The arrays are per site."""

    price: Floats
    quantity: int
    weight: Floats
    """The price of a unit of use."""
    slots: Floats
    """Units installed, where the use is minus the log of availability; 0 where it is backorders."""
    mean: Floats
    excess: Floats
    """Of the pipeline without the waits for this part's own depot stock: variance less mean."""
    claim: Floats
    low: Ints
    high: Ints
    with_variance: bool
    lists_all: bool
    """Also the stocks in which some spares save nothing."""


@kernel
def use_of(backorders: float, slots: float, quantity: int) -> float:
    """What a site's backorders count against its limit. It is convex."""
    if slots == 0:
        return backorders
    missing = min(backorders / slots, 1 - LEAST_AVAILABILITY)
    return quantity * ((backorders / slots - missing) / LEAST_AVAILABILITY - math.log1p(-missing))


@kernel
def best_level(
    part: PricedPart, site: int, mean: float, excess: float, law: Floats
) -> tuple[int, float]:
    """A base's best stock for a pipeline with these moments, and its priced value."""
    weight, slots, low, high = part.weight[site], part.slots[site], part.low[site], part.high[site]
    first, level, total = fit_pipeline(mean, excess, law)
    short = saved = 0.0
    while level > low:
        if level >= first:
            saved += law[level] / total
        if level <= high and saved > USELESS:
            steepest = 1.0
            if slots > 0:
                steepest = part.quantity / max(slots - short - saved, LEAST_AVAILABILITY * slots)
            if weight * saved * steepest > part.price[site]:
                more = use_of(short + saved, slots, part.quantity)
                if weight * (more - use_of(short, slots, part.quantity)) > part.price[site]:
                    break
        short += saved
        level -= 1
    level = max(level, low)
    return level, part.price[site] * level + weight * use_of(short, slots, part.quantity)


@kernel
def depot_shortage(part: PricedPart, level: int, law: Floats) -> tuple[float, float]:
    """The moments of the depot's backorders, as far as the evaluator passes them on."""
    mean, excess = shortage(part.mean[DEPOT], part.excess[DEPOT], level, law)
    return mean, excess if part.with_variance else 0.0


@kernel
def base_pipeline(
    part: PricedPart, site: int, owed: float, owed_excess: float
) -> tuple[float, float]:
    """The moments of a base's pipeline, given those of the depot's backorders."""
    claim = part.claim[site]
    return part.mean[site] + claim * owed, part.excess[site] + claim * claim * owed_excess


@kernel
def least_values(part: PricedPart, law: Floats) -> Floats:
    """Per site, a bound on the value of all bases after it, whatever the depot holds.

    Waiting for the depot adds to the mean and the spread of a Poisson pipeline.
    """
    least = np.zeros(len(part.mean))
    for site in range(len(least) - 1, 0, -1):
        least[site - 1] = least[site] + best_level(part, site, part.mean[site], 0.0, law)[1]
    return least


@kernel
def best_stock(part: PricedPart, law: Floats, stock: Ints) -> float:
    """Put the best stock per site in `stock`, whose depot level is tried first; give its value."""
    least, trial = least_values(part, law), stock.copy()
    best, guess = math.inf, min(max(stock[DEPOT], part.low[DEPOT]), part.high[DEPOT])
    for turn in range(part.low[DEPOT] - 1, part.high[DEPOT] + 1):
        depot = guess if turn < part.low[DEPOT] else turn
        if part.price[DEPOT] * depot + least[DEPOT] > best:
            break
        if turn == guess:
            continue
        owed, owed_excess = depot_shortage(part, depot, law)
        value = part.price[DEPOT] * depot + part.weight[DEPOT] * owed
        trial[DEPOT] = depot
        for site in range(1, len(stock)):
            mean, excess = base_pipeline(part, site, owed, owed_excess)
            trial[site], own = best_level(part, site, mean, excess, law)
            value += own
            if value + least[site] > best:
                value = math.inf
                break
        if value < best or (value == best and depot < stock[DEPOT]):
            best = value
            for site in range(len(stock)):
                stock[site] = trial[site]
        if owed < USELESS and turn == depot:
            break
    return best

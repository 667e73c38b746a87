"""All stocks of an assembly whose priced value is below a ceiling.

Each kernel writes decisions into the rows of `found` from `count` on and returns the new count,
which exceeds the number of rows if they did not suffice.
"""

import math

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.metric import shortage
from evaluators.echelon.network import DEPOT
from evaluators.jit.decorators import kernel
from solvers.echelon.levels import (
    USELESS,
    PricedPart,
    base_pipeline,
    best_level,
    depot_shortage,
    least_values,
    use_of,
)


@kernel
def list_stocks(
    part: PricedPart, ceiling: float, pooled: bool, law: Floats, found: Ints, count: int
) -> int:
    """One part's stocks. If the bases' uses are `pooled`, only the best split of each total."""
    sites = len(part.mean)
    least = least_values(part, law)[DEPOT]
    best, moments = np.empty(sites, np.int64), np.zeros((3, sites))
    for depot in range(part.low[DEPOT], part.high[DEPOT] + 1):
        slack = ceiling - part.price[DEPOT] * depot
        if slack < least or count > len(found):
            break
        owed, owed_excess = depot_shortage(part, depot, law)
        best[DEPOT], slack = depot, slack - part.weight[DEPOT] * owed
        for site in range(1, sites):
            mean, excess = base_pipeline(part, site, owed, owed_excess)
            best[site], value = best_level(part, site, mean, excess, law)
            moments[0, site], moments[1, site], moments[2, site] = mean, excess, value
            slack -= value
        if slack >= 0 and pooled:
            count = _list_totals(part, moments, best, slack, law, found, count)
        elif slack >= 0:
            count = _list_all(part, moments, best, slack, law, found, count)
        if owed < USELESS and not part.lists_all:
            break
    return count


@kernel
def _regret(part: PricedPart, moments: Floats, site: int, level: int, law: Floats) -> float:
    """By how much a base's value at this level exceeds its best."""
    if not part.low[site] <= level <= part.high[site]:
        return math.inf
    short = shortage(moments[0, site], moments[1, site], level, law)[0]
    use = use_of(short, part.slots[site], part.quantity)
    return max(part.price[site] * level + part.weight[site] * use - moments[2, site], 0.0)


@kernel
def _record(stock: Ints, found: Ints, count: int) -> int:
    if count < len(found):
        for site in range(len(stock)):
            found[count, site] = stock[site]
    return count + 1


@kernel
def _list_totals(
    part: PricedPart,
    moments: Floats,
    best: Ints,
    slack: float,
    law: Floats,
    found: Ints,
    count: int,
) -> int:
    """Walk away from the best stock by the unit that leaves the fewest backorders.

    They are convex and separate. The priced value would tie where backorders have no price.
    """
    count = _record(best, found, count)
    for step in (1, -1):
        stock, left, rise = best.copy(), slack, np.zeros(len(best))
        for site in range(1, len(best)):
            rise[site] = _rise(part, moments, site, stock[site], step, law)
        while count <= len(found):
            chosen = 1
            for site in range(2, len(best)):
                if rise[site] < rise[chosen]:
                    chosen = site
            left -= step * part.price[chosen] + part.weight[chosen] * rise[chosen]
            if rise[chosen] == math.inf or left < 0:
                break
            stock[chosen] += step
            rise[chosen] = _rise(part, moments, chosen, stock[chosen], step, law)
            count = _record(stock, found, count)
    return count


@kernel
def _rise(
    part: PricedPart, moments: Floats, site: int, level: int, step: int, law: Floats
) -> float:
    """In a base's backorders, with this step from this level."""
    if not part.low[site] <= level + step <= part.high[site]:
        return math.inf
    mean, excess = moments[0, site], moments[1, site]
    return shortage(mean, excess, level + step, law)[0] - shortage(mean, excess, level, law)[0]


@kernel
def _list_all(
    part: PricedPart,
    moments: Floats,
    best: Ints,
    slack: float,
    law: Floats,
    found: Ints,
    count: int,
) -> int:
    """Depth first over the bases: each goes up from its best level, and then down."""
    stock, regret = best.copy(), np.zeros(len(best))
    while count <= len(found):
        count = _record(stock, found, count)
        site = len(best) - 1
        while site > DEPOT:
            slack += regret[site]
            level = stock[site] + (1 if stock[site] >= best[site] else -1)
            harm = _regret(part, moments, site, level, law)
            if level > best[site] and not harm < slack:
                level = best[site] - 1
                harm = _regret(part, moments, site, level, law)
            if harm < slack:
                stock[site], regret[site] = level, harm
                slack -= harm
                break
            stock[site], regret[site] = best[site], 0.0
            site -= 1
        if site == DEPOT:
            break
    return count

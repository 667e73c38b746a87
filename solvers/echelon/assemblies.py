"""The stock of an assembly and its sub-parts at given prices: a good one, and a bound on the best.

The bound is METRIC's value, which is below VARI-METRIC's, with each wait for a sub-part charged at
a rate that it is sure to cost the assembly. That prices every part on its own.
"""

import math

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.metric import fit_pipeline, settle_site
from evaluators.echelon.network import DEPOT
from evaluators.jit.decorators import kernel
from solvers.echelon.block import Block, SiteArrays, alone
from solvers.echelon.levels import PricedPart, base_pipeline, best_level, best_stock, depot_shortage
from solvers.echelon.listing import list_stocks

_CHORD_STEPS = 24
_NOISE = 1e-10


@kernel
def add_waits(
    block: Block, first: int, stop: int, site: int, work: SiteArrays, top: PricedPart
) -> None:
    """Give the installed part the pipeline that its sub-parts' stock causes at one site."""
    settle_site(
        block.flows, work.stock, first + 1, stop, site, block.with_variance,
        work.law, work.pipeline, work.short,
    )  # fmt: skip
    top.mean[site], top.excess[site] = block.flows.pipeline[first, site], 0.0
    for part in range(first + 1, stop):
        if block.flows.parent[part] == first:
            held = block.flows.claim[part, DEPOT] if site == DEPOT else 1.0
            top.mean[site] += held * work.short[0, part, site]
            top.excess[site] += held * held * work.short[1, part, site]


@kernel
def _restock_top(block: Block, first: int, stop: int, work: SiteArrays, top: PricedPart) -> float:
    """The installed part's best value, given its sub-parts' stock."""
    for site in range(len(top.mean)):
        add_waits(block, first, stop, site, work, top)
    return best_stock(top, work.law, work.stock[first])


@kernel
def _value_at(
    block: Block, first: int, stop: int, site: int, work: SiteArrays, top: PricedPart
) -> float:
    """The installed part's best value as far as the sub-parts at one site bear on it."""
    if site == DEPOT:
        return _restock_top(block, first, stop, work, top)
    add_waits(block, first, stop, site, work, top)
    owed, owed_excess = depot_shortage(top, work.stock[first, DEPOT], work.law)
    mean, excess = base_pipeline(top, site, owed, owed_excess)
    return best_level(top, site, mean, excess, work.law)[1]


@kernel
def descend(block: Block, assembly: int, unit: Floats, weight: Floats, work: SiteArrays) -> None:
    """Add and remove single sub-parts while that pays, with the installed part kept at its best."""
    first, stop = block.start[assembly], block.start[assembly + 1]
    top = alone(block, first, unit, weight)
    improved = True
    while improved:
        improved = False
        for site in range(len(weight)):
            value = _value_at(block, first, stop, site, work, top)
            for part in range(first + 1, stop):
                for step in (1, -1):
                    low, high = block.low[part, site], block.high[part, site]
                    while low <= work.stock[part, site] + step <= high:
                        work.stock[part, site] += step
                        trial = _value_at(block, first, stop, site, work, top)
                        if not trial + step * unit[part, site] < value * (1 - _NOISE):
                            work.stock[part, site] -= step
                            break
                        value, improved = trial, True
            _value_at(block, first, stop, site, work, top)
    _restock_top(block, first, stop, work, top)


@kernel
def bound(block: Block, assembly: int, unit: Floats, weight: Floats, work: SiteArrays) -> float:
    """A lower bound on the priced value of all units, owned ones too. It leaves its own stock."""
    first, stop = block.start[assembly], block.start[assembly + 1]
    sites = len(weight)
    # Per part and site: what one more unit in its pipeline costs at least.
    charge = np.zeros((stop - first, sites))
    total = 0.0
    for part in range(first, stop):
        linear = weight.copy()
        for site in range(sites):
            if part > first:
                held = block.flows.claim[part, DEPOT] if site == DEPOT else 1.0
                linear[site] = held * charge[block.flows.parent[part] - first, site]
            elif block.slots[part, site] > 0:
                linear[site] *= block.quantity[part] / block.slots[part, site]
        plain = _by_metric(alone(block, part, unit, linear), np.zeros(sites))
        for site in range(1, sites):
            charge[part - first, site] = _least_slope(plain, site, work.law)
        waits = block.longest[part, DEPOT] - block.flows.pipeline[part, DEPOT]
        value, charge[part - first, DEPOT] = _line_below(plain, waits, work, part)
        total += value
    return total


@kernel
def _by_metric(part: PricedPart, slots: Floats) -> PricedPart:
    """The same part with Poisson pipelines, and its use counted by these slots."""
    return PricedPart(
        part.price, part.quantity, part.weight, slots, part.mean, part.excess,
        part.claim, part.low, part.high, False, False,
    )  # fmt: skip


@kernel
def _least_slope(part: PricedPart, site: int, law: Floats) -> float:
    """A base's value grows with a Poisson mean at the rate weight x P(pipeline >= stock).

    That is at least the price if the last unit was worth buying, and else the stock is the floor.
    """
    first, last, total = fit_pipeline(part.mean[site], 0.0, law)
    reached = 0.0
    for count in range(last, max(first, part.low[site]) - 1, -1):
        reached += law[count] / total
    return min(part.price[site], part.weight[site] * reached)


@kernel
def _line_below(part: PricedPart, waits: float, work: SiteArrays, row: int) -> tuple[float, float]:
    """The intercept and slope of a line below the part's value, which rises as up to `waits`
    units are added to the depot's pipeline."""
    own, slope, least = part.mean[DEPOT], 0.0, math.inf
    steps = _CHORD_STEPS if waits > 0 else 0
    values = np.empty(steps + 1)
    for step in range(steps, -1, -1):
        part.mean[DEPOT] = own + waits * (step / _CHORD_STEPS) ** 2
        values[step] = best_stock(part, work.law, work.stock[row])
    if waits > 0:
        slope = max(values[steps] - values[0], 0.0) / waits
    for step in range(steps + 1):
        least = min(
            least, values[step] - slope * waits * (min(step + 1, steps) / _CHORD_STEPS) ** 2
        )
    return least, slope


@kernel
def list_assembly(
    block: Block, assembly: int, top: PricedPart, unit: Floats, ceiling: float, tries: int,
    pooled: bool, work: SiteArrays, found: Ints,
) -> int:  # fmt: skip
    """As `list_stocks`, for every stock of sub-parts whose cost alone does not rule it out.

    It gives -1 at once if there are more of those than `tries`.
    """
    first, stop = block.start[assembly], block.start[assembly + 1]
    sites = len(top.mean)
    ideal = best_stock(_by_metric(top, top.slots), work.law, work.stock[first])
    count = 0
    for listing in (False, True):
        spent = 0.0
        for part in range(first + 1, stop):
            for site in range(sites):
                work.stock[part, site] = block.low[part, site]
                spent += unit[part, site] * block.low[part, site]
        while spent < math.inf and count <= len(found):
            if listing:
                for site in range(sites):
                    add_waits(block, first, stop, site, work, top)
                before = count
                count = list_stocks(top, ceiling - spent, pooled, work.law, found, count)
                for row in range(before, min(count, len(found))):
                    for place in range(sites, (stop - first) * sites):
                        found[row, place] = work.stock[first + place // sites, place % sites]
            else:
                tries -= 1
                if tries < 0:
                    return -1
            spent = _next_stock(block, first + 1, stop, unit, spent, ceiling - ideal, work.stock)
    return count


@kernel
def _next_stock(
    block: Block, first: int, stop: int, unit: Floats, spent: float, most: float, stock: Ints
) -> float:
    """Count on, like an odometer, to the next stock that costs at most `most`; give its cost."""
    for part in range(first, stop):
        for site in range(stock.shape[1]):
            price = unit[part, site]
            if stock[part, site] < block.high[part, site] and spent + price <= most:
                stock[part, site] += 1
                return spent + price
            spent -= price * (stock[part, site] - block.low[part, site])
            stock[part, site] = block.low[part, site]
    return math.inf

"""The priced value of a policy, and the space in which a scan keeps the best.

With a(x, y) = P(more than x parts wait, and the state is y), a policy's value is

    v(stock)  +  the sum over x and y of  a(x, y) w(stock - x, y),

where v is the value when all is expedited, and w what one more waiting part adds.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Floats3, Ints, Ints2, Ints3
from evaluators.demand.lead_time import LeadTimeDemand
from evaluators.dual_index.tables import Chain, Tables
from evaluators.jit.decorators import subkernel

MOST_WORK = 2e7
"""Terms that are summed for one part, before it settles for a floor below its best."""
SAME = 1e-12
"""Rules are one if no chance differs by more, and values if they do so by this share."""


class ScanTerms(NamedTuple):
    """By part."""

    prices: Floats2
    """Of a unit of stock, a backorder, the expedited rate, and the share of demands that wait."""
    low: Ints2
    high: Ints2
    """The box of policies. A value counts the stock above the lowest."""
    pack_size: Ints
    up_to_stock: Ints
    most_unfilled: Floats
    floors: Floats
    """Ceilings going in. Coming out, no policy below this was left out."""


class ScanSpace(NamedTuple):
    boxes: Ints3
    bounds: Floats
    laws: Floats3
    """By level and state: a(x, y) at the two corners of a box, and w at one stock."""
    steps: Floats3
    """w(k, y), from k = 0 until it is constant: at the part's prices, and at `unit`."""
    unit: Floats
    """The prices at which a value is the share of demands that wait."""
    rule: Ints
    policies: Ints2
    values: Floats
    """Of the policies that are found. Half as many are sure to be kept."""


class OpenPart(NamedTuple):
    """The part that is being scanned."""

    chain: Chain
    waiting: Floats
    """The tails of the demand that an arriving one sees."""
    prices: Floats
    low: Ints
    high: Ints
    pack_size: int
    up_to_stock: bool
    most_unfilled: float
    only_cheapest: bool


def build_space(tables: Tables, seen: LeadTimeDemand, most: int) -> ScanSpace:
    states, levels = tables.rates.shape[1], int(tables.reach.max()) + 1
    depth = states * (levels.bit_length() + 1) + 2
    rows = int(max(np.diff(tables.start).max(), np.diff(seen.start).max())) + 3
    return ScanSpace(
        np.empty((depth, 2, 1 + states), np.int64),
        np.empty(depth),
        np.empty((3, levels, states)),
        np.empty((2, rows, states)),
        np.array([0.0, 0.0, 0.0, 1.0]),
        np.empty(1 + states, np.int64),
        np.empty((2 * most, 1 + states), np.int64),
        np.empty(2 * most),
    )


@subkernel
def tabulate_steps(part: OpenPart, prices: Floats, steps: Floats) -> None:
    """One more waiting part takes the place of `release` expedited repairs per unit of time."""
    chain, waiting = part.chain, part.waiting
    for cover in range(last_step(part) + 2):
        for y in range(len(chain.rates)):
            step = -prices[2] * chain.release
            if cover < len(chain.tails):
                step += prices[1] * chain.tails[cover, y]
            if 0 < cover <= len(waiting):
                after = waiting[cover, y] if cover < len(waiting) else 0.0
                step += prices[3] * (waiting[cover - 1, y] - after)
            steps[cover, y] = step


@subkernel
def last_step(part: OpenPart) -> int:
    return max(len(part.chain.tails), len(part.waiting)) + 1


@subkernel
def write_steps(part: OpenPart, steps: Floats, stock: int, levels: int, out: Floats) -> None:
    """w(stock - x, y) for these levels."""
    last = last_step(part)
    for y in range(steps.shape[1]):
        for x in range(levels):
            out[x, y] = steps[min(max(stock - x, 0), last), y]


@subkernel
def all_expedited(part: OpenPart, prices: Floats, stock: int) -> tuple[float, float]:
    """v(stock), and the size of its terms."""
    chain, waiting = part.chain, part.waiting
    value = prices[1] * chain.losses[stock] if stock < len(chain.losses) else 0.0
    size = abs(value) + abs(prices[0]) * stock
    for y in range(len(chain.rates)):
        term = prices[2] * chain.shares[y] * chain.rates[y]
        if stock < len(waiting):
            term += prices[3] * chain.shares[y] * waiting[stock, y]
        value, size = value + term, size + abs(term)
    return value + prices[0] * (stock - part.low[0]), size


@subkernel
def hopeless_below(part: OpenPart, stock: int, excess: float) -> int:
    """So many units below this stock, in whole packs, no policy is cheaper by more than `excess`.

    Less stock saves only its own price, unless worse service is wanted. Even then that holds among
    the stocks that never run out.
    """
    prices, room = part.prices, stock
    if prices[1] < 0 or prices[3] < 0:
        room = max(stock - part.chain.reach - last_step(part), 0)
    if excess < 0:
        return 0
    excess *= 1 - 1e-9
    units = room if prices[0] * room <= excess else int(excess / prices[0])
    return units - units % part.pack_size


@subkernel
def record(
    space: ScanSpace, count: int, stock: int, rule: Ints, value: float, ceiling: float
) -> tuple[int, float]:
    """Add a policy. If that fills the space, the dearer half goes, and the ceiling falls."""
    policies, values = space.policies, space.values
    for axis in range(len(rule)):
        policies[count, axis] = rule[axis] if axis else stock
    values[count], count = value, count + 1
    if count < len(values):
        return count, ceiling
    least, ceiling = math.inf, -math.inf
    for row in range(count):
        least, ceiling = min(least, values[row]), max(ceiling, values[row])
    for _ in range(60):
        middle, below = (least + ceiling) / 2, 0
        for row in range(count):
            below += values[row] < middle
        least, ceiling = (least, middle) if 2 * below >= count else (middle, ceiling)
    kept = 0
    for row in range(count):
        if values[row] < ceiling and kept < count - 1:
            for axis in range(len(rule)):
                policies[kept, axis] = policies[row, axis]
            values[kept], kept = values[row], kept + 1
    return kept, ceiling

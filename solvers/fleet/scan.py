"""The policies of a part at any prices, also negative ones and one on the demand that waits.

With a(x, y) = P(more than x parts wait, and the state is y), a policy's value is

    v(stock)  +  the sum over x and y of  a(x, y) w(stock - x, y),

where v is the value when all is expedited, and w what one more waiting part adds. Each a(x, y)
rises with every threshold. So over a box of thresholds each term is least at one of its two
corners, which bounds all stocks at once; and branch and bound over the boxes is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.demand.lead_time import LeadTimeDemand
from evaluators.dual_index.chain import find_law, open_chain, set_thresholds
from evaluators.dual_index.tables import Chain, Tables, Workspace
from evaluators.jit.decorators import in_place_kernel, subkernel

MOST_WORK = 2e7
"""Terms that are summed for one part, before the rest of its boxes only give a floor."""
SAME = 1e-12
"""Rules are one if no chance differs by more, and values if they do so by this share."""


class ScanTerms(NamedTuple):
    """By part."""

    prices: Floats
    """Of a unit of stock, a backorder, the expedited rate, and the share of demands that wait."""
    low: Ints
    high: Ints
    """The box of policies. A value counts the stock above the lowest."""
    up_to_stock: Ints
    floors: Floats
    """Ceilings going in. Coming out, no policy below this was left out."""


class ScanSpace(NamedTuple):
    boxes: Ints
    bounds: Floats
    laws: Floats
    """a(x, y) at the two corners."""
    steps: Floats
    """w(k, y), from k = 0 until it is constant."""
    policies: Ints
    values: Floats
    """Of the policies that are found. Half as many are sure to be kept."""


def build_space(tables: Tables, seen: LeadTimeDemand, most: int) -> ScanSpace:
    states, levels = tables.rates.shape[1], int(tables.reach.max()) + 1
    depth = states * (levels.bit_length() + 1) + 2
    rows = int(max(np.diff(tables.start).max(), np.diff(seen.start).max())) + 2
    return ScanSpace(
        np.empty((depth, 2, 1 + states), np.int64),
        np.empty(depth),
        np.empty((2, levels, states)),
        np.empty((rows, states)),
        np.empty((2 * most, 1 + states), np.int64),
        np.empty(2 * most),
    )


@in_place_kernel
def scan(
    tables: Tables,
    seen: LeadTimeDemand,
    terms: ScanTerms,
    work: Workspace,
    space: ScanSpace,
    part: int,
    only_cheapest: bool,
) -> int:
    """Find the part's policies below its ceiling, or only the cheapest. Returns their number."""
    chain, boxes, prices = open_chain(tables, part, work), space.boxes, terms.prices[part]
    waiting = seen.tails[seen.start[part] : seen.start[part + 1]]
    _tabulate_steps(chain, waiting, prices, space.steps)
    for axis in range(boxes.shape[2]):
        boxes[0, 0, axis], boxes[0, 1, axis] = terms.low[part, axis], terms.high[part, axis]
    space.bounds[0], ceiling, floor = -math.inf, terms.floors[part], math.inf
    depth, count, work_left = 1, 0, MOST_WORK
    while depth:
        depth -= 1
        low, high = boxes[depth, 0], boxes[depth, 1]
        if terms.up_to_stock[part]:
            for axis in range(1, len(low)):
                low[0], high[axis] = max(low[0], low[axis]), min(high[axis], high[0])
        if space.bounds[depth] >= ceiling or low[0] > high[0]:
            continue
        if work_left < 0 and count:
            floor = min(floor, space.bounds[depth])
            continue
        levels, spread = _corner_laws(chain, low, high, space.laws)
        work_left -= (high[0] - low[0] + 30) * (levels + 1) * len(chain.rates)
        least, first, last = math.inf, high[0] + 1, low[0] - 1
        for stock in range(low[0], high[0] + 1):
            value, size = _bound(chain, waiting, prices, space, stock, levels)
            value += prices[0] * (stock - terms.low[part, 0])
            if value + (SAME * size if only_cheapest else 0.0) >= ceiling:
                floor = min(floor, value)
            elif spread > SAME:
                least, first, last = min(least, value), min(first, stock), stock
            else:
                count, ceiling = _record(
                    space, 0 if only_cheapest else count, stock, low, value, ceiling
                )
                ceiling = value if only_cheapest else ceiling
        if first <= last:
            low[0], high[0] = first, last
            depth = _split(chain, space, depth, least)
    terms.floors[part] = min(floor, ceiling)
    return count


@subkernel
def _tabulate_steps(chain: Chain, waiting: Floats, prices: Floats, steps: Floats) -> None:
    """One more waiting part takes the place of `release` expedited repairs per unit of time."""
    for cover in range(len(steps)):
        for y in range(len(chain.rates)):
            step = -prices[2] * chain.release
            if cover < len(chain.tails):
                step += prices[1] * chain.tails[cover, y]
            if 0 < cover <= len(waiting):
                after = waiting[cover, y] if cover < len(waiting) else 0.0
                step += prices[3] * (waiting[cover - 1, y] - after)
            steps[cover, y] = step
        if cover > max(len(chain.tails), len(waiting)):
            break


@subkernel
def _corner_laws(chain: Chain, low: Ints, high: Ints, laws: Floats) -> tuple[int, float]:
    """The most parts that can wait, and the largest difference between the two laws."""
    levels, spread = 0, 0.0
    for corner in (1, 0):
        set_thresholds(chain, high[1:] if corner else low[1:])
        own = find_law(chain)
        levels = max(levels, own)
        for x in range(levels):
            for y in range(len(chain.rates)):
                laws[corner, x, y] = chain.work.above[x, y] if x < own else 0.0
                if not corner:
                    spread = max(spread, laws[1, x, y] - laws[0, x, y])
    return levels, spread


@subkernel
def _bound(
    chain: Chain, waiting: Floats, prices: Floats, space: ScanSpace, stock: int, levels: int
) -> tuple[float, float]:
    """The least value of the box at this stock, without the stock's own; and its terms' size."""
    value = prices[1] * chain.losses[stock] if stock < len(chain.losses) else 0.0
    size, last = abs(value) + abs(prices[0]) * stock, max(len(chain.tails), len(waiting)) + 1
    for y in range(len(chain.rates)):
        term = prices[2] * chain.shares[y] * chain.rates[y]
        if stock < len(waiting):
            term += prices[3] * chain.shares[y] * waiting[stock, y]
        value, size = value + term, size + abs(term)
        for x in range(levels):
            step = space.steps[min(max(stock - x, 0), last), y]
            value += step * space.laws[1 if step < 0 else 0, x, y]
    return value, size


@subkernel
def _split(chain: Chain, space: ScanSpace, depth: int, bound: float) -> int:
    """Halve the threshold over whose range the laws differ most. The lower half comes next."""
    low, high = space.boxes[depth, 0], space.boxes[depth, 1]
    axis, most = 0, -1.0
    for y in range(len(chain.rates)):
        reached = space.laws[1, low[1 + y], y] if low[1 + y] < high[1 + y] else -1.0
        width = chain.rates[y] * reached * min(high[1 + y] - low[1 + y], 4)
        if low[1 + y] < high[1 + y] and width > most:
            axis, most = 1 + y, width
    for place in range(len(low)):
        space.boxes[depth + 1, 0, place], space.boxes[depth + 1, 1, place] = low[place], high[place]
    middle = (low[axis] + high[axis]) // 2
    space.boxes[depth + 1, 1, axis], low[axis] = middle, middle + 1
    space.bounds[depth] = space.bounds[depth + 1] = bound
    return depth + 2


@subkernel
def _record(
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

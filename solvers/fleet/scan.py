"""The policies of a part at any prices, also negative ones and one on the demand that waits.

With a(x, y) = P(more than x parts wait, and the state is y), a policy's value is

    v(stock)  +  the sum over x and y of  a(x, y) w(stock - x, y),

where v is the value when all is expedited, and w what one more waiting part adds. Each a(x, y)
rises with every threshold. So over a box of thresholds each term is least at one of its two
corners, which bounds all stocks at once; and branch and bound over the boxes is exact.
The share of demands that wait is such a sum too, so the lower corner also says which stocks can
keep a ceiling on it.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.demand.lead_time import LeadTimeDemand
from evaluators.dual_index.chain import find_law, find_lifts, open_chain, set_thresholds, unserved
from evaluators.dual_index.tables import Chain, Tables, Workspace
from evaluators.jit.decorators import in_place_kernel, subkernel

MOST_WORK = 2e7
"""Terms that are summed for one part, before the rest of its boxes only give a floor."""
SAME = 1e-12
"""Rules are one if no chance differs by more, and values if they do so by this share."""
SAMPLED = 16
"""Of a long range of stocks so many are tried first, so that most others can be skipped."""


class ScanTerms(NamedTuple):
    """By part."""

    prices: Floats
    """Of a unit of stock, a backorder, the expedited rate, and the share of demands that wait."""
    low: Ints
    high: Ints
    """The box of policies. A value counts the stock above the lowest."""
    pack_size: Ints
    up_to_stock: Ints
    most_unfilled: Floats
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


class _OpenPart(NamedTuple):
    """The part that is being scanned."""

    chain: Chain
    waiting: Floats
    """The tails of the demand that an arriving one sees."""
    prices: Floats
    lowest: int
    pack_size: int
    is_lifted: bool
    only_cheapest: bool


@in_place_kernel
def scan_parts(
    tables: Tables,
    seen: LeadTimeDemand,
    terms: ScanTerms,
    work: Workspace,
    space: ScanSpace,
    only_cheapest: bool,
    listed: Ints,
    first_part: int,
) -> tuple[int, int]:
    """List each part's policies below its ceiling, or only the cheapest, after the part's number.

    Returns the next part once the list is full, and the rows written.
    """
    written = 0
    for index in range(first_part, len(terms.floors)):
        if written + len(space.values) > len(listed):
            return index, written
        if terms.floors[index] == -math.inf:
            continue
        chain = open_chain(tables, index, work)
        part = _OpenPart(
            chain,
            seen.tails[seen.start[index] : seen.start[index + 1]],
            terms.prices[index],
            terms.low[index, 0],
            terms.pack_size[index],
            find_lifts(chain, tables.slopes[index]),
            only_cheapest,
        )
        for row in range(_scan(part, terms, index, space)):
            listed[written, 0] = index
            for axis in range(space.policies.shape[1]):
                listed[written, 1 + axis] = space.policies[row, axis]
            written += 1
    return len(terms.floors), written


@subkernel
def _scan(part: _OpenPart, terms: ScanTerms, index: int, space: ScanSpace) -> int:
    """Branch and bound over the boxes. Returns the number of policies found."""
    chain, boxes, pack, may_wait = part.chain, space.boxes, part.pack_size, False
    for axis in range(boxes.shape[2]):
        boxes[0, 0, axis], boxes[0, 1, axis] = terms.low[index, axis], terms.high[index, axis]
        may_wait = may_wait or (axis > 0 and terms.high[index, axis] > 0)
    if may_wait:
        _tabulate_steps(chain, part.waiting, part.prices, space.steps)
    space.bounds[0], ceiling, floor = -math.inf, terms.floors[index], math.inf
    depth, count, work_left = 1, 0, MOST_WORK
    while depth:
        depth -= 1
        low, high = boxes[depth, 0], boxes[depth, 1]
        if terms.up_to_stock[index]:
            for axis in range(1, len(low)):
                low[0], high[axis] = max(low[0], low[axis]), min(high[axis], high[0])
            low[0] += (part.lowest - low[0]) % pack
        if space.bounds[depth] >= ceiling or low[0] > high[0]:
            continue
        if work_left < 0 and count:
            floor = min(floor, space.bounds[depth])
            continue
        levels, spread = _corner_laws(chain, low, high, space.laws)
        if terms.most_unfilled[index] < 1:
            low[0] = _first_protected(part, low[0], high[0], terms.most_unfilled[index])
        if part.only_cheapest and spread <= SAME and high[0] - low[0] > 4 * SAMPLED * pack:
            for stock in range(low[0], high[0] + 1, (high[0] - low[0]) // (SAMPLED * pack) * pack):
                value, size = _bound(part, space, stock, levels)
                ceiling = min(ceiling, value + 4 * SAME * size + 1e-300)
        least, first, last, stock = math.inf, high[0] + 1, low[0] - 1, high[0]
        while stock >= low[0]:
            work_left -= (levels + 1) * len(chain.rates)
            value, size = _bound(part, space, stock, levels)
            if value + (SAME * size if part.only_cheapest and count else 0.0) >= ceiling:
                floor = min(floor, value)
                stock -= _hopeless_below(part, stock, value - ceiling) // pack * pack
            elif spread > SAME:
                least, first, last = min(least, value), stock, max(last, stock)
            else:
                found = 0 if part.only_cheapest else count
                count, ceiling = _record(space, found, stock, low, value, ceiling)
                ceiling = value if part.only_cheapest else ceiling
            stock -= pack
        work_left -= 30 * (levels + 1) * len(chain.rates)
        if first <= last:
            low[0], high[0] = first, last
            depth = _split(chain, space, depth, least)
    terms.floors[index] = min(floor, ceiling)
    return count


@subkernel
def _hopeless_below(part: _OpenPart, stock: int, excess: float) -> int:
    """So many stocks below this one are no cheaper than the ceiling, which it has exceeded.

    Less stock saves only its own price, unless worse service is wanted. Even then that holds among
    the stocks that never run out.
    """
    prices, chain, room = part.prices, part.chain, stock
    if prices[1] < 0 or prices[3] < 0:
        room = max(stock - chain.reach - max(len(chain.tails), len(part.waiting)), 0)
    if excess < 0:
        return 0
    return room if prices[0] * room <= excess else int(excess / prices[0])


@subkernel
def _first_protected(part: _OpenPart, first: int, last: int, most_unfilled: float) -> int:
    """The least of these stocks at which the chain's rule keeps the ceiling, or one beyond them."""
    low, high, levels = 0, (last - first) // part.pack_size + 1, find_law(part.chain)
    while low < high:
        packs = (low + high) // 2 if low else 0
        stock = first + packs * part.pack_size
        share = unserved(part.chain, stock, levels, part.waiting, part.is_lifted)
        low, high = (low, packs) if share <= most_unfilled + SAME else (packs + 1, high)
    return first + low * part.pack_size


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
    """The most parts that can wait, and the largest difference between the two laws.

    The chain is left with the lower corner's rule.
    """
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
def _bound(part: _OpenPart, space: ScanSpace, stock: int, levels: int) -> tuple[float, float]:
    """The least value of the box at this stock, and the size of its terms."""
    chain, waiting, prices, steps = part.chain, part.waiting, part.prices, space.steps
    value = prices[1] * chain.losses[stock] if stock < len(chain.losses) else 0.0
    size, last = abs(value) + abs(prices[0]) * stock, max(len(chain.tails), len(waiting)) + 1
    for y in range(len(chain.rates)):
        term = prices[2] * chain.shares[y] * chain.rates[y]
        if stock < len(waiting):
            term += prices[3] * chain.shares[y] * waiting[stock, y]
        value, size = value + term, size + abs(term)
        for x in range(levels):
            if part.is_lifted:
                cover = min(max(stock - x - chain.work.margins[x, y], 0.0), last)
                row = int(cover)
                rise = steps[min(row + 1, last), y] - steps[row, y]
                step = steps[row, y] + (cover - row) * rise
            else:
                step = steps[min(max(stock - x, 0), last), y]
            value += step * space.laws[1 if step < 0 else 0, x, y]
    return value + prices[0] * (stock - part.lowest), size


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

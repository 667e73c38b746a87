"""Branch and bound over a threshold for each state.

Each a(x, y) of `values.py` rises with every threshold. So over a box of thresholds each term is
least at one of its two corners, which bounds all stocks at once. The lower corner also says which
stocks can keep the part's own fill rate.
"""

import math

from evaluators.arrays import Floats, Ints
from evaluators.dual_index.chain import find_law, set_thresholds, unserved
from evaluators.dual_index.tables import Chain
from evaluators.jit.decorators import subkernel
from solvers.fleet.scan.values import (
    MOST_WORK,
    SAME,
    OpenPart,
    ScanSpace,
    all_expedited,
    record,
    skippable_below,
    write_steps,
)


@subkernel
def branch_and_bound(
    part: OpenPart, space: ScanSpace, count: int, cutoff: float
) -> tuple[int, float, float]:
    """Add to the `count` policies found so far.

    Returns their new number, the cutoff, and a lower bound on the values that were pruned.
    """
    chain, boxes, pack = part.chain, space.boxes, part.pack_size
    for axis in range(boxes.shape[2]):
        boxes[0, 0, axis], boxes[0, 1, axis] = part.low[axis], part.high[axis]
    space.bounds[0], lower_bound, depth, work_left = -math.inf, math.inf, 1, MOST_WORK
    while depth:
        depth -= 1
        low, high = boxes[depth, 0], boxes[depth, 1]
        if part.up_to_stock:
            for axis in range(1, len(low)):
                low[0], high[axis] = max(low[0], low[axis]), min(high[axis], high[0])
            low[0] += (part.low[0] - low[0]) % pack
        if space.bounds[depth] >= cutoff or low[0] > high[0]:
            continue
        if work_left < 0 and count:
            lower_bound = min(lower_bound, space.bounds[depth])
            continue
        levels, spread = _corner_laws(chain, low, high, space.laws)
        if part.max_unfilled < 1:
            low[0] = _first_with_fill_rate(part, low[0], high[0])
        least, first, last, stock = math.inf, high[0] + 1, low[0] - 1, high[0]
        while stock >= low[0]:
            work_left -= (levels + 1) * len(chain.rates)
            value, size = _bound(part, space, stock, levels)
            if value + (SAME * size if part.only_cheapest and count else 0.0) >= cutoff:
                lower_bound = min(lower_bound, value)
                stock -= skippable_below(part, stock, value - cutoff)
            elif spread > SAME:
                least, first, last = min(least, value), stock, max(last, stock)
            else:
                found = 0 if part.only_cheapest else count
                count, cutoff = record(space, found, stock, low, value, cutoff)
                cutoff = value if part.only_cheapest else cutoff
            stock -= pack
        work_left -= 30 * (levels + 1) * len(chain.rates)
        if first <= last:
            low[0], high[0] = first, last
            depth = _split(chain, space, depth, least)
    return count, cutoff, lower_bound


@subkernel
def _first_with_fill_rate(part: OpenPart, first: int, last: int) -> int:
    """The least of these stocks at which the rule keeps the fill rate, or one beyond them."""
    low, high, levels = 0, (last - first) // part.pack_size + 1, find_law(part.chain)
    while low < high:
        packs = (low + high) // 2 if low else 0
        stock = first + packs * part.pack_size
        share = unserved(part.chain, stock, levels, part.waiting)
        low, high = (low, packs) if share <= part.max_unfilled + SAME else (packs + 1, high)
    return first + low * part.pack_size


@subkernel
def _corner_laws(chain: Chain, low: Ints, high: Ints, laws: Floats) -> tuple[int, float]:
    """Write a(x, y) of the box's two corners to `laws`, and leave the lower rule in the chain.

    Returns the most repairs that can wait, and the largest difference between the two laws.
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
def _bound(part: OpenPart, space: ScanSpace, stock: int, levels: int) -> tuple[float, float]:
    """A lower bound on the box's values at this stock, and the summed magnitude of its terms."""
    value, size = all_expedited(part, part.duals, stock)
    write_steps(part, space.steps[0], stock, levels, space.laws[2])
    for x in range(levels):
        for y in range(len(part.chain.rates)):
            step = space.laws[2, x, y]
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

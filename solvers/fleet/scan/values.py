"""The value of a policy in `subproblems.py`, and the workspace in which a scan keeps the best.

With a(x, y) = P(more than x repairs wait, and the demand state is y), a policy's value is

    v(stock)  +  the sum over x and y of  a(x, y) w(stock - x, y),

where v is the value when every repair is expedited, and w is what one more waiting repair adds.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Floats3, Ints, Ints2, Ints3
from evaluators.demand.lead_time import LeadTimeDemand
from evaluators.dual_index.tables import Chain, Tables
from evaluators.jit.decorators import subkernel

MOST_WORK = 2e7
"""After summing this many terms for one part, a scan settles for a bound below its best value."""
SAME = 1e-12
"""Two rules are equal if no probability differs by more, and two values if within this share."""


class ScanTerms(NamedTuple):
    """The subproblems as the scan reads them, by part."""

    duals: Floats2
    """The duals of stock, backorders, the expedited rate and the unfilled share."""
    low: Ints2
    high: Ints2
    """The corners of the box of policies."""
    pack_size: Ints
    up_to_stock: Ints
    max_unfilled: Floats
    cutoffs: Floats
    """The kernel lowers each to the value below which no policy was left out."""


class ScanSpace(NamedTuple):
    boxes: Ints3
    bounds: Floats
    laws: Floats3
    """By level and state: a(x, y) at the two corners of a box, and w at one stock."""
    steps: Floats3
    """w(k, y), from k = 0 until it is constant: at the part's duals, and at `unfilled_only`."""
    unfilled_only: Floats
    """The duals at which a policy's value is its unfilled share."""
    rule: Ints
    policies: Ints2
    values: Floats
    """The values of the `policies` found. The cheaper half of a full table is always kept."""


class OpenPart(NamedTuple):
    """The part that is being scanned."""

    chain: Chain
    waiting: Floats
    """The tail probabilities of the lead-time demand as an arriving demand sees it."""
    duals: Floats
    low: Ints
    high: Ints
    pack_size: int
    up_to_stock: bool
    max_unfilled: float
    only_cheapest: bool


def build_space(tables: Tables, demand_seen: LeadTimeDemand, most: int) -> ScanSpace:
    states, levels = tables.rates.shape[1], int(tables.reach.max()) + 1
    depth = states * (levels.bit_length() + 1) + 2
    rows = int(max(np.diff(tables.start).max(), np.diff(demand_seen.start).max())) + 3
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
def tabulate_steps(part: OpenPart, duals: Floats, steps: Floats) -> None:
    """Write w(k, y) to `steps`. One more waiting repair replaces `release` expedited repairs per
    unit of time, and takes one unit off the stock k that covers the lead-time demand."""
    chain, waiting = part.chain, part.waiting
    for cover in range(last_step(part) + 2):
        for y in range(len(chain.rates)):
            step = -duals[2] * chain.release
            if cover < len(chain.tails):
                step += duals[1] * chain.tails[cover, y]
            if 0 < cover <= len(waiting):
                after = waiting[cover, y] if cover < len(waiting) else 0.0
                step += duals[3] * (waiting[cover - 1, y] - after)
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
def all_expedited(part: OpenPart, duals: Floats, stock: int) -> tuple[float, float]:
    """v(stock), and the summed magnitude of its terms, which scales the rounding tolerance."""
    chain, waiting = part.chain, part.waiting
    value = duals[1] * chain.losses[stock] if stock < len(chain.losses) else 0.0
    size = abs(value) + abs(duals[0]) * stock
    for y in range(len(chain.rates)):
        term = duals[2] * chain.shares[y] * chain.rates[y]
        if stock < len(waiting):
            term += duals[3] * chain.shares[y] * waiting[stock, y]
        value, size = value + term, size + abs(term)
    return value + duals[0] * (stock - part.low[0]), size


@subkernel
def skippable_below(part: OpenPart, stock: int, excess: float) -> int:
    """How many units below this stock, in whole packs, can save no more than `excess`.

    Less stock saves at most the dual of stock for each unit. Under a negative dual on service that
    holds only among the stocks that never run out.
    """
    duals, room = part.duals, stock
    if duals[1] < 0 or duals[3] < 0:
        room = max(stock - part.chain.reach - last_step(part), 0)
    if excess < 0:
        return 0
    excess *= 1 - 1e-9
    units = room if duals[0] * room <= excess else int(excess / duals[0])
    return units - units % part.pack_size


@subkernel
def record(
    space: ScanSpace, count: int, stock: int, rule: Ints, value: float, cutoff: float
) -> tuple[int, float]:
    """Add a policy, and return the new count and cutoff.

    If the table is then full, its dearer half is dropped, and the cutoff falls to their least
    value.
    """
    policies, values = space.policies, space.values
    for axis in range(len(rule)):
        policies[count, axis] = rule[axis] if axis else stock
    values[count], count = value, count + 1
    if count < len(values):
        return count, cutoff
    least, cutoff = math.inf, -math.inf
    for row in range(count):
        least, cutoff = min(least, values[row]), max(cutoff, values[row])
    for _ in range(60):
        middle, below = (least + cutoff) / 2, 0
        for row in range(count):
            below += values[row] < middle
        least, cutoff = (least, middle) if 2 * below >= count else (middle, cutoff)
    kept = 0
    for row in range(count):
        if values[row] < cutoff and kept < count - 1:
            for axis in range(len(rule)):
                policies[kept, axis] = policies[row, axis]
            values[kept], kept = values[row], kept + 1
    return kept, cutoff

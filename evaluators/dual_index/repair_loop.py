"""The units of one part on their way from failure, through repair or purchase, to the shelf.

The simulation and the replay both feed failures to this loop. It knows only clocks and counts,
and shares no formula with the chain that evaluates a policy.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints
from evaluators.dual_index.parts import Uses
from evaluators.jit.decorators import subkernel
from evaluators.sampling import repair_time

_WAITING, _STARTED, _RETURNED, _ORDERED, _DELIVERED, _OPENED, _CLOSED = range(7)
BACKORDER_TIME, DEMANDS, SERVED, EXPEDITED, OWED = range(5)


class RepairLoop(NamedTuple):
    """The state of the simulation. Ring buffers are sorted, and their length is a power of two."""

    waiting: Floats
    """A heap of the moments at which waiting units start their repair."""
    working: Floats
    """A ring of the moments at which repairs end."""
    buying: Floats
    """A ring of the moments at which new units arrive."""
    backorders: Ints
    """A ring of the uses whose demands wait. The first to come is served first."""
    counts: Ints
    """The units that wait, and how many have entered and left each ring."""
    uses: Uses
    tally: Floats2
    """By use: the integral of the backorders; the demands, all, served at once and expedited; and
    the backorders now."""


class Terms(NamedTuple):
    """The data of the part that is being simulated."""

    part: int
    stock: int
    fixed_time: float
    mean_wait: float
    scrap_share: float
    purchase_time: float
    wait_law: int
    """An index into `REPAIR_TIMES`."""


def build_loop(busiest: float, uses: Uses) -> RepairLoop:
    """Allocate room for a part that has, at its busiest, this many units away on average."""
    room = 1 << int(2 * busiest + 100).bit_length()
    counts, tally = np.zeros(_CLOSED + 1, np.int64), np.zeros((len(uses.share), OWED + 1))
    waiting, working, buying = np.empty((3, room))
    return RepairLoop(waiting, working, buying, np.empty(room, np.int64), counts, uses, tally)


@subkernel
def restart(loop: RepairLoop, part: int, stock: int, times: Floats, wait_law: int) -> Terms:
    """Begin the next part, with every unit on the shelf. `times` is a row of `times_of`."""
    for count in range(len(loop.counts)):
        loop.counts[count] = 0
    return Terms(part, stock, times[0], times[1], times[2], times[3], wait_law)


@subkernel
def open_tally(loop: RepairLoop, terms: Terms, now: float) -> None:
    """Start to measure. A backorder subtracts its start from the integral, and adds its end."""
    for use in range(loop.uses.start[terms.part], loop.uses.start[terms.part + 1]):
        for entry in range(OWED):
            loop.tally[use, entry] = 0.0
        loop.tally[use, BACKORDER_TIME] -= loop.tally[use, OWED] * now


@subkernel
def close_tally(loop: RepairLoop, terms: Terms, now: float) -> None:
    _advance(loop, terms, now)
    for use in range(loop.uses.start[terms.part], loop.uses.start[terms.part + 1]):
        loop.tally[use, BACKORDER_TIME] += loop.tally[use, OWED] * now


@subkernel
def fail(
    loop: RepairLoop, terms: Terms, now: float, threshold: int, random: np.random.Generator
) -> None:
    """A unit fails: swap it for a spare if there is one, and have it repaired or buy a new one."""
    _advance(loop, terms, now)
    counts, last = loop.counts, len(loop.working) - 1
    away = counts[_WAITING] + counts[_STARTED] - counts[_RETURNED]
    away += counts[_ORDERED] - counts[_DELIVERED]
    if away > last:
        raise OverflowError("more units are away than the loop has room for")
    use, end = loop.uses.start[terms.part], loop.uses.start[terms.part + 1]
    if end - use > 1:
        use += draw(loop.uses.share[use:end], 1.0, random)
    loop.tally[use, DEMANDS] += 1
    if away < terms.stock:
        loop.tally[use, SERVED] += 1
    else:
        loop.backorders[counts[_OPENED] & last] = use
        counts[_OPENED] += 1
        loop.tally[use, OWED] += 1
        loop.tally[use, BACKORDER_TIME] -= now
    if terms.scrap_share > 0 and random.random() < terms.scrap_share:
        loop.buying[counts[_ORDERED] & last] = now + terms.purchase_time
        counts[_ORDERED] += 1
    elif terms.mean_wait > 0 and counts[_WAITING] < threshold:
        due = now + terms.mean_wait * repair_time(terms.wait_law, random)
        _insert(loop.waiting, counts[_WAITING], due)
        counts[_WAITING] += 1
    else:
        loop.tally[use, EXPEDITED] += terms.mean_wait > 0
        _start_repair(loop, now + terms.fixed_time)


@subkernel
def draw(weights: Floats, total: float, random: np.random.Generator) -> int:
    """Draw an index with probability weight / total, ignoring weights that are not positive."""
    left, drawn = total * random.random(), 0
    for index in range(len(weights)):
        if weights[index] > 0 and left >= 0:
            left, drawn = left - weights[index], index
    return drawn


@subkernel
def _advance(loop: RepairLoop, terms: Terms, now: float) -> None:
    """Let waits, repairs and purchases end up to this moment."""
    counts, last = loop.counts, len(loop.working) - 1
    while counts[_WAITING] and loop.waiting[0] <= now:
        _start_repair(loop, loop.waiting[0] + terms.fixed_time)
        counts[_WAITING] -= 1
        _drop_first(loop.waiting, counts[_WAITING])
    while True:
        repaired = bought = math.inf
        if counts[_RETURNED] < counts[_STARTED]:
            repaired = loop.working[counts[_RETURNED] & last]
        if counts[_DELIVERED] < counts[_ORDERED]:
            bought = loop.buying[counts[_DELIVERED] & last]
        back = min(repaired, bought)
        if back > now:
            return
        counts[_RETURNED if repaired <= bought else _DELIVERED] += 1
        if counts[_CLOSED] < counts[_OPENED]:
            use = loop.backorders[counts[_CLOSED] & last]
            counts[_CLOSED] += 1
            loop.tally[use, OWED] -= 1
            loop.tally[use, BACKORDER_TIME] += back


@subkernel
def _start_repair(loop: RepairLoop, back: float) -> None:
    loop.working[loop.counts[_STARTED] & (len(loop.working) - 1)] = back
    loop.counts[_STARTED] += 1


@subkernel
def _insert(heap: Floats, size: int, moment: float) -> None:
    place = size
    while place and heap[(place - 1) >> 1] > moment:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = moment


@subkernel
def _drop_first(heap: Floats, size: int) -> None:
    """`size` is the size afterwards, so it is also where the last entry stands."""
    moment, place, child = heap[size], 0, 1
    while child < size:
        child += heap[child + 1] < heap[child]
        if heap[child] >= moment:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = moment

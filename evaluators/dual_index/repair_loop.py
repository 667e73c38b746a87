"""The units of one part on their way from failure, through repair, back to the shelf.

The simulation and the replay both feed failures to this loop. It knows only clocks and counts,
and shares no formula with the chain that evaluates a policy.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.jit.decorators import subkernel
from evaluators.sampling import repair_time

_WAITING, _STARTED, _RETURNED = range(3)
BACKORDER_TIME, DEMANDS, SERVED, EXPEDITED, _CLOCK = range(5)


class RepairLoop(NamedTuple):
    waiting: Floats
    """A heap of the moments at which waiting units start their repair."""
    working: Floats
    """A ring, whose length is a power of two, of the moments at which repairs end, in order."""
    counts: Ints
    """The units that wait, and the repairs that have started and that have ended."""
    tally: Floats
    """The integral of the backorders, and the demands: all, served at once, and expedited."""


class Terms(NamedTuple):
    stock: int
    fixed_time: float
    mean_wait: float
    wait_law: int
    """An index into `REPAIR_TIMES`."""


def build_loop(busiest: float) -> RepairLoop:
    """Room for a part that has, at its busiest, this many units in repair on average."""
    room = 1 << int(2 * busiest + 100).bit_length()
    return RepairLoop(np.empty(room), np.empty(room), np.zeros(3, np.int64), np.zeros(5))


@subkernel
def restart(loop: RepairLoop, now: float) -> None:
    """Put every unit on the shelf."""
    for count in range(len(loop.counts)):
        loop.counts[count] = 0
    clear_tally(loop)
    loop.tally[_CLOCK] = now


@subkernel
def clear_tally(loop: RepairLoop) -> None:
    for entry in range(_CLOCK):
        loop.tally[entry] = 0.0


@subkernel
def in_repair(loop: RepairLoop) -> int:
    return int(loop.counts[_WAITING] + loop.counts[_STARTED] - loop.counts[_RETURNED])


@subkernel
def advance(loop: RepairLoop, terms: Terms, now: float) -> None:
    """Let waits and repairs end up to this moment."""
    counts, tally = loop.counts, loop.tally
    while counts[_WAITING] and loop.waiting[0] <= now:
        _start_repair(loop, loop.waiting[0] + terms.fixed_time)
        counts[_WAITING] -= 1
        _drop_first(loop.waiting, counts[_WAITING])
    short, clock = in_repair(loop) - terms.stock, tally[_CLOCK]
    while counts[_RETURNED] < counts[_STARTED]:
        back = loop.working[counts[_RETURNED] & (len(loop.working) - 1)]
        if back > now:
            break
        tally[BACKORDER_TIME] += max(short, 0) * (back - clock)
        counts[_RETURNED] += 1
        short, clock = short - 1, back
    tally[BACKORDER_TIME] += max(short, 0) * (now - clock)
    tally[_CLOCK] = now


@subkernel
def fail(
    loop: RepairLoop, terms: Terms, now: float, threshold: int, random: np.random.Generator
) -> None:
    """A unit fails: swap it for a spare if there is one, and send it for repair."""
    advance(loop, terms, now)
    away = in_repair(loop)
    if away == len(loop.working):
        raise OverflowError("more units are in repair than the loop has room for")
    loop.tally[DEMANDS] += 1
    loop.tally[SERVED] += away < terms.stock
    if terms.mean_wait > 0 and loop.counts[_WAITING] < threshold:
        due = now + terms.mean_wait * repair_time(terms.wait_law, random)
        _insert(loop.waiting, loop.counts[_WAITING], due)
        loop.counts[_WAITING] += 1
    else:
        loop.tally[EXPEDITED] += terms.mean_wait > 0
        _start_repair(loop, now + terms.fixed_time)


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

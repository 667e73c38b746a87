"""The relative gaps that the passes of a branch and bound aim for.

Each pass proves a smaller gap than the one before, so a depth-first search that runs out of work
still has the bound of its last complete pass.
"""

import math
from collections.abc import Iterator

from solvers.search.meter import Meter

_FIRST, _LEAST = 0.1, 0.001
_CHEAP_PASS = 2e4
_MOST_GROWTH = 30.0
_SHORTEST_STEP = 0.85


def pass_gaps(final_gap: float, meter: Meter) -> Iterator[float]:
    """Yield ever smaller gaps. The caller makes each pass on this meter before it draws the next.

    The gap halves while passes are cheap. After that, the logarithm of a pass's work is taken to be
    linear in its gap, and the next gap is the smallest that the remaining work would pay for.
    """
    gap, last_gap, last_work = _FIRST, math.inf, 1.0
    while gap > max(1.2 * final_gap, _LEAST):
        before = meter.work_left
        yield gap
        work, following = max(before - meter.work_left, 1.0), gap / 2
        if work > _CHEAP_PASS and last_gap < math.inf:
            growth = min(max(meter.work_left / work, 1.0), _MOST_GROWTH)
            rate = max(math.log(work / last_work), 1e-9) / (last_gap - gap)
            following = min(gap - math.log(growth) / rate, _SHORTEST_STEP * gap)
        gap, last_gap, last_work = following, gap, work
    yield final_gap

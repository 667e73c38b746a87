"""A proof goes in passes, each to within a smaller share of the best value: its slack. So a search
that runs out of work still has the bound of its last pass."""

import math
from collections.abc import Iterator

from solvers.search.meter import Meter

_FIRST, _LEAST = 0.1, 0.001
_CHEAP_PASS = 2e4
_MOST_GROWTH = 30.0
_SHORTEST_STEP = 0.85


def slacks(gap: float, meter: Meter) -> Iterator[float]:
    """Down to the gap. The caller makes each pass, on this meter, before it asks for the next.

    The slack halves while passes are cheap. From then on, the logarithm of their work is taken to
    be linear in it, and the next pass is the closest that the work left would pay for.
    """
    slack, last_slack, last_work = _FIRST, math.inf, 1.0
    while slack > max(1.2 * gap, _LEAST):
        before = meter.work_left
        yield slack
        work, following = max(before - meter.work_left, 1.0), slack / 2
        if work > _CHEAP_PASS and last_slack < math.inf:
            growth = min(max(meter.work_left / work, 1.0), _MOST_GROWTH)
            rate = max(math.log(work / last_work), 1e-9) / (last_slack - slack)
            following = min(slack - math.log(growth) / rate, _SHORTEST_STEP * slack)
        slack, last_slack, last_work = following, slack, work
    yield gap

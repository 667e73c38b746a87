"""An event simulation that follows each order, and shares no formula with the other evaluators."""

from heapq import heappop, heappush
from typing import Any

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Ints2
from evaluators.jit.decorators import kernel
from evaluators.pooling.network import LendingNetwork, Part
from evaluators.pooling.performance import PoolPerformance
from evaluators.sampling import REPAIR_TIMES, repair_time

WARM_UP = 20.0
"""In resupply times."""
_NOWHERE = -1


def simulate(
    network: LendingNetwork,
    part: Part,
    stock: Ints,
    length: float,
    random: np.random.Generator,
    repair_times: str = "exponential",
) -> PoolPerformance:
    """One run, measured for `length` after a warm-up."""
    served, blocked, queued = np.zeros(network.time.shape), 0.0, 0.0
    span = length / part.resupply_time
    if part.rate > 0:
        law = REPAIR_TIMES.index(repair_times)
        blocked, queued = _run(
            part.load, network.order, stock.copy(), part.backorders, span, law, random, served
        )
    # Dividing by the expected demand, not the demand seen, keeps short runs unbiased.
    demands = part.rate * length or 1.0
    return PoolPerformance(
        evaluator="simulation",
        served=np.divide(served, part.demand * length, out=0 * served, where=part.demand > 0),
        blocking=blocked / demands,
        transfer_wait=float((served * network.time).sum()) / demands,
        stockout_wait=blocked * part.emergency_time / demands,
        queue_wait=queued * part.resupply_time / demands,
        holding_cost=part.holding_cost * int(stock.sum()),
        transfer_cost=float((served * network.cost).sum()) / length,
        emergency_cost=blocked * part.emergency_cost / length,
    )


@kernel
def _run(
    load: Floats,
    order: Ints2,
    shelf: Ints,
    backorders: bool,
    span: float,
    law: int,
    random: np.random.Generator,
    served: Floats2,
) -> tuple[float, float]:
    """The demands that found no spare, and their total time in the queue. Time is in resupplies.

    A waiting demand takes the next spare to arrive. The site that ordered that spare is then owed
    one, and gets it from the orders that waiting demands placed.
    """
    reach, end = np.cumsum(load), WARM_UP + span
    orders: list[tuple[float, Any]] = [(np.inf, np.int64(_NOWHERE))]
    owed = [site for _, site in orders[1:]]
    now = blocked = queued = 0.0
    waiting, next_demand = 0, random.standard_exponential() / reach[-1]
    while now < end:
        then = min(next_demand, orders[0][0], end)
        queued += waiting * max(then - max(now, WARM_UP), 0.0)
        now = then
        if now == orders[0][0]:
            site = heappop(orders)[1]
            if waiting:
                waiting -= 1
                if site != _NOWHERE:
                    owed.append(site)
            else:
                shelf[owed.pop(int(random.random() * len(owed))) if site == _NOWHERE else site] += 1
        elif now < end:
            next_demand = now + random.standard_exponential() / reach[-1]
            asker, lender = (
                np.searchsorted(reach, random.random() * reach[-1], "right"),
                _NOWHERE,
            )
            for site in order[asker]:
                if shelf[site]:
                    lender = site
                    break
            if lender == _NOWHERE:
                blocked += now >= WARM_UP
                waiting += backorders
            else:
                shelf[lender] -= 1
                served[lender, asker] += now >= WARM_UP
            if lender != _NOWHERE or backorders:
                heappush(orders, (now + repair_time(law, random), np.int64(lender)))
    return blocked, queued

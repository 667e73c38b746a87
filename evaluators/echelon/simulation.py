"""An event simulation of a depot and its bases, which follows every part and every system.

It shares no formula with the evaluators. Every queue is served first come, first served; repair
shops have ample capacity; and a repair that needs a sub-part starts when that is at hand.
"""

import heapq
import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.network import DEPOT, NO_PARENT, SupplyNetwork
from evaluators.jit.decorators import kernel
from evaluators.sampling import REPAIR_TIMES, repair_time


class Failures(IntEnum):
    """Which parts can fail."""

    CONSTANT = 0
    """Demand goes on whatever is missing, as METRIC assumes."""
    INSTALLED = 1
    """All but the missing ones, as the interval evaluators assume."""
    OPERATING = 2
    """Only those of systems that are up."""


@dataclass(frozen=True)
class RunTerms:
    warm_up: float
    period: float
    periods: int
    failures: Failures = Failures.INSTALLED
    repair_times: str = "exponential"


@dataclass(frozen=True)
class ObservedPeriods:
    availability: Floats
    """Per period and base, the mean share of its systems that were up."""
    backorders: Floats
    """Per part and site, the mean over all periods."""


class _Setting(NamedTuple):
    """The network as the kernels read it."""

    failing: Floats
    """The parts' failure rates in one system, accumulated."""
    site_of: Ints
    """Per system."""
    quantity: Ints
    ship_time: Floats
    repair_time: Floats
    local_repair: Floats
    local_repair_time: Floats
    parent: Ints
    share: Floats
    after: Ints
    """Per part, the first that it does not contain."""
    shipping: int
    repairing: int
    failures: int


class _State(NamedTuple):
    net: Ints
    """Per part and site, the stock on hand less the backorders."""
    changed: Floats
    backorders: Floats
    """Their integral up to the last change."""
    line: Ints
    """Per part and site, the first and the last request that waits."""
    missing: Ints
    """Per part and system."""
    holes: Ints
    """Per system."""
    since: Floats
    """Per system, when it last went down."""
    downtime: Floats
    """Per period and site."""
    period: float


# A request for a spare comes from a system (its number), from the repair of an assembly, or from
# a base (below `_REPAIR` by its site number).
_REPAIR = -1
_NONE = -1


def simulate(
    network: SupplyNetwork, stock: Ints, run: RunTerms, random: np.random.Generator
) -> ObservedPeriods:
    """One run, which starts with full shelves and is measured after its warm-up."""
    parts, sites = network.shape
    after = np.arange(1, parts + 1)
    for part in np.flatnonzero(~network.installed)[::-1]:
        after[network.parent[part]] = max(after[network.parent[part]], after[part])
    setting = _Setting(
        np.cumsum(network.failure_rate * network.quantity),
        np.repeat(np.arange(1, sites), network.systems),
        network.quantity,
        np.append(0.0, network.ship_time),
        network.repair_time,
        network.local_repair,
        network.local_repair_time,
        network.parent,
        network.share,
        after,
        REPAIR_TIMES.index("fixed" if network.fixed_shipping else "exponential"),
        REPAIR_TIMES.index(run.repair_times),
        int(run.failures),
    )
    systems = len(setting.site_of)
    state = _State(
        np.array(stock, order="C"),
        np.zeros((parts, sites)),
        np.zeros((parts, sites)),
        np.full((parts, sites, 2), _NONE),
        np.zeros((parts, systems), np.int64),
        np.zeros(systems, np.int64),
        np.zeros(systems),
        np.zeros((run.periods, sites)),
        float(run.period),
    )
    end = float(run.period * run.periods)
    _run(setting, state, -float(run.warm_up), end, random)
    waited = state.backorders + np.maximum(-state.net, 0) * (end - state.changed)
    down = state.downtime[:, 1:] / (run.period * np.maximum(network.systems, 1))
    return ObservedPeriods(1 - down, waited / end)


@kernel
def _count_downtime(downtime: Floats, period: float, site: int, start: float, end: float) -> None:
    for index in range(int(max(start, 0.0) / period), len(downtime)):
        if index * period >= end:
            break
        downtime[index, site] += min(end, (index + 1) * period) - max(start, index * period)


@kernel
def _run(net: _Setting, state: _State, now: float, end: float, random: np.random.Generator) -> None:
    """Failures are drawn at the full rate, and those of parts that cannot fail are dropped."""
    arrivals = [(math.inf, 0, 0)]
    # Waiting requests form linked lists, and so do the entries that are free again.
    asker, behind, free = [0], [_NONE], [0]

    def book(part: int, site: int, change: int, now: float) -> None:
        measured = max(now, 0.0)
        waited = measured - state.changed[part, site]
        state.backorders[part, site] += max(-state.net[part, site], 0) * waited
        state.changed[part, site] = measured
        state.net[part, site] += change

    def repair(part: int, site: int, now: float) -> None:
        mean = net.repair_time[part] if site == DEPOT else net.local_repair_time[part]
        heapq.heappush(arrivals, (now + mean * repair_time(net.repairing, random), part, site))

    def hand_over(part: int, site: int, to: int, now: float) -> None:
        if to == _REPAIR:
            repair(net.parent[part], site, now)
        elif to < _REPAIR:
            shipped = now + net.ship_time[_REPAIR - to] * repair_time(net.shipping, random)
            heapq.heappush(arrivals, (shipped, part, _REPAIR - to))
        else:
            state.missing[part, to] -= 1
            state.holes[to] -= 1
            if state.holes[to] == 0 and now > state.since[to]:
                _count_downtime(state.downtime, state.period, site, state.since[to], now)

    def request(part: int, site: int, by: int, now: float) -> None:
        book(part, site, -1, now)
        if state.net[part, site] >= 0:
            hand_over(part, site, by, now)
            return
        if not free:
            free.append(len(asker))
            asker.append(0)
            behind.append(_NONE)
        entry = free.pop()
        asker[entry] = by
        if state.net[part, site] == -1:
            state.line[part, site, 0] = entry
        else:
            behind[state.line[part, site, 1]] = entry
        state.line[part, site, 1] = entry

    systems = len(net.site_of)
    rate = net.failing[-1] * systems
    failure = now + random.standard_exponential() / rate if rate > 0 else math.inf
    while min(failure, arrivals[0][0]) < end:
        if arrivals[0][0] <= failure:
            now, part, site = heapq.heappop(arrivals)
            book(part, site, 1, now)
            if state.net[part, site] <= 0:
                entry = state.line[part, site, 0]
                state.line[part, site, 0] = behind[entry]
                free.append(entry)
                hand_over(part, site, asker[entry], now)
            continue
        now = failure
        failure += random.standard_exponential() / rate
        part = np.searchsorted(net.failing[:-1], random.random() * net.failing[-1], "right")
        by = int(random.random() * systems)
        if state.holes[by] > 0 and net.failures != Failures.CONSTANT:
            absent = random.random() * net.quantity[part] < state.missing[part, by]
            if absent or net.failures == Failures.OPERATING:
                continue
        if state.holes[by] == 0:
            state.since[by] = now
        state.holes[by] += 1
        state.missing[part, by] += 1
        site = net.site_of[by]
        while True:
            request(part, site, by, now)
            if site != DEPOT and random.random() >= net.local_repair[part]:
                by, site = _REPAIR - site, DEPOT
                continue
            cause = _cause(net.after, net.share, part, random)
            if cause == NO_PARENT:
                repair(part, site, now)
                break
            part, by = cause, _REPAIR
    for system in range(systems):
        if state.holes[system] > 0:
            site = net.site_of[system]
            _count_downtime(state.downtime, state.period, site, state.since[system], end)


@kernel
def _cause(after: Ints, share: Floats, part: int, random: np.random.Generator) -> int:
    """The sub-part that this failure of an assembly needs, if any."""
    inner = part + 1
    if inner < after[part]:
        draw = random.random()
        while inner < after[part]:
            draw -= share[inner]
            if draw < 0:
                return inner
            inner = after[inner]
    return NO_PARENT

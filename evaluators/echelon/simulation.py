"""An event simulation of a supply network, which follows every part and every system.

It shares no formula with the evaluators. Every queue is served first come, first served; repair
shops have ample capacity; and a repair that needs a sub-part starts when that is at hand. The units
of a burst have one cause: they take the same way, and the same time for each step of it.
"""

import heapq
import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated, Any, NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Ints2, Records, starts_of
from evaluators.echelon.long_run import SiteService
from evaluators.echelon.network import DEPOT, SupplyNetwork
from evaluators.jit.decorators import kernel, subkernel
from evaluators.sampling import REPAIR_TIMES, repair_time

WARM_UP = 10
"""A run starts with full shelves, and has forgotten them after so many resupply times."""


class Failures(IntEnum):
    """Which parts can fail."""

    CONSTANT = 0
    """Demand goes on whatever is missing, as METRIC assumes."""
    INSTALLED = 1
    """All but the missing ones, as the interval evaluators assume."""
    OPERATING = 2
    """Only those of systems that are up."""


class Recorded(NamedTuple):
    """Recorded demands, in the order of their times. They come on top of the random ones."""

    time: Floats
    point: Ints
    """The stock point's index in a flattened stock."""


NOTHING_RECORDED = Recorded(np.zeros(0), np.zeros(0, np.int64))


@dataclass(frozen=True)
class RunTerms:
    warm_up: float
    period: float
    periods: int
    failures: Failures = Failures.INSTALLED
    repair_times: str = "exponential"

    @property
    def length(self) -> float:
        """The time that a run simulates, with its warm-up."""
        return self.warm_up + self.period * self.periods


@dataclass(frozen=True)
class ObservedPeriods:
    availability: Floats
    """By period and fleet, the mean share of its systems that were up."""
    service: SiteService
    """The mean over all periods."""
    demand: Floats
    """By part and site, the units that systems asked for."""


class _Network(NamedTuple):
    """The network as the kernels read it."""

    bursts: Floats
    """The cumulative sum over the stock points of the rate at which bursts of demand arrive."""
    burst: Floats
    fleet_start: Ints
    """By site, its first fleet; and by fleet, its first system."""
    system_start: Ints
    quantity: Floats2
    share: Floats2
    supplier: Ints
    ship_time: Floats
    local_repair: Floats
    repair_time: Floats
    bought: Floats
    purchase_time: Floats
    inner_start: Ints
    inner: Ints
    inner_share: Floats
    shipping: int
    repairing: int
    failures: int


_SHELF = np.dtype(
    [
        # The stock on hand less the backorders, and those of them that systems wait for.
        ("net", np.int64), ("awaited", np.int64),
        # Their integrals up to the last change.
        ("changed", float), ("backorders", float), ("waiting", float),
        # The first and the last request that waits.
        ("head", np.int64), ("tail", np.int64),
        ("asked", float), ("missed", float),
    ]
)  # fmt: skip


class _State(NamedTuple):
    shelves: Annotated[Records, _SHELF]
    """By place in a flattened stock."""
    missing: Ints2
    """By part and system."""
    missing_units: Ints
    """By system, the units that it lacks. The next two are by system too."""
    since: Floats
    """The time at which the system last went down."""
    fleet_of: Ints
    downtime: Floats2
    """By period and fleet."""
    period: float


# A request comes from a stock point (its place), from a system (below `_NONE` by its number), or
# from the demand of a site that has no systems.
_NONE = -1


def simulate(
    network: SupplyNetwork,
    stock: Ints,
    run: RunTerms,
    random: np.random.Generator,
    drawn: Floats | None = None,
    recorded: Recorded = NOTHING_RECORDED,
) -> ObservedPeriods:
    """One run, which starts with full shelves and is measured from time 0, after its warm-up.

    `drawn` is the demand that comes at random, if not all of the network's does.
    """
    fleets, burst = network.fleets, network.burst
    per_unit = np.divide(np.log1p(burst), burst, out=np.ones(burst.shape), where=burst > 0)
    arrays = _Network(
        np.cumsum((network.rate if drawn is None else drawn) * per_unit),
        burst.ravel(),
        network.fleet_start,
        starts_of(fleets.assets),
        np.ascontiguousarray(fleets.quantity),
        np.ascontiguousarray(fleets.share),
        network.supplier,
        network.ship_time,
        network.local_repair.ravel(),
        network.repair_time.ravel(),
        network.flows.bought,
        network.purchase_time,
        network.inner_start,
        *network.structure[1:],
        REPAIR_TIMES.index("fixed" if network.fixed_shipping else "exponential"),
        REPAIR_TIMES.index(run.repair_times),
        int(run.failures),
    )
    systems, shelves = int(fleets.assets.sum()), np.zeros(stock.size, _SHELF)
    shelves["net"] = stock.ravel()
    state = _State(
        shelves,
        np.zeros((len(stock), systems), np.int64),
        np.zeros(systems, np.int64),
        np.zeros(systems),
        np.repeat(np.arange(len(fleets.assets)), fleets.assets),
        np.zeros((run.periods, len(fleets.assets))),
        float(run.period),
    )
    end = float(run.period * run.periods)
    _run(arrays, state, recorded, -float(run.warm_up), end, random)
    seen = shelves.reshape(stock.shape)
    service = SiteService(
        seen["backorders"] / end, seen["waiting"] / end, seen["missed"] / seen["asked"].clip(1)
    )
    availability = 1 - state.downtime / (run.period * fleets.assets)
    return ObservedPeriods(availability, service, seen["asked"])


@subkernel
def _count_downtime(state: _State, system: int, end: float) -> None:
    start, period = state.since[system], state.period
    for index in range(int(max(start, 0.0) / period), len(state.downtime)):
        if index * period >= end:
            break
        down = min(end, (index + 1) * period) - max(start, index * period)
        state.downtime[index, state.fleet_of[system]] += down


@subkernel
def _accumulate(shelf: Any, now: float) -> None:
    """Bring the shelf's integrals of backorders up to this time."""
    passed = max(now, 0.0) - shelf.changed
    shelf.backorders += max(-shelf.net, 0) * passed
    shelf.waiting += shelf.awaited * passed
    shelf.changed += passed


@kernel
def _run(
    net: _Network, state: _State, recorded: Recorded, start: float, end: float,
    random: np.random.Generator,
) -> None:  # fmt: skip
    """Failures are drawn at the full rate, and those of parts that cannot fail are dropped."""
    arrivals, sites = [(math.inf, 0)], len(net.supplier)
    # Waiting requests form linked lists, and so do the entries that are free again.
    requests, behind, free = [(0, 0.0)], [_NONE], [0]

    def hand_over(point: int, to: int, delay: float, now: float) -> None:
        if to > _NONE:
            heapq.heappush(arrivals, (now + delay, to))
        else:
            state.shelves[point].awaited -= 1
        if to < _NONE:
            system = _NONE - 1 - to
            state.missing[point // sites, system] -= 1
            state.missing_units[system] -= 1
            if state.missing_units[system] == 0 and now > state.since[system]:
                _count_downtime(state, system, now)

    def request(point: int, by: int, delay: float, now: float) -> None:
        shelf = state.shelves[point]
        _accumulate(shelf, now)
        shelf.net -= 1
        if by <= _NONE:
            shelf.awaited += 1
            shelf.asked += now >= 0
            shelf.missed += now >= 0 and shelf.net < 0
        if shelf.net >= 0:
            hand_over(point, by, delay, now)
            return
        if not free:
            free.append(len(requests))
            requests.append((0, 0.0))
            behind.append(_NONE)
        entry = free.pop()
        requests[entry] = by, delay
        if shelf.net == -1:
            shelf.head = entry
        else:
            behind[shelf.tail] = entry
        shelf.tail = entry

    rate, replayed = net.bursts[-1], 0
    failure = start + random.standard_exponential() / rate if rate > 0 else math.inf
    while True:
        record = recorded.time[replayed] if replayed < len(recorded.time) else math.inf
        now = min(failure, record, arrivals[0][0])
        if now >= end:
            break
        if now == arrivals[0][0]:
            point = heapq.heappop(arrivals)[1]
            shelf = state.shelves[point]
            _accumulate(shelf, now)
            shelf.net += 1
            if shelf.net <= 0:
                entry = shelf.head
                shelf.head = behind[entry]
                free.append(entry)
                to, delay = requests[entry]
                hand_over(point, to, delay, now)
            continue
        if now == record:
            point, size = recorded.point[replayed], 1
            replayed += 1
        else:
            failure += random.standard_exponential() / rate
            point = _first_above(net.bursts, random.random() * rate)
            size = _burst_size(net.burst[point], random)
        part, site, units = point // sites, point % sites, 0
        for _ in range(size):
            system = _NONE
            if net.fleet_start[site] < net.fleet_start[site + 1]:
                system = _failing_system(net, state, part, site, now, random)
                if system == _NONE:
                    continue
            units += 1
            request(point, _NONE - 1 - system, 0.0, now)
        while units:
            source, delay = _next_step(net, point, random)
            for _ in range(units):
                if source == _NONE:
                    heapq.heappush(arrivals, (now + delay, point))
                else:
                    request(source, point, delay, now)
            point, units = source, units * (source != _NONE)
    for system in range(len(state.missing_units)):
        if state.missing_units[system] > 0:
            _count_downtime(state, system, end)
    for point in range(len(state.shelves)):
        _accumulate(state.shelves[point], end)


@subkernel
def _first_above(accumulated: Floats, draw: float) -> int:
    """The first index at which the cumulative sum exceeds the draw."""
    low, high = 0, len(accumulated) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if draw < accumulated[middle] else (middle + 1, high)
    return low


@subkernel
def _burst_size(burst: float, random: np.random.Generator) -> int:
    """Draw a size from the logarithmic law, as a geometric size with a random ratio."""
    if burst <= 0:
        return 1
    ratio = -math.expm1(-math.log1p(burst) * random.random())
    return 1 + int(-random.standard_exponential() / math.log(max(ratio, 1e-300)))


@subkernel
def _failing_system(
    net: _Network, state: _State, part: int, site: int, now: float, random: np.random.Generator
) -> int:
    """Take the part out of one of the site's systems, unless it cannot fail there."""
    fleet, draw = net.fleet_start[site], random.random()
    while fleet + 1 < net.fleet_start[site + 1] and draw >= net.share[part, fleet]:
        draw -= net.share[part, fleet]
        fleet += 1
    first = net.system_start[fleet]
    system = first + int(random.random() * (net.system_start[fleet + 1] - first))
    if state.missing_units[system] > 0 and net.failures != Failures.CONSTANT:
        absent = random.random() * net.quantity[part, fleet] < state.missing[part, system]
        if absent or net.failures == Failures.OPERATING:
            return _NONE
    if state.missing_units[system] == 0:
        state.since[system] = now
    state.missing_units[system] += 1
    state.missing[part, system] += 1
    return int(system)


@subkernel
def _next_step(net: _Network, point: int, random: np.random.Generator) -> tuple[int, float]:
    """Route a failed unit at this point. Returns the point that is asked for a spare, if any, and
    the time from when that spare is at hand until a unit is back on the shelf."""
    part, site = divmod(point, len(net.supplier))
    if site != DEPOT and random.random() >= net.local_repair[point]:
        shipping = net.ship_time[site] * repair_time(net.shipping, random)
        return point - site + net.supplier[site], shipping
    if site == DEPOT and net.bought[part] > 0 and random.random() < net.bought[part]:
        return _NONE, net.purchase_time[part]
    delay, draw = net.repair_time[point] * repair_time(net.repairing, random), random.random()
    for entry in range(net.inner_start[part], net.inner_start[part + 1]):
        draw -= net.inner_share[entry]
        if draw < 0:
            return net.inner[entry] * len(net.supplier) + site, delay
    return _NONE, delay

"""An event simulation that follows each unit, and shares no formula with the other evaluators."""

from dataclasses import astuple
from heapq import heappop, heappush
from typing import Any

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints
from evaluators.closed_loop.network import LoopPerformance, Plan, RepairNetwork
from evaluators.jit.decorators import kernel, subkernel
from evaluators.sampling import REPAIR_TIMES, repair_time

_FAILURE, _REPAIR, _ARRIVAL = range(3)
_MACHINES, _FAILURE_RATE, _REPAIR_RATE, _LOCAL_REPAIR, _TRANSPORT = range(5)
_FEWEST_FAILURES, _MOST_FAILURES, _TURNOVERS = 1e5, 1e6, 500
_WARM_UP = 0.25


def default_length(network: RepairNetwork, plan: Plan) -> float:
    """Long enough for all units to go round many times, within limits on the work."""
    demand = np.array([base.demand for base in network.bases])
    units = plan.stock[1:] + [base.machines for base in network.bases]
    transport = max(base.transport_time for base in network.bases)
    turnover = max((units / demand).max(), plan.stock[0] / demand.sum(), transport)
    failures = np.clip(_TURNOVERS * turnover * demand.sum(), _FEWEST_FAILURES, _MOST_FAILURES)
    return float(failures / demand.sum())


def simulate(
    network: RepairNetwork,
    plan: Plan,
    length: float,
    random: np.random.Generator,
    repair_times: str = "exponential",
) -> LoopPerformance:
    """One run, measured for `length` after a warm-up."""
    sites = [(0, 0.0, network.depot_repair_rate, 0.0, 0.0), *map(astuple, network.bases)]
    start = _WARM_UP * default_length(network, plan)
    times = np.zeros((3, len(sites)))
    _run(
        np.array(sites, dtype=np.float64),
        plan.stock.astype(np.int64),
        plan.repairers.astype(np.int64),
        (start, start + length),
        REPAIR_TIMES.index(repair_times),
        random,
        *times,
    )
    stopped, running, repairing = times / length
    all_run = np.maximum(1 - stopped, 0.0)
    return LoopPerformance(
        float(network.weights @ all_run[1:]),
        all_run[1:],
        running[1:],
        repairing / np.maximum(plan.repairers, 1),
    )


@subkernel
def _measured(since: float, until: float, window: tuple[float, float]) -> float:
    return max(min(until, window[1]) - max(since, window[0]), 0.0)


@kernel
def _run(
    sites: Floats2,
    shelf: Ints,
    idle: Ints,
    window: tuple[float, float],
    law: int,
    random: np.random.Generator,
    stopped: Floats,
    running: Floats,
    repairing: Floats,
) -> None:
    """Add up, per site, the time with a machine stopped, machine time and repair time.

    A negative `shelf` counts stopped machines, or at the depot waiting orders, whose bases stand
    in `orders`. Negative `idle` repairers count the units that wait for one.
    """
    events: list[tuple[float, Any, Any]] = [(window[1], np.int64(_ARRIVAL), np.int64(0))]
    orders = [site for _, _, site in events[1:]]
    stopped_at = np.zeros(len(sites))

    def schedule(due: float, event: int, site: int) -> None:
        heappush(events, (due, np.int64(event), np.int64(site)))

    def start_machine(now: float, site: int) -> None:
        due = now + random.standard_exponential() / sites[site, _FAILURE_RATE]
        running[site] += _measured(now, due, window)
        schedule(due, _FAILURE, site)

    def start_repair(now: float, site: int) -> None:
        due = now + repair_time(law, random) / sites[site, _REPAIR_RATE]
        repairing[site] += _measured(now, due, window)
        schedule(due, _REPAIR, site)

    def ship(now: float, site: int) -> None:
        schedule(now + random.standard_exponential() * sites[site, _TRANSPORT], _ARRIVAL, site)

    def receive(now: float, site: int) -> None:
        shelf[site] += 1
        if shelf[site] <= 0:
            start_machine(now, site)
        if shelf[site] == 0:
            stopped[site] += _measured(stopped_at[site], now, window)

    def fail(now: float, site: int) -> None:
        shelf[site] -= 1
        if shelf[site] >= 0:
            start_machine(now, site)
        elif shelf[site] == -1:
            stopped_at[site] = now
        shop = site if random.random() < sites[site, _LOCAL_REPAIR] else 0
        idle[shop] -= 1
        if idle[shop] >= 0:
            start_repair(now, shop)
        if shop == 0:
            shelf[0] -= 1
            if shelf[0] >= 0:
                ship(now, site)
            else:
                orders.append(site)

    def finish_repair(now: float, site: int) -> None:
        idle[site] += 1
        if idle[site] <= 0:
            start_repair(now, site)
        if site:
            receive(now, site)
        else:
            shelf[0] += 1
            if shelf[0] <= 0:
                ship(now, orders.pop(0))

    for base in range(1, len(sites)):
        spares, shelf[base] = shelf[base], -int(sites[base, _MACHINES])
        for _ in range(spares - shelf[base]):
            schedule(0.0, _ARRIVAL, base)
    while events[0][0] < window[1]:
        now, event, site = heappop(events)
        if event == _FAILURE:
            fail(now, site)
        elif event == _REPAIR:
            finish_repair(now, site)
        else:
            receive(now, site)
    for base in range(1, len(sites)):
        if shelf[base] < 0:
            stopped[base] += _measured(stopped_at[base], window[1], window)

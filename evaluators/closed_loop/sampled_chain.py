"""A simulation of the exact Markov chain that is made for precision, to check plans with.

Let x be the number of a base's units that are away: in its shop, owed by the depot or in transport.
It moves one step at a time, so in the long run

    P(x + 1) * E[rate of returns | x + 1] = P(x) * E[rate of departures | x].

The simulation estimates only these conditional rates, and P follows from them. That has far less
variance than the share of the simulated time in which all machines run. Each state is held for its
mean time, which removes more. It needs exponential times; `simulation.py` does not.
"""

from dataclasses import astuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Floats3, Ints, starts_of
from evaluators.closed_loop.network import LoopPerformance, Plan, RepairNetwork, performance
from evaluators.confidence import half_width
from evaluators.jit.decorators import kernel, subkernel

_BATCHES, _WARM_UP_BATCHES = 30, 5
_SEED = 20_050_701
"""Any constant would do. The same plan always gets the same estimate."""
_MACHINES, _FAILURE_RATE, _REPAIR_RATE, _LOCAL_REPAIR, _TRANSPORT = range(5)
_TIME, _DEPARTURES, _RETURNS = range(3)


def estimate(network: RepairNetwork, plan: Plan, events: int) -> tuple[LoopPerformance, float]:
    """Simulate one run. Also returns the total's 95% half-width, by the jackknife over batches."""
    bases = list(map(astuple, network.bases))
    units: Ints = plan.stock[1:] + np.array([base.machines for base in network.bases])
    starts = starts_of(units + 1)
    sums = np.zeros((_WARM_UP_BATCHES + _BATCHES, 3, starts[-1]))
    _run(
        np.array(bases, dtype=np.float64),
        float(network.depot_repair_rate),
        plan.stock.astype(np.int64),
        plan.repairers.astype(np.int64),
        starts,
        events // len(sums),
        np.random.default_rng(_SEED),
        sums,
    )
    batches = sums[_WARM_UP_BATCHES:]
    whole = batches.sum(axis=0, keepdims=True)
    samples = np.concatenate([whole, whole - batches])
    availability, working = np.empty((2, len(bases), len(samples)))
    for index, base in enumerate(network.bases):
        away = _distribution(samples[:, :, starts[index] : starts[index + 1]])
        running = np.minimum(base.machines, np.arange(units[index], -1, -1))
        availability[index], working[index] = away @ (running == base.machines), away @ running
    without_each_batch = network.weights @ availability[:, 1:]
    return (
        performance(network, plan, availability[:, 0], working[:, 0]),
        float(half_width((_BATCHES - 1) * without_each_batch)),
    )


def _distribution(sums: Floats) -> Floats:
    """For each sample, P(x) over the levels of one base that the sample has visited."""
    time, departures, returns = sums.transpose(1, 0, 2)
    is_linked = (departures[:, :-1] > 0) & (returns[:, 1:] > 0)
    ratios = np.ones(is_linked.shape)
    np.divide(
        departures[:, :-1] * time[:, 1:], returns[:, 1:] * time[:, :-1], out=ratios, where=is_linked
    )
    logs = np.pad(np.cumsum(np.log(ratios), axis=1), ((0, 0), (1, 0)))
    logs[time <= 0] = -np.inf
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


@subkernel
def _set_rate(tree: Floats, site: int, rate: float) -> None:
    """The second half of the tree holds the sites' rates; node i is the sum of 2i and 2i + 1."""
    node = len(tree) // 2 + site
    tree[node] = rate
    while node > 1:
        node //= 2
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@subkernel
def _draw_site(tree: Floats, uniform: float) -> tuple[int, float]:
    """A site in proportion to its rate, and a point that is uniform between 0 and that rate."""
    node, point = 1, uniform * tree[1]
    while node < len(tree) // 2:
        node *= 2
        if point >= tree[node] and tree[node + 1] > 0:
            point -= tree[node]
            node += 1
    return node - len(tree) // 2, point


@kernel
def _run(
    bases: Floats2,
    depot_rate: float,
    stock: Ints,
    repairers: Ints,
    starts: Ints,
    batch_events: int,
    random: np.random.Generator,
    sums: Floats3,
) -> None:
    """Add up, by batch and by each base's level x, the time and the integrals of both rates.

    A base's sums are brought up to date only when its state changes. The depot is the last site.
    """
    depot = len(bases)
    tree, queue = np.zeros(2 * (depot + 1)), np.zeros(starts[-1], np.int64)
    away, in_shop, in_transport = np.zeros((3, depot), np.int64)
    failing, repairing, arriving, updated, updated_empty = np.zeros((5, depot))
    in_repair = first = last = 0
    now = empty_time = depot_output = 0.0

    def record(batch: int, base: int) -> None:
        """Without transport, an order that the depot fills from stock is no departure."""
        level, time = starts[base] + away[base], now - updated[base]
        delayed = time if bases[base, _TRANSPORT] > 0 else empty_time - updated_empty[base]
        local = bases[base, _LOCAL_REPAIR]
        sums[batch, _TIME, level] += time
        sums[batch, _DEPARTURES, level] += failing[base] * (local * time + (1 - local) * delayed)
        sums[batch, _RETURNS, level] += (repairing[base] + arriving[base]) * time
        updated[base], updated_empty[base] = now, empty_time

    def set_rates(base: int) -> None:
        running = bases[base, _MACHINES] - max(away[base] - stock[base + 1], 0)
        failing[base] = running * bases[base, _FAILURE_RATE]
        repairing[base] = min(in_shop[base], repairers[base + 1]) * bases[base, _REPAIR_RATE]
        arriving[base] = in_transport[base] / bases[base, _TRANSPORT] if in_transport[base] else 0.0
        _set_rate(tree, base, failing[base] + repairing[base] + arriving[base])

    def ship(base: int) -> None:
        if bases[base, _TRANSPORT] > 0:
            in_transport[base] += 1
        else:
            away[base] -= 1

    for base in range(depot):
        set_rates(base)
    for batch in range(len(sums)):
        for _ in range(batch_events):
            held = 1 / tree[1]
            now += held
            empty_time += held * (in_repair >= stock[0])
            if in_repair > stock[0] and bases[queue[first], _TRANSPORT] == 0:
                sums[batch, _RETURNS, starts[queue[first]] + away[queue[first]]] += (
                    depot_output * held
                )
            base, point = _draw_site(tree, random.random())
            before = in_repair
            if base == depot:
                in_repair -= 1
                if in_repair >= stock[0]:
                    base, first = queue[first], (first + 1) % len(queue)
                    record(batch, base)
                    ship(base)
            else:
                record(batch, base)
                if point < failing[base] * bases[base, _LOCAL_REPAIR]:
                    away[base] += 1
                    in_shop[base] += 1
                elif point < failing[base]:
                    away[base] += 1
                    in_repair += 1
                    if in_repair <= stock[0]:
                        ship(base)
                    else:
                        queue[last], last = base, (last + 1) % len(queue)
                elif point < failing[base] + repairing[base]:
                    away[base] -= 1
                    in_shop[base] -= 1
                elif in_transport[base]:
                    away[base] -= 1
                    in_transport[base] -= 1
            if base != depot:
                set_rates(base)
            if in_repair != before:
                depot_output = depot_rate * min(in_repair, repairers[0])
                _set_rate(tree, depot, depot_output)
        for base in range(depot):
            record(batch, base)

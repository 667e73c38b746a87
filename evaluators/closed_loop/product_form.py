"""The product-form approximation of "Closed loop two-echelon repairable item systems".

With k_l depot backorders of base l, k their sum and N_l the base's machines and spares,

    P(k_1, ..., k_L) is proportional to D(k) * product over l of a_l(k_l),
    a_l(i + 1) / a_l(i) = (1 - local_repair) * throughput_l(N_l - i) / (i + 1),
    D(k + 1) / D(k) = (k + 1) / (depot repair rate * min(repairers, depot stock + k + 1)),

where throughput_l(n) is the failure rate of base l with n units and an instant depot. The one
approximation is a further factor in D(1) / D(0): the chance that an order which finds no backlog
finds no stock either. It is exact when the depot holds no stock. The bases meet only in k, so one
convolution forward and one split backward give what the paper's Algorithm 4 gives.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats
from evaluators.closed_loop.convolution import (
    NEGLIGIBLE,
    Weights,
    convolve,
    distribution,
    split,
    unrewarded,
)
from evaluators.closed_loop.network import Base, LoopPerformance, Plan, RepairNetwork, performance
from evaluators.jit.decorators import kernel

NO_BACKORDERS = unrewarded(np.empty(0))
ENDLESS = 2**40
"""Stands for infinity, as a depot's stock or repairers."""


class Orders(NamedTuple):
    """One base as the depot sees it: a_l, rewarded with availability, and its rate of orders."""

    backorders: Weights
    flow: float


@dataclass(frozen=True)
class Loop:
    """A base with an instant depot, by the number of its units, from 0 up."""

    base: Base
    throughput: Floats
    availability: Floats

    def orders(self, stock: int, weight: float = 1.0) -> Orders:
        """The base's factor in the product form, with its availability counted `weight` times."""
        units = self.base.machines + stock
        sent = (1 - self.base.local_repair) * self.throughput[units:0:-1]
        ratios = sent / np.arange(1, units + 1) if sent[0] else np.empty(0)
        reward = weight * self.availability[units::-1][: len(ratios) + 1]
        return Orders(Weights(ratios, reward), float(sent[0]))


@dataclass(frozen=True)
class Depot:
    """The depot under a plan."""

    repair_rate: float
    stock: int
    repairers: int

    def ratios(self, size: int) -> Floats:
        """The first ratios of D, before the chance of a stockout is applied."""
        waiting = np.arange(1, size + 1)
        return waiting / (self.repair_rate * np.minimum(self.repairers, self.stock + waiting))

    def longest_backlog(self, flow: float, units: int) -> int:
        """The longest backlog that is not negligible, if orders come no faster than `flow`."""
        if flow == 0:
            return 0
        decay = np.cumsum(np.log(flow * self.ratios(units) / np.arange(1, units + 1)))
        return min(units, 1 + int(np.count_nonzero(decay > np.log(NEGLIGIBLE))))

    def backlog(self, backorders: Weights, flow: float) -> Floats:
        """The distribution of the number of backorders, given the convolution of all bases."""
        ratios = backorders.ratios * self.ratios(len(backorders.ratios))
        ratios[:1] *= stockout(flow / self.repair_rate, self.stock, self.repairers)
        return distribution(ratios)


@kernel
def stockout(load: float, stock: int, repairers: int) -> float:
    """P(n = stock | n <= stock) for the length n of an M/M/c queue: the paper's equation 23.

    q(0) = 1,   q(s) = load q(s - 1) / (min(s, repairers) + load q(s - 1)).
    """
    if stock == ENDLESS:
        return 1 - repairers / load if load > repairers else 0.0
    chance = 1.0
    for count in range(1, stock + 1):
        chance = load * chance / (min(count, repairers) + load * chance)
    return chance


def loop(base: Base, repairers: int, most_stock: int) -> Loop:
    """Solve the base's own closed network of machines, repair shop and transport."""
    units = base.machines + most_stock
    count = np.arange(1, units + 1)
    away = NO_BACKORDERS
    if base.local_repair > 0:
        away = unrewarded(base.local_repair / (base.repair_rate * np.minimum(count, repairers)))
    if (transport := (1 - base.local_repair) * base.transport_time) > 0:
        away = convolve(away, unrewarded(transport / count), units)
    all_run = (np.arange(units + 1) >= base.machines).astype(np.float64)
    on_site = Weights(1 / (base.failure_rate * np.minimum(count, base.machines)), all_run)
    whole = convolve(on_site, away, units)
    return Loop(base, np.append(0.0, 1 / whole.ratios), whole.reward)


def running_sums(bases: Sequence[Orders], longest: int) -> list[Weights]:
    """The convolutions of the first 0, 1, ..., all bases."""
    return list(
        accumulate(
            bases,
            lambda total, base: convolve(base.backorders, total, longest),
            initial=NO_BACKORDERS,
        )
    )


def is_exact(network: RepairNetwork, depot_stock: float) -> bool:
    """Whether the product form is exact: the depot holds no stock, or is sent nothing."""
    return bool(depot_stock == 0) or all(base.local_repair == 1 for base in network.bases)


def evaluate(network: RepairNetwork, plan: Plan) -> LoopPerformance:
    """The approximate performance of a plan, in time at most quadratic in the population."""
    stock, repairers = plan.stock.tolist(), plan.repairers.tolist()
    depot = Depot(network.depot_repair_rate, stock[0], repairers[0])
    loops = list(map(loop, network.bases, repairers[1:], stock[1:]))
    bases = list(map(Loop.orders, loops, stock[1:]))
    flow = sum(base.flow for base in bases)
    units = sum(len(base.backorders.ratios) for base in bases)
    sums = running_sums(bases, depot.longest_backlog(flow, units))
    backlog = depot.backlog(sums[-1], flow)
    availability, working = np.empty((2, len(bases)))
    for index in reversed(range(len(bases))):
        backorders = bases[index].backorders
        own, backlog = split(backorders, sums[index], backlog)
        availability[index] = own @ backorders.reward
        failures = own @ loops[index].throughput[::-1][: len(own)]
        working[index] = failures / network.bases[index].failure_rate
    return performance(network, plan, availability, working)

"""Waiting times, costs and loans of one stock, by any evaluator."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.pooling.blocking import pool
from evaluators.pooling.decomposition import decomposed_empty
from evaluators.pooling.exact import exact_empty, fits
from evaluators.pooling.network import LendingNetwork, Part
from evaluators.pooling.sampled_chain import briefly_simulated_empty, simulated_empty
from evaluators.pooling.scaling import scaled_empty

SIMULATION, BRIEF_SIMULATION = "simulation", "brief-simulation"
EVALUATORS: dict[str, Callable[[Floats, Ints, Ints], Floats]] = {
    "exact": exact_empty,
    "av": lambda load, order, stock: decomposed_empty(load, order, stock, 1),
    "ert": lambda load, order, stock: decomposed_empty(load, order, stock, 2),
    "ipp": lambda load, order, stock: decomposed_empty(load, order, stock, 3),
    "scaling": scaled_empty,
    SIMULATION: simulated_empty,
    BRIEF_SIMULATION: briefly_simulated_empty,
}
AUTO_STATES = 2_000_000
"""`auto` is exact up to this many states, a second or two of work. Beyond, it simulates."""
_LIGHT_LOAD = 10.0
"""Above this total load the sweeps grow in number, and `auto` allows fewer states."""
BEST_APPROXIMATION = "ipp"


@dataclass(frozen=True)
class PoolPerformance:
    """Long-run measures of one part. Waits are means over all its demands; costs are rates."""

    evaluator: str
    served: Floats
    """The probability that a demand at h is served by site i, at [i, h]."""
    blocking: float
    transfer_wait: float
    stockout_wait: float
    """The emergency time that is charged to demands which find every site empty."""
    queue_wait: float
    """The time that those demands really wait as backorders."""
    holding_cost: float
    transfer_cost: float
    emergency_cost: float

    @property
    def wait(self) -> float:
        """The mean wait of a demand."""
        return self.transfer_wait + self.stockout_wait

    @property
    def cost(self) -> float:
        """All costs per unit of time."""
        return self.holding_cost + self.transfer_cost + self.emergency_cost


def chosen_evaluator(evaluator: str, part: Part, stock: Ints) -> str:
    """Resolve `auto` to the exact chain or to simulation, by the size of the chain."""
    if evaluator != "auto":
        return evaluator
    states = int(AUTO_STATES / max(part.total_load / _LIGHT_LOAD, 1.0))
    return "exact" if part.rate == 0 or fits(stock, states) else SIMULATION


def evaluate(
    network: LendingNetwork, part: Part, stock: Ints, evaluator: str = "auto"
) -> PoolPerformance:
    """Blocking is exact under every evaluator; they differ in who serves the other demands."""
    total = int(stock.sum())
    holding_cost = part.holding_cost * total
    served = np.zeros(network.time.shape)
    name = chosen_evaluator(evaluator, part, stock)
    if part.rate == 0:
        return PoolPerformance(name, served, 0.0, 0.0, 0.0, 0.0, holding_cost, 0.0, 0.0)
    whole = pool(part, total)
    empty = EVALUATORS[name](part.load, network.order, stock)
    ranked = np.maximum(-np.diff(empty, axis=1, prepend=1.0), 0.0) * whole.unqueued
    np.put_along_axis(served.T, network.order, ranked, axis=1)
    flows = served * part.demand
    return PoolPerformance(
        evaluator=name,
        served=served,
        blocking=whole.blocking,
        transfer_wait=float((flows * network.time).sum()) / part.rate,
        stockout_wait=whole.blocking * part.emergency_time,
        queue_wait=whole.backorders / part.rate,
        holding_cost=holding_cost,
        transfer_cost=float((flows * network.cost).sum()),
        emergency_cost=part.rate * whole.blocking * part.emergency_cost,
    )

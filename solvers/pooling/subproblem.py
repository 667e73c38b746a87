"""The problem of one part, as branch and bound solves it. With S its stock at each site:

    minimise    cost_weight cost(S) + wait_dual wait(S) + stock_dual sum(S) + site_duals by_site(S)
    subject to  wait(S) <= max_wait

That is the pricing problem where `max_wait` is infinite, and the papers' problem where the duals
are 0. The chance that every site is empty depends on the total stock alone. So once the total is
fixed, only the transfers depend on where the spares are. Their priced value is the first "penalty",
and their time, if the wait is limited, is the second.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.pooling.bounds import rising
from solvers.pooling.stocking import CostAndWait, PartStocking
from solvers.result import LIMIT_TOLERANCE, exceeds


@dataclass(frozen=True)
class FixedTotal:
    """The subproblem at one total. A stock is worth `value` + `scale` x its first penalty."""

    size: int
    loss: float
    """Erlang's loss probability for the part's whole demand and this total."""
    value: float
    scale: float
    wait_slack: float
    """The largest second penalty with which the wait is within its limit."""

    def cutoffs(self, value: float) -> Floats:
        """The cutoff on each penalty for a stock to be feasible and cheaper than `value`."""
        first = (value - self.value) / self.scale
        return np.array([first] if self.wait_slack == math.inf else [first, self.wait_slack])


@dataclass(frozen=True)
class Subproblem:
    stocking: PartStocking
    cost_weight: float = 1.0
    wait_dual: float = 0.0
    max_wait: float = math.inf
    stock_dual: float = 0.0
    site_duals: Floats | None = None
    """The duals of the measures of `PartStocking.by_site`, in that shape."""

    def value(self, found: CostAndWait, stock: Ints) -> float:
        """The objective at this stock; infinite if the stock waits too long."""
        if exceeds(found.wait, self.max_wait):
            return math.inf
        value = self.cost_weight * found.cost + self.wait_dual * found.wait
        if self.site_duals is not None:
            value += float((self.site_duals * self.stocking.by_site(stock)).sum())
        return value + self.stock_dual * int(stock.sum())

    @cached_property
    def _per_demand(self) -> Floats:
        """By site, the dual of one demand that its shelf does not meet, and of a demand's wait."""
        demand = self.stocking.part.demand
        duals = np.zeros((2, len(demand))) if self.site_duals is None else self.site_duals
        return np.divide(duals, demand, out=np.zeros(duals.shape), where=demand > 0)

    @cached_property
    def penalties(self) -> Floats:
        """The penalties of one transfer, as `evaluators/pooling/bounds.py` takes them."""
        network, rate = self.stocking.network, self.stocking.part.rate or 1.0
        time = network.ranked_time
        priced = self.cost_weight * network.ranked_cost + self.wait_dual / rate * time
        unfilled_dual, wait_dual = self._per_demand[:, :, None]
        priced = priced + wait_dual * time + unfilled_dual * (np.arange(len(time)) > 0)
        return np.stack([rising(priced), *([time] if self.max_wait < math.inf else [])])

    def holding(self, size: int) -> float:
        """The priced cost of holding this total: a lower bound for it and every larger one."""
        return (self.cost_weight * self.stocking.part.holding_cost + self.stock_dual) * size

    def total(self, size: int) -> FixedTotal:
        part = self.stocking.part
        whole = self.stocking.total(size)
        stockout_wait = whole.blocking * part.emergency_time
        stockout_cost = whole.blocking * part.rate * part.emergency_cost
        value = self.holding(size) + self.cost_weight * stockout_cost
        if self.site_duals is not None:
            unfilled_dual, wait_dual = self._per_demand @ part.demand
            value += unfilled_dual * whole.blocking + wait_dual * stockout_wait
        scale = max(whole.unqueued, 1e-100) / part.resupply_time
        slack = (
            (self.max_wait * (1 + 2 * LIMIT_TOLERANCE) - stockout_wait) * (part.rate or 1.0) / scale
        )
        return FixedTotal(
            size, whole.loss, value + self.wait_dual * stockout_wait, scale, slack + 1e-300
        )

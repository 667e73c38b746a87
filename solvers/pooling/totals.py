"""What a search asks of one part, and what that leaves to the sites once the total is fixed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Floats
from evaluators.pooling.blocking import pool
from evaluators.pooling.bounds import rising
from solvers.pooling.stocking import CostAndWait, PartStocking
from solvers.result import LIMIT_TOLERANCE, exceeds


@dataclass(frozen=True)
class Total:
    """A stock of this size has the value `value` + `scale` x its first penalty."""

    size: int
    loss: float
    value: float
    scale: float
    wait_slack: float
    """The second penalty, that of time, may be at most this."""

    def cutoffs(self, value: float) -> Floats:
        """What each penalty must stay below, for a stock to be allowed and worth less."""
        first = (value - self.value) / self.scale
        return np.array([first] if self.wait_slack == math.inf else [first, self.wait_slack])


@dataclass(frozen=True)
class Question:
    """Least `cost_weight` x cost + `wait_price` x wait + `stock_price` x all stock, with a wait of
    at most `max_wait`."""

    stocking: PartStocking
    cost_weight: float = 1.0
    wait_price: float = 0.0
    max_wait: float = math.inf
    stock_price: float = 0.0

    def value(self, found: CostAndWait, size: int) -> float:
        """Infinite for a stock that waits too long."""
        if exceeds(found.wait, self.max_wait):
            return math.inf
        return (
            self.cost_weight * found.cost + self.wait_price * found.wait + self.stock_price * size
        )

    @cached_property
    def penalties(self) -> Floats:
        """Per transfer: its priced value, and its time if that is limited. See `bounds`."""
        network, rate = self.stocking.network, self.stocking.part.rate
        time = network.ranked_time
        priced = self.cost_weight * network.ranked_cost + self.wait_price / rate * time
        return np.stack([rising(priced), *([time] if self.max_wait < math.inf else [])])

    def holding(self, size: int) -> float:
        """No stock of this size or more is worth less."""
        return (self.cost_weight * self.stocking.part.holding_cost + self.stock_price) * size

    def total(self, size: int) -> Total:
        part = self.stocking.part
        whole = pool(part, size)
        stockout_wait = whole.blocking * part.emergency_time
        stockout_cost = whole.blocking * part.rate * part.emergency_cost
        value = self.holding(size) + self.cost_weight * stockout_cost
        scale = max(whole.unqueued, 1e-100) / part.resupply_time
        slack = (self.max_wait * (1 + 2 * LIMIT_TOLERANCE) - stockout_wait) * part.rate / scale
        return Total(
            size, whole.loss, value + self.wait_price * stockout_wait, scale, slack + 1e-300
        )

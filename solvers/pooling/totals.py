"""What a search asks of one part, and what that leaves to the sites once the total is fixed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Floats, Ints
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
    site_prices: Floats | None = None
    """Of each of `PartStocking.by_site`, which then adds to the value."""

    def value(self, found: CostAndWait, stock: Ints) -> float:
        """Infinite for a stock that waits too long."""
        if exceeds(found.wait, self.max_wait):
            return math.inf
        value = self.cost_weight * found.cost + self.wait_price * found.wait
        if self.site_prices is not None:
            value += float((self.site_prices * self.stocking.by_site(stock)).sum())
        return value + self.stock_price * int(stock.sum())

    @cached_property
    def _per_demand(self) -> Floats:
        """By site, the price of a demand that its shelf does not meet, and of its wait."""
        demand = self.stocking.part.demand
        prices = np.zeros((2, len(demand))) if self.site_prices is None else self.site_prices
        return np.divide(prices, demand, out=np.zeros(prices.shape), where=demand > 0)

    @cached_property
    def penalties(self) -> Floats:
        """Per transfer: its priced value, and its time if that is limited. See `bounds`."""
        network, rate = self.stocking.network, self.stocking.part.rate or 1.0
        time = network.ranked_time
        priced = self.cost_weight * network.ranked_cost + self.wait_price / rate * time
        missing, waiting = self._per_demand[:, :, None]
        priced = priced + waiting * time + missing * (np.arange(len(time)) > 0)
        return np.stack([rising(priced), *([time] if self.max_wait < math.inf else [])])

    def holding(self, size: int) -> float:
        """No stock of this size or more is worth less."""
        return (self.cost_weight * self.stocking.part.holding_cost + self.stock_price) * size

    def total(self, size: int) -> Total:
        part = self.stocking.part
        whole = self.stocking.total(size)
        stockout_wait = whole.blocking * part.emergency_time
        stockout_cost = whole.blocking * part.rate * part.emergency_cost
        value = self.holding(size) + self.cost_weight * stockout_cost
        if self.site_prices is not None:
            missing, waiting = self._per_demand @ part.demand
            value += missing * whole.blocking + waiting * stockout_wait
        scale = max(whole.unqueued, 1e-100) / part.resupply_time
        slack = (
            (self.max_wait * (1 + 2 * LIMIT_TOLERANCE) - stockout_wait) * (part.rate or 1.0) / scale
        )
        return Total(
            size, whole.loss, value + self.wait_price * stockout_wait, scale, slack + 1e-300
        )

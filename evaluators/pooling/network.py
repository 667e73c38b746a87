"""The sites that lend to each other, and a part that is held at them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Floats, Ints


@dataclass(frozen=True)
class LendingNetwork:
    """A demand is served by its own site, or else by the nearest site that has a spare."""

    time: Floats
    """The time to move a spare from site i to site h, at [i, h]; the diagonal is 0."""
    cost: Floats
    """The cost of that shipment, likewise."""

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def order(self) -> Ints:
        """Row h lists the sites as a demand at h tries them; of equally near ones, the first."""
        distance = self.time.T - np.eye(len(self))
        return np.ascontiguousarray(np.argsort(distance, axis=1, kind="stable"), np.int64)

    @cached_property
    def ranked_time(self) -> Floats:
        """The time from the k-th site that h tries, at [h, k]."""
        return self._ranked(self.time)

    @cached_property
    def ranked_cost(self) -> Floats:
        """The cost from the k-th site that h tries, at [h, k]."""
        return self._ranked(self.cost)

    def _ranked(self, matrix: Floats) -> Floats:
        return np.ascontiguousarray(np.take_along_axis(matrix.T, self.order, axis=1), float)


@dataclass(frozen=True)
class Part:
    """Poisson demand at each site; the site that gives a spare orders one to replace it."""

    demand: Floats
    """The demand rate at each site."""
    resupply_time: float
    """The mean of the exponential time until an order arrives."""
    holding_cost: float
    """Per spare and unit of time."""
    emergency_time: float
    """The wait charged to a demand that finds every site empty."""
    emergency_cost: float
    """The cost charged to such a demand."""
    backorders: bool
    """Whether such a demand takes the next spare to arrive, or is served from outside."""

    @cached_property
    def rate(self) -> float:
        """The demand rate of all sites together."""
        return float(self.demand.sum())

    @cached_property
    def load(self) -> Floats:
        """Each site's mean demand in one resupply time."""
        return np.asarray(self.demand * self.resupply_time, float)

    @cached_property
    def total_load(self) -> float:
        """The mean demand of all sites in one resupply time."""
        return self.rate * self.resupply_time

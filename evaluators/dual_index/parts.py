"""Repairable parts with a regular and an expedited repair, and the policy that runs them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.demand.lead_time import Scrap
from evaluators.demand.process import Demand

NEVER = 2**31 - 1
"""The threshold of a state in which no repair is expedited."""


@dataclass(frozen=True)
class RepairableParts:
    """A regular repair waits an exponential time, then takes a fixed time.

    An expedited repair skips the wait. A policy is a row of integers: the stock, then one
    threshold per demand state (and padding, which is ignored). A repair is expedited when at
    least the threshold number of parts are waiting.
    """

    demand: Demand
    fixed_time: Floats
    mean_wait: Floats
    """0 for a part that has one fixed lead time and is never expedited, or is never repaired."""
    scrap: Scrap

    def __len__(self) -> int:
        return len(self.demand)

    def take(self, parts: Ints | slice) -> "RepairableParts":
        times = self.fixed_time[parts], self.mean_wait[parts]
        return RepairableParts(self.demand.take(parts), *times, self.scrap.take(parts))

    @property
    def mean_lead_time(self) -> Floats:
        """The mean time for which a failed unit is away, if no repair is expedited."""
        return self.scrap.mean_time(self.fixed_time + self.mean_wait)

    @property
    def overlaps(self) -> Flags:
        """The parts whose waiting and scrapped units are dependent: see `overlap.py`."""
        is_bought_slowly = (self.scrap.share > 0) & (self.scrap.time > self.fixed_time)
        return is_bought_slowly & (self.mean_wait > 0) & (self.demand.states > 1)


class Uses(NamedTuple):
    """A part's demands come from one or more fleets, each with a fixed probability. A *use* is one
    fleet's use of one part."""

    start: Ints
    """Each part's first use, and the number of uses."""
    share: Floats

    @classmethod
    def one_each(cls, parts: int) -> "Uses":
        return cls(np.arange(parts + 1), np.ones(parts))

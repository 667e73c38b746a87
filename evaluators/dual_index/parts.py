"""Repairable parts with a regular and an expedited repair, and the policy that runs them."""

from dataclasses import dataclass

from evaluators.arrays import Floats, Ints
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
    """0 for a part that has one fixed lead time and is never expedited."""

    def __len__(self) -> int:
        return len(self.demand)

    def take(self, parts: Ints) -> "RepairableParts":
        """The given parts, in that order."""
        return RepairableParts(
            self.demand.take(parts), self.fixed_time[parts], self.mean_wait[parts]
        )

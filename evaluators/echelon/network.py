"""A depot, its bases and their parts; and the flow of failed parts between them.

A stock is an array with one row per part and one column per site: the depot, then the bases.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints

DEPOT = 0
NO_PARENT = -1


class Flows(NamedTuple):
    """What METRIC needs to know of some parts. Sub-parts follow their assembly."""

    pipeline: Floats
    """Per part and site, the mean number in repair or in transit if no one ever waits."""
    claim: Floats
    """Per part and site, the share of the part's depot backorders that are owed to the site.
    The depot's own share holds up its repairs of the assembly."""
    parent: Ints


@dataclass(frozen=True)
class SupplyNetwork:
    """Each failed part is replaced from stock, repaired, and its spare reordered at once."""

    systems: Ints
    """Per base."""
    ship_time: Floats
    """Per base, from the depot."""
    failure_rate: Floats
    """Per part, of one installed unit; 0 for a sub-part."""
    quantity: Ints
    """Installed in each system."""
    repair_time: Floats
    local_repair: Floats
    """The share of the failures at a base that are repaired there."""
    local_repair_time: Floats
    parent: Ints
    """The assembly, or `NO_PARENT`. Parts are listed depth first: each before all it contains."""
    share: Floats
    """Of the assembly's repairs, those that need this sub-part."""
    fixed_shipping: bool = True
    """Otherwise shipping times are exponential."""

    @property
    def shape(self) -> tuple[int, int]:
        """That of a stock."""
        return len(self.parent), 1 + len(self.systems)

    @property
    def installed(self) -> Flags:
        """Whether a part is replaced on the system itself, which waits when there is no spare."""
        return np.asarray(self.parent == NO_PARENT)

    @cached_property
    def demand(self) -> Floats:
        """Per part and site, the rate at which spares are asked for."""
        demand = np.zeros(self.shape)
        demand[:, 1:] = np.outer(self.failure_rate * self.quantity, self.systems)
        demand[:, DEPOT] = (1 - self.local_repair) * demand[:, 1:].sum(axis=1)
        for part in np.flatnonzero(~self.installed):
            assembly = self.parent[part]
            demand[part] = self.share[part] * demand[assembly]
            demand[part, 1:] *= self.local_repair[assembly]
            demand[part, DEPOT] += (1 - self.local_repair[part]) * demand[part, 1:].sum()
        return demand

    @cached_property
    def flows(self) -> Flows:
        local = self.local_repair[:, None]
        at_depot = self.demand[:, :1]
        repaired, sent = local * self.demand[:, 1:], (1 - local) * self.demand[:, 1:]
        pipeline = np.hstack(
            [
                at_depot * self.repair_time[:, None],
                repaired * self.local_repair_time[:, None] + sent * self.ship_time,
            ]
        )
        for_assembly = np.where(self.installed, 0, self.share * self.demand[self.parent, DEPOT])
        claim = np.column_stack([for_assembly, sent]) / np.where(at_depot > 0, at_depot, 1)
        return Flows(pipeline, claim, self.parent)

    @cached_property
    def longest_pipeline(self) -> Floats:
        """Per part and site, the mean number in resupply when there are no spares at all."""
        longest = self.flows.pipeline.copy()
        for part in range(len(longest) - 1, -1, -1):
            waiting = self.flows.claim[part] * longest[part, DEPOT]
            longest[part, 1:] += waiting[1:]
            if self.parent[part] != NO_PARENT:
                longest[self.parent[part], DEPOT] += waiting[DEPOT]
                longest[self.parent[part], 1:] += longest[part, 1:]
        return longest

    def section(self, first: int, stop: int) -> "SupplyNetwork":
        """The same sites with a run of whole assemblies."""
        parts = slice(first, stop)
        return replace(
            self,
            failure_rate=self.failure_rate[parts],
            quantity=self.quantity[parts],
            repair_time=self.repair_time[parts],
            local_repair=self.local_repair[parts],
            local_repair_time=self.local_repair_time[parts],
            parent=np.where(self.installed[parts], NO_PARENT, self.parent[parts] - first),
            share=self.share[parts],
        )

"""Repairable parts whose repairs can be expedited, under limits on their measures."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.demand.lead_time import poisson_reach
from evaluators.demand.markov import mean_rates
from evaluators.dual_index.parts import RepairableParts
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.measures import Interest

STOCK, BACKORDERS, EXPEDITED_RATE, UNFILLED, MEASURES = range(1, 6)
"""The measures that follow the cost, and their number. The last is 1 less the fill rate."""


@dataclass(frozen=True)
class FleetProblem:
    """The arrays have one value per part."""

    parts: RepairableParts
    price: Floats
    owned: Ints
    min_stock: Ints
    max_stock: Ints
    """`NEVER` where there is no maximum."""
    limits: LimitRows
    up_to_stock: bool = False
    """No threshold may exceed the stock."""
    interest: Interest | None = None
    """What is asked of the parts beside the limits."""

    def __len__(self) -> int:
        return len(self.parts)

    @cached_property
    def peak_rate(self) -> Floats:
        demand = self.parts.demand
        return np.maximum.reduceat(demand.rates, demand.rate_start[:-1])

    @property
    def stock_range(self) -> tuple[Ints, Ints]:
        """The least and the most stock. What is owned is kept, even above the maximum."""
        lowest = np.maximum(self.min_stock, self.owned).astype(np.int64)
        return lowest, np.maximum(self.max_stock, lowest).astype(np.int64)

    @cached_property
    def wants_stock(self) -> Flags:
        """More stock may be better, even where it saves nothing."""
        on_stock = self.limits.where(self.limits.measure <= STOCK)
        wanted = on_stock.least_by_part(on_stock.signed, len(self)) < 0
        return (
            wanted
            if self.interest is None
            else wanted | self.interest.wants_more[:, : STOCK + 1].any(axis=1)
        )

    @cached_property
    def is_scanned(self) -> Flags:
        """The priced value lacks the shape on which the quick search rests."""
        if (interest := self.interest) is None:
            return np.zeros(len(self), bool)
        return interest.is_priced[:, UNFILLED] | _wants_higher_rates(interest)

    @property
    def priced_range(self) -> tuple[Ints, Ints]:
        """Where a search would not end by itself, it stops at a stock that never runs out."""
        lowest, highest = self.stock_range
        ample = poisson_reach(self.peak_rate * (self.parts.fixed_time + self.parts.mean_wait))
        is_open = (self.wants_stock | self.is_scanned) & (self.interest is not None)
        return lowest, np.where(is_open, np.clip(ample, lowest, highest), highest)

    @cached_property
    def may_expedite(self) -> Flags:
        """Expediting saves time, and no limit of 0 names the part's expedited rate."""
        loads = self.limits.on(EXPEDITED_RATE)
        tightest = loads.least_by_part(loads.level[loads.row], len(self))
        return (self.parts.mean_wait > 0) & (tightest > 0)

    @cached_property
    def rationed(self) -> Flags:
        """Expediting counts against some limit, so thresholds are a real choice."""
        loads = self.limits.on(EXPEDITED_RATE)
        counts = np.isin(np.arange(len(self)), loads.part[loads.coefficient > 0])
        if (interest := self.interest) is not None:
            counts |= interest.is_priced[:, EXPEDITED_RATE] | _wants_higher_rates(interest)
        return self.may_expedite & counts

    @property
    def always_expedited(self) -> Flags:
        """Expediting is free."""
        return self.may_expedite & ~self.rationed

    @property
    def mean_wait(self) -> Floats:
        """Of a repair that is not expedited; 0 for a part that has none."""
        return np.where(self.always_expedited, 0.0, self.parts.mean_wait)

    @cached_property
    def waits(self) -> Flags:
        """Some of the part's repairs may wait, so it has a chain."""
        return (self.mean_wait > 0) & (self.peak_rate > 0)

    @property
    def expedited_share(self) -> Floats:
        """The share of its repairs that each part may expedite, if all under a limit are alike."""
        loads = self.limits.on(EXPEDITED_RATE)
        full_rate = mean_rates(self.parts.demand) * self.waits
        asked = loads.sum_by_row(loads.coefficient * full_rate[loads.part])
        share = np.divide(loads.level, asked, out=np.zeros(len(asked)), where=asked > 0)
        rationed = loads.least_by_part(share[loads.row], len(self)).clip(max=1) * self.waits
        return np.where(self.always_expedited, 1.0, rationed)

    def with_fixed_lead_times(self) -> "FleetProblem":
        """The benchmark of Arts, section 5.1. Each lead time is fixed, at the mean that it would
        have if every part were expedited for its `expedited_share`."""
        parts = self.parts
        lead_time = parts.fixed_time + (1 - self.expedited_share) * parts.mean_wait
        return replace(self, parts=RepairableParts(parts.demand, lead_time, np.zeros(len(parts))))


def _wants_higher_rates(interest: Interest) -> Flags:
    """By part: more backorders, expediting or waiting may be better."""
    return np.asarray(interest.wants_more[:, BACKORDERS:].any(axis=1))

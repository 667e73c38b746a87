"""Repairable parts whose repairs can be expedited, under limits on their measures."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.demand.lead_time import poisson_reach
from evaluators.demand.markov import mean_rates
from evaluators.dual_index.parts import NEVER, RepairableParts
from solvers.portfolio.allowed_stocks import AllowedStocks
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.pricing import COST, PricedMeasures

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
    pack_size: Ints
    """What is bought is a multiple of it."""
    min_order: Ints
    """What is bought is nothing, or at least this. 0 for none."""
    min_fill_rate: Floats
    """0 for none. Before a search, `with_least_stocks` must have raised `min_stock` to suit it."""
    limits: LimitRows
    up_to_stock: bool = False
    """No threshold may exceed the stock."""
    priced_measures: PricedMeasures | None = None
    """What is asked of the parts beside the limits."""

    def __len__(self) -> int:
        return len(self.parts)

    def of_parts(self, parts: Ints, limits: LimitRows) -> "FleetProblem":
        """Only these parts, under limits in which they are numbered anew."""
        by_part = self.price, self.owned, self.min_stock, self.max_stock, self.pack_size
        columns = (column[parts] for column in (*by_part, self.min_order, self.min_fill_rate))
        terms: tuple[Any, ...] = (*columns, limits, self.up_to_stock)
        return FleetProblem(self.parts.take(parts), *terms)

    @cached_property
    def peak_rate(self) -> Floats:
        demand = self.parts.demand
        return np.maximum.reduceat(demand.rates, demand.rate_start[:-1])

    @property
    def allowed(self) -> AllowedStocks:
        return AllowedStocks(self.owned, self.pack_size, self.min_order)

    @cached_property
    def stock_range(self) -> tuple[Ints, Ints]:
        """The least and the most stock. The least is kept, even above the maximum."""
        lowest = self.allowed.round_up(np.maximum(self.min_stock, self.owned).astype(np.int64))
        most = self.allowed.round_down(self.max_stock)
        return lowest, np.where(self.max_stock < NEVER, np.maximum(most, lowest), NEVER)

    @cached_property
    def wants_stock(self) -> Flags:
        """More stock may be better, even where it saves nothing."""
        wants = self._asked.wants_more
        is_stated = self.priced_measures is not None and self.priced_measures.wants_more[:, COST]
        return np.asarray(wants[:, STOCK] | (wants[:, COST] & (self.price > 0)) | is_stated)

    @cached_property
    def is_scanned(self) -> Flags:
        """The priced value lacks the shape on which the quick search rests."""
        is_irregular = (self.waits & self.rationed & (self.min_fill_rate > 0)) | self.overlaps
        return self._asked.is_priced[:, UNFILLED] | self._wants_worse | is_irregular

    @property
    def overlaps(self) -> Flags:
        """The part's policies need the evaluator of `dual_index/overlap.py`."""
        return self.waits & self.parts.overlaps

    @property
    def is_lumpy(self) -> bool:
        """An LP may mix policies that lie far apart."""
        limits = self.limits
        buys_lots = self.allowed.smallest_order.max() > 1
        return bool(limits.is_minimum.any() or UNFILLED in limits.measure or buys_lots)

    @property
    def ample(self) -> Ints:
        """A stock that never runs out."""
        is_wanted = (self.peak_rate > 0) | self.wants_stock | (self.priced_measures is not None)
        reach = poisson_reach(self.peak_rate * self.lead_time)
        return np.maximum(reach, self.scenario_reach) * is_wanted

    @cached_property
    def scenario_reach(self) -> Ints:
        """The most demand in a lead time, for a part that has scenarios."""
        if (scenarios := self.parts.demand.scenarios) is None:
            return np.zeros(len(self), np.int64)
        return np.asarray(scenarios.reach(self.lead_time).max(axis=1) * scenarios.given)

    @cached_property
    def priced_range(self) -> tuple[Ints, Ints]:
        """Where a search would not end by itself, it stops at an ample stock."""
        lowest, highest = self.stock_range
        enough = np.maximum(self.ample, self._meeting_floors(lowest).astype(np.int64))
        most = self.allowed.round_up(enough)
        if self.priced_measures is not None:
            most = self._before_extra_orders(most)
        is_endless = self.wants_stock | self.is_scanned | self.is_free
        highest = np.where(is_endless, np.minimum(most, highest), highest)
        return np.where(self._is_best_ample, highest, lowest), highest

    @property
    def is_free(self) -> Flags:
        """The part has neither a price nor a handling cost."""
        return self.price == 0

    @property
    def _is_best_ample(self) -> Flags:
        """More stock costs nothing and counts against no limit, so no less needs to be searched."""
        shelves = self.limits.where((self.limits.measure == STOCK) & (self.limits.signed > 0))
        is_counted = np.isin(np.arange(len(self)), shelves.part)
        if self.priced_measures is not None:
            is_counted |= self.priced_measures.is_priced[:, STOCK]
        return self.is_free & ~is_counted & ~self._wants_worse

    @cached_property
    def may_expedite(self) -> Flags:
        """Expediting saves time, and no limit of 0 names the part's expedited rate."""
        loads = self._loads
        tightest = loads.least_by_part(loads.level[loads.row], len(self))
        return (self.parts.mean_wait > 0) & (tightest > 0)

    @cached_property
    def rationed(self) -> Flags:
        """Expediting counts against some limit, so thresholds are a real choice."""
        return self.may_expedite & (self._asked.is_priced[:, EXPEDITED_RATE] | self._wants_worse)

    @property
    def always_expedited(self) -> Flags:
        """Expediting is free."""
        return self.may_expedite & ~self.rationed

    @property
    def mean_wait(self) -> Floats:
        """Of a repair that is not expedited; 0 for a part that has none."""
        return np.where(self.always_expedited, 0.0, self.parts.mean_wait)

    @property
    def lead_time(self) -> Floats:
        """The longest mean that a policy can give."""
        return self.parts.scrap.mean_time(self.parts.fixed_time + self.mean_wait)

    @cached_property
    def waits(self) -> Flags:
        """Some of the part's repairs may wait, so it has a chain."""
        return (self.mean_wait > 0) & (self.peak_rate > 0)

    @property
    def expedited_share(self) -> Floats:
        """The share of its repairs that each part may expedite, if all under a limit are alike."""
        loads = self._loads
        full_rate = mean_rates(self.parts.demand) * (1 - self.parts.scrap.share) * self.waits
        asked = loads.sum_by_row(loads.coefficient * full_rate[loads.part])
        share = np.divide(loads.level, asked, out=np.zeros(len(asked)), where=asked > 0)
        rationed = loads.least_by_part(share[loads.row], len(self)).clip(max=1) * self.waits
        return np.where(self.always_expedited, 1.0, rationed)

    def with_fixed_lead_times(self) -> "FleetProblem":
        """The benchmark of Arts, section 5.1. Each lead time is fixed, at the mean that it would
        have if every part were expedited for its `expedited_share`."""
        parts = self.parts
        lead_time = parts.fixed_time + (1 - self.expedited_share) * parts.mean_wait
        return replace(self, parts=replace(parts, fixed_time=lead_time, mean_wait=0 * lead_time))

    @cached_property
    def _loads(self) -> LimitRows:
        """The ceilings on expediting."""
        loads = self.limits.on(EXPEDITED_RATE)
        return loads.where(~loads.is_minimum[loads.row])

    @cached_property
    def _asked(self) -> PricedMeasures:
        """By the limits and the priced_measures together."""
        limits, (is_priced, wants_more) = self.limits, np.zeros((2, len(self), MEASURES), bool)
        for flags, entries in ((is_priced, limits.signed != 0), (wants_more, limits.signed < 0)):
            flags[limits.part[entries], limits.measure[entries]] = True
        if (other := self.priced_measures) is None:
            return PricedMeasures(is_priced, wants_more)
        return PricedMeasures(is_priced | other.is_priced, wants_more | other.wants_more)

    @property
    def _wants_worse(self) -> Flags:
        """More backorders, expediting or waiting may be better."""
        return np.asarray(self._asked.wants_more[:, BACKORDERS:].any(axis=1))

    def _before_extra_orders(self, enough: Ints) -> Ints:
        """How far to price a part of which a user's constraint may want more than `enough`.

        The master adds spares to any policy in multiples of the smallest order, which keeps every
        minimum order. To reach each allowed stock that way, the priced range has to go on for the
        length of one such order, and end a whole number of them below the most stock.
        """
        allowed, highest = self.allowed, self.stock_range[1]
        order = allowed.smallest_order
        most = np.maximum(enough, self.owned + order) + order - self.pack_size
        most += np.where(highest < NEVER, (highest - most) % order, 0)
        return np.where(allowed.has_gap & self.wants_stock, most, enough)

    def _meeting_floors(self, lowest: Ints) -> Floats:
        """The stock with which a part by itself meets every floor on its stock or its cost."""
        rows = self.limits.where((self.limits.measure <= STOCK) & (self.limits.signed < 0))
        held = np.column_stack([self.price * (lowest - self.owned), lowest])
        step = rows.coefficient * np.where(rows.measure == COST, self.price[rows.part], 1.0)
        lacking = (rows.level - rows.values(held))[rows.row]
        units = np.divide(lacking, step, out=np.zeros(len(step)), where=step > 0)
        return lowest + np.ceil(-rows.least_by_part(-units, len(self))).clip(0, NEVER // 2)

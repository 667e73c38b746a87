"""The fleet problem: repairable parts whose repairs can be expedited, under shared limits.

Part i has a stock S[i]. In demand state y it expedites a repair if T[i, y] repairs already wait.

    minimise    the sum over i of price[i] (S[i] - owned[i])
    subject to  the rows of `limits`, over each part's cost, stock, backorders, expedited rate
                and unfilled share, all of which follow from (S[i], T[i])
                max(owned[i], min_stock[i]) <= S[i] <= max_stock[i]
                S[i] - owned[i] is 0, or whole packs that reach min_order[i]
                fill_rate(S[i], T[i]) >= min_fill_rate[i]
"""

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
"""The measures that follow the cost, and their number. `UNFILLED` is 1 - the fill rate."""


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
    """A purchase is a multiple of this."""
    min_order: Ints
    """A purchase is nothing, or at least this. 0 for none."""
    min_fill_rate: Floats
    """0 for none. Before a search, `with_least_stocks` must have raised `min_stock` to suit it."""
    limits: LimitRows
    up_to_stock: bool = False
    """No threshold may exceed the stock."""
    priced_measures: PricedMeasures | None = None
    """The measures that get duals from a user's constraints and objective, beside `limits`."""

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
        """The least and the most allowed stock. If they conflict, both are the least."""
        lowest = self.allowed.round_up(np.maximum(self.min_stock, self.owned).astype(np.int64))
        most = self.allowed.round_down(self.max_stock)
        return lowest, np.where(self.max_stock < NEVER, np.maximum(most, lowest), NEVER)

    @cached_property
    def wants_stock(self) -> Flags:
        """The parts whose stock can have a negative dual, so that more may pay by itself."""
        wants = self._priced.wants_more
        is_stated = self.priced_measures is not None and self.priced_measures.wants_more[:, COST]
        return np.asarray(wants[:, STOCK] | (wants[:, COST] & (self.price > 0)) | is_stated)

    @cached_property
    def is_scanned(self) -> Flags:
        """The parts for which bisection and `stock_search.py` are not valid: see `scan/`."""
        is_irregular = (self.waits & self.rationed & (self.min_fill_rate > 0)) | self.overlaps
        return self._priced.is_priced[:, UNFILLED] | self._wants_worse | is_irregular

    @property
    def overlaps(self) -> Flags:
        """The parts whose policies need the evaluator of `dual_index/overlap.py`."""
        return self.waits & self.parts.overlaps

    @property
    def is_lumpy(self) -> bool:
        """Whether the LP may mix policies that lie far apart, so that rounding it is not enough."""
        limits = self.limits
        buys_lots = self.allowed.smallest_order.max() > 1
        return bool(limits.is_minimum.any() or UNFILLED in limits.measure or buys_lots)

    @property
    def ample(self) -> Ints:
        """A stock for each part that practically never runs out."""
        is_wanted = (self.peak_rate > 0) | self.wants_stock | (self.priced_measures is not None)
        reach = poisson_reach(self.peak_rate * self.lead_time)
        return np.maximum(reach, self.scenario_reach) * is_wanted

    @cached_property
    def scenario_reach(self) -> Ints:
        """The most demand in a lead time under any scenario; 0 for a part without scenarios."""
        if (scenarios := self.parts.demand.scenarios) is None:
            return np.zeros(len(self), np.int64)
        return np.asarray(scenarios.reach(self.lead_time).max(axis=1) * scenarios.given)

    @cached_property
    def priced_range(self) -> tuple[Ints, Ints]:
        """The range of stock that the pricer searches.

        It ends at an ample stock for a part whose search would otherwise have no end.
        """
        lowest, highest = self.stock_range
        enough = np.maximum(self.ample, self._stock_for_minimum_rows(lowest).astype(np.int64))
        most = self.allowed.round_up(enough)
        if self.priced_measures is not None:
            most = self._before_extra_orders(most)
        is_endless = self.wants_stock | self.is_scanned | self.is_free
        highest = np.where(is_endless, np.minimum(most, highest), highest)
        return np.where(self._is_ample_optimal, highest, lowest), highest

    @property
    def is_free(self) -> Flags:
        """The parts that have neither a price nor a handling cost."""
        return self.price == 0

    @property
    def _is_ample_optimal(self) -> Flags:
        """The parts whose stock is free and in no limit, so that the largest stock is optimal."""
        stock_limits = self.limits.where((self.limits.measure == STOCK) & (self.limits.signed > 0))
        is_counted = np.isin(np.arange(len(self)), stock_limits.part)
        if self.priced_measures is not None:
            is_counted |= self.priced_measures.is_priced[:, STOCK]
        return self.is_free & ~is_counted & ~self._wants_worse

    @cached_property
    def may_expedite(self) -> Flags:
        """The parts for which expediting saves time, and is not forbidden by a limit of 0."""
        loads = self._expediting_limits
        tightest = loads.least_by_part(loads.level[loads.row], len(self))
        return (self.parts.mean_wait > 0) & (tightest > 0)

    @cached_property
    def rationed(self) -> Flags:
        """The parts whose expediting can have a dual, so their thresholds are a real choice."""
        return self.may_expedite & (self._priced.is_priced[:, EXPEDITED_RATE] | self._wants_worse)

    @property
    def always_expedited(self) -> Flags:
        """The parts whose expediting is in no limit, so that every repair is expedited."""
        return self.may_expedite & ~self.rationed

    @property
    def mean_wait(self) -> Floats:
        """The mean wait of a regular repair; 0 for a part whose repairs are all expedited."""
        return np.where(self.always_expedited, 0.0, self.parts.mean_wait)

    @property
    def lead_time(self) -> Floats:
        """The longest mean lead time that any policy gives the part."""
        return self.parts.scrap.mean_time(self.parts.fixed_time + self.mean_wait)

    @cached_property
    def waits(self) -> Flags:
        """The parts whose repairs may wait, and which therefore need the Markov chain."""
        return (self.mean_wait > 0) & (self.peak_rate > 0)

    @property
    def expedited_share(self) -> Floats:
        """The share of its repairs that each part may expedite, if all in a limit get the same."""
        loads = self._expediting_limits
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
    def _expediting_limits(self) -> LimitRows:
        """The `<=` rows on expedited rates."""
        loads = self.limits.on(EXPEDITED_RATE)
        return loads.where(~loads.is_minimum[loads.row])

    @cached_property
    def _priced(self) -> PricedMeasures:
        """The measures that can have a dual, from the limits and `priced_measures` together."""
        limits, (is_priced, wants_more) = self.limits, np.zeros((2, len(self), MEASURES), bool)
        for flags, entries in ((is_priced, limits.signed != 0), (wants_more, limits.signed < 0)):
            flags[limits.part[entries], limits.measure[entries]] = True
        if (other := self.priced_measures) is None:
            return PricedMeasures(is_priced, wants_more)
        return PricedMeasures(is_priced | other.is_priced, wants_more | other.wants_more)

    @property
    def _wants_worse(self) -> Flags:
        """The parts whose backorders, expedited rate or unfilled share can have a negative dual."""
        return np.asarray(self._priced.wants_more[:, BACKORDERS:].any(axis=1))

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

    def _stock_for_minimum_rows(self, lowest: Ints) -> Floats:
        """The stock with which a part alone would meet every `>=` row on its stock or its cost."""
        rows = self.limits.where((self.limits.measure <= STOCK) & (self.limits.signed < 0))
        held = np.column_stack([self.price * (lowest - self.owned), lowest])
        step = rows.coefficient * np.where(rows.measure == COST, self.price[rows.part], 1.0)
        lacking = (rows.level - rows.values(held))[rows.row]
        units = np.divide(lacking, step, out=np.zeros(len(step)), where=step > 0)
        return lowest + np.ceil(-rows.least_by_part(-units, len(self))).clip(0, NEVER // 2)

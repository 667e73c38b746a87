"""The long-run problem of an echelon network, as a portfolio in which each family is one part.

    minimise    the sum over families of cost(stock)
    subject to  the sum over families of -log availability[f](stock) <= -log target[f]
                    for each fleet f at each site
                the sum over families of tally[r](stock) <= level[r], or >=, for each row r

With a budget, the first row's tally is minimised, and the cost is the last row.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.echelon.network import DEPOT
from solvers.echelon.block import Block, filled_rows
from solvers.echelon.first_allowed import first_allowed_stock
from solvers.echelon.part_rules import NoAllowedStockError
from solvers.echelon.pricer import EchelonPricer, SitePricer
from solvers.echelon.problem import EchelonStocking
from solvers.echelon.search_work import MOST_SEARCHED, search_sizes, shared_work
from solvers.echelon.stock_point import USELESS
from solvers.echelon.tallies import Counted, Tallies, Tally
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.naming import NamedMeasure, Names, Naming, Stocks
from solvers.portfolio.pricers.any_duals import AnyDuals
from solvers.portfolio.pricing import COST
from solvers.portfolio.problem import NO_LIMIT, PolicyTable, common_step

BLOCK_SIZE, FAMILIES_IN_BLOCK = 256, 4
"""A block holds so many single parts, or so many families with sub-parts, which take longer."""
_ORDER_FACTOR = 10.0
"""Each order size in a family with sub-parts multiplies the work of pricing by about this."""
_STOCK_SHARE = 0.1
"""The first guess at the dual of a limit on stock or cost, relative to one on service."""


class Row(NamedTuple):
    tally: Tally
    level: float
    is_minimum: bool = False


class NetworkNames(NamedTuple):
    """The names that the master shows, in the network's order."""

    parts: Names
    sites: Names
    fleets: Names
    rows: Sequence[str]


@dataclass(frozen=True)
class Request:
    """A stocking problem with its limits."""

    stocking: EchelonStocking
    availability: Floats | None = None
    """By fleet at a site, the least availability."""
    rows: Sequence[Row] = ()
    budget: float | None = None
    labels: NetworkNames | None = None

    @cached_property
    def search_size(self) -> Floats:
        """By family, the expected work of exact pricing: that of its nested search, and many times
        more where its parts and sub-parts have order sizes."""
        has_order = self.stocking.order_sizes.smallest_order > 1
        orders = np.add.reduceat(1 * has_order, self._start[:-1]) * (self._sizes > 1)
        return np.asarray(self._nested_size * _ORDER_FACTOR ** orders.clip(max=MOST_SEARCHED))

    @cached_property
    def _nested_size(self) -> Floats:
        return search_sizes(self.stocking.network)

    def formulation(
        self, work: float, guesses: bool = False, by_site: bool = False, tolerance: float = 0.0
    ) -> Formulation:
        """Build the portfolio's formulation.

        The families that are hard to search share `work` and `tolerance` in each pricing round.
        With `guesses`, those that get no exact search give no bound. With `by_site`, the stock and
        the backorders at each site are measures too.
        """
        stocking, start = self.stocking, self._start
        # The nested search gives a bound even where the enumeration after it runs out of work.
        size = self.search_size if guesses else self._nested_size
        by_site |= self._wants_less_service
        if by_site and stocking.max_total is not None:
            # A master cannot add spares to a capped total, so the pricer goes up to the cap.
            most = np.where(np.isfinite(stocking.max_total), stocking.max_total, 0)[:, None]
            wanted = (
                np.zeros(stocking.network.shape) if stocking.wanted is None else stocking.wanted
            )
            stocking = replace(stocking, wanted=np.maximum(wanted, most))
        each = shared_work(size, work, all_or_none=guesses)
        cost = Tally(Counted.COST, np.ones(len(stocking.price)), np.ones(stocking.network.shape[1]))
        tallies = Tallies.of([cost, *(row.tally for row in self.rows)], stocking.network.shape)
        pricers = []
        for first, stop in self._blocks:
            parts, width = start[[first, stop]], int(self._sizes.max())
            by_fleet = self.availability is not None
            block = Block(
                stocking.section(*parts), tallies.section(*parts), by_fleet, by_site, width
            )
            fallback = None
            if self._first_allowed is not None and block.stocking.has_part_rules:
                fallback = block.flattened(self._first_allowed[slice(*parts)])
            pricers.append(
                (SitePricer if by_site else EchelonPricer)(
                    block,
                    each[first:stop],
                    size[first:stop],
                    guesses,
                    tolerance * (stop - first) / len(size),
                    fallback,
                )
            )
        prices = [each for each in (stocking.price, stocking.move_cost) if each is not None]
        found = Formulation(
            [AnyDuals(each) if isinstance(each, SitePricer) else each for each in pricers],
            self._limits,
            self._guess,
            common_step(np.concatenate(prices)),
            naming=self.labels and self._naming(self.labels, stocking, by_site),
            is_lumpy=stocking.has_part_rules,
        )
        if self.budget is None:
            return found
        error = 2 * USELESS * stocking.owned.size * self.rows[0].tally.by_part.max()
        return found.with_budget(self.budget, 1.0 * (np.arange(len(self._limits)) == 0), error)

    @cached_property
    def _blocks(self) -> list[tuple[int, int]]:
        """Each block's first family, and the first after it."""
        weight = np.where(self._sizes > 1, BLOCK_SIZE // FAMILIES_IN_BLOCK, 1)
        cuts = np.flatnonzero(np.diff((np.cumsum(weight) - weight) // BLOCK_SIZE, prepend=-1))
        return list(pairwise([*cuts.tolist(), len(weight)]))

    @cached_property
    def _first_allowed(self) -> Ints | None:
        """A stock that obeys the parts' own rules, where there are any."""
        if not self.stocking.has_part_rules:
            return None
        stocks, hopeless = [], []
        for first, stop in self._start[self._blocks].tolist():
            try:
                stocks.append(first_allowed_stock(self.stocking.section(first, stop)))
            except NoAllowedStockError as error:
                hopeless.append(first + error.parts)
        if hopeless:
            raise NoAllowedStockError(np.concatenate(hopeless))
        return np.concatenate(stocks)

    @property
    def _wants_less_service(self) -> bool:
        """Whether a `>=` row rewards backorders, unfilled demand or moves: see `SitePricer`."""
        has_moves = self.stocking.move_cost is not None
        return any(
            row.is_minimum
            and (counted <= Counted.UNFILLED or (has_moves and counted == Counted.COST))
            for row in self.rows
            for counted in [row.tally.counted]
        )

    def stock_of(self, plan: PolicyTable) -> Ints:
        filled = filled_rows(self._start)
        return np.asarray(plan.decision.reshape(*filled.shape, -1)[filled])

    @property
    def _start(self) -> Ints:
        return self.stocking.network.family_start

    @property
    def _sizes(self) -> Ints:
        return np.diff(self._start)

    @property
    def _fleets(self) -> int:
        """The number of fleets that have a limit on availability."""
        return 0 if self.availability is None else len(self.availability)

    @cached_property
    def _limits(self) -> LimitRows:
        """A portfolio needs a row, so where the parts' own rules are all, it gets an empty one."""
        fleets, rows = np.arange(self._fleets), np.arange(len(self.rows))
        if not (len(fleets) or len(rows)):
            return LimitRows.over(COST, np.ones(1), np.full(len(self._sizes), NO_LIMIT))
        levels = [] if self.availability is None else (-np.log(self.availability)).tolist()
        levels += [row.level for row in self.rows]
        measures = np.concatenate([1 + len(rows) + fleets, 1 + rows])
        limits = LimitRows.totals_of(measures, np.array(levels, float), len(self._sizes))
        is_minimum = np.array([False] * len(fleets) + [row.is_minimum for row in self.rows], bool)
        counts = np.ones((len(levels), len(self._sizes)), bool)
        for place, row in enumerate(self.rows, len(fleets)):
            counts[place] = np.add.reduceat(row.tally.by_part, self._start[:-1]) > 0
        return replace(limits, is_minimum=is_minimum).where(counts[limits.row, limits.part])

    @property
    def _guess(self) -> Floats:
        """First duals: a limit's dual times its level is about the cost of its safety stock."""
        stocking, level = self.stocking, self._limits.level
        network = stocking.network
        longest = network.longest_pipeline * (network.supplier >= DEPOT)
        longest = longest if longest.any() else network.longest_pipeline

        def worth(counted: Counted, by_part: Floats, by_site: Floats) -> float:
            share = 1.0 if counted <= Counted.UNFILLED else _STOCK_SHARE
            return share * float(np.sqrt(longest @ by_site) @ (stocking.price * (by_part > 0)))

        whole = float(np.sqrt(longest.sum(axis=1)) @ stocking.price)
        at_stake = [whole / max(self._fleets, 1)] * self._fleets
        at_stake += [worth(*row.tally) for row in self.rows]
        return np.array(at_stake or [whole]) / np.where(level > 0, level, 1)

    def _naming(self, labels: NetworkNames, stocking: EchelonStocking, by_site: bool) -> Naming:
        parts, sites, fleets, rows = labels
        families, each = parts[self._start[:-1]], np.arange(len(self._sizes))
        totals, first_stock = [NamedMeasure("part_cost", (families,), each, COST)], 1 + len(rows)
        is_pooled = len(rows) > 0 and rows[0] == "backorders"
        if is_pooled:
            totals.append(NamedMeasure("base_backorders", (families,), each, 1))
        if stated := list(rows[is_pooled:]):
            keys, measure = (families[:, None], np.array(stated, object)), np.arange(len(stated))
            totals.append(NamedMeasure("counted", keys, each[:, None], 1 + is_pooled + measure))
        if self._fleets:
            use = first_stock + np.arange(self._fleets)
            totals.append(
                NamedMeasure("unavailability", (families[:, None], fleets), each[:, None], use)
            )
        limits = [*fleets[: self._fleets], *rows] or ["no limit"]
        if not by_site:
            return Naming(families, limits, totals)
        keys, family = (parts[:, None], sites), np.repeat(each, self._sizes)[:, None]
        place = (np.arange(len(parts))[:, None] - self._start[family]) * len(sites)
        place = place + np.arange(len(sites))
        stock, price = first_stock + self._fleets + place, stocking.price[:, None]
        purchases = [
            NamedMeasure("buy", keys, family, stock, offset=-stocking.owned),
            NamedMeasure("cost", keys, family, stock, price, -price * stocking.owned),
        ]
        measures = [
            NamedMeasure("stock", keys, family, stock),
            *purchases * (stocking.move_cost is None),
            NamedMeasure("backorders", keys, family, stock + self._sizes.max() * len(sites)),
        ]
        order = stocking.order_sizes.smallest_order[:, None]
        room = np.where(
            self._is_counted, 0, np.floor((stocking.max_stock - stocking.search_limit) / order)
        )
        stocks = Stocks(
            keys, family, stock, place, price * order, stocking.search_limit, room, order
        )
        return Naming(families, limits, measures + totals, stocks)

    @property
    def _is_counted(self) -> Flags:
        """By part and site: a row or a cap on the total counts the stock there, so the master
        cannot add to it unseen."""
        counted = np.zeros(self.stocking.network.shape, bool)
        if self.stocking.max_total is not None:
            counted[np.isfinite(self.stocking.max_total)] = True
        for tally, _, _ in self.rows:
            counted |= (np.outer(*tally[1:]) > 0) & (tally.counted > Counted.UNFILLED)
        return counted

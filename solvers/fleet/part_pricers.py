"""Three algorithms for `subproblems.py`, each for its own kind of part.

Each has `cheapest`, `measured`, and `within`, which returns the policies up to each part's cutoff
and the value up to which that list is complete. `overlapping.py` has a fourth.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints, positions_in
from evaluators.demand.lead_time import LeadTimeDemand
from evaluators.dual_index.chain import measure
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.tables import Tables, build_workspace
from solvers.fleet.bisection import first_stock
from solvers.fleet.ranking import Listing, build_ranking, list_policies, rows_for
from solvers.fleet.scan.parts import scan_parts
from solvers.fleet.scan.values import ScanTerms, build_space
from solvers.fleet.stock_search import build_ranges
from solvers.fleet.subproblems import (
    FoundPolicies,
    Subproblems,
    value_terms,
    with_canonical_thresholds,
)

SMALL_PIPELINE = 64
"""A part with a longer pipeline lists fewer policies in proportion, for the same work."""
FEW_STATES = 4
"""A part with more demand states lists fewer policies, by the cube of the ratio."""


class FixedRule(NamedTuple):
    """The thresholds and expedited rates of parts that expedite all their repairs or none."""

    thresholds: Ints
    expedited_rate: Floats


@dataclass(frozen=True)
class BisectionPricer:
    """For parts with one lead time. Backorders are convex in the stock, so the best stock is the
    least at which one more unit saves no more than it costs (the newsvendor condition)."""

    law: LeadTimeDemand
    thresholds: Ints
    expedited_rate: Floats

    def cheapest(self, problems: Subproblems, start: Ints | None) -> FoundPolicies:
        parts, pack = np.arange(len(problems.min_stock)), problems.pack_size
        in_packs = pack.max() > 1

        def enough(which: Ints, stock: Ints) -> Flags:
            saved = self.law.tail(which, stock + 1)
            if in_packs:
                by_pack = self.law.loss(which, stock) - self.law.loss(which, stock + pack[which])
                saved = np.where(pack[which] > 1, by_pack / pack[which], saved)
            return problems.backorder_dual[which] * saved <= problems.stock_dual[which]

        stock = first_stock(enough, problems.min_stock, self._highest(problems), pack)
        return self._policies(parts, stock)

    def within(
        self, problems: Subproblems, cheapest: FoundPolicies, cutoffs: Floats, most: int
    ) -> tuple[FoundPolicies, Floats]:
        parts, best, pack = cheapest.part, cheapest.policies[:, 0], problems.pack_size
        asked, highest = cutoffs > -np.inf, self._highest(problems)

        def value(which: Ints, stock: Ints) -> Floats:
            return (
                problems.stock_dual[which] * (stock - problems.min_stock[which])
                + problems.backorder_dual[which] * self.law.loss(which, stock)
                + problems.expediting_dual[which] * self.expedited_rate[which]
            )

        def is_within(which: Ints, stock: Ints) -> Flags:
            return value(which, stock) <= cutoffs[which]

        side = max(most // 2, 1) * asked * pack
        first = first_stock(is_within, np.maximum(best - side, problems.min_stock), best, pack)
        last = np.maximum(np.minimum(best + side, highest), best)
        last = first_stock(lambda which, at: ~is_within(which, at + pack[which]), best, last, pack)
        below = np.where(
            first > problems.min_stock, value(parts, np.maximum(first - pack, 0)), np.inf
        )
        above = np.where(last + pack <= highest, value(parts, last + pack), np.inf)

        counts = ((last - first) // pack + 1) * asked
        listed = np.repeat(parts, counts)
        packs = positions_in(0 * counts, counts)
        lower_bounds = np.minimum(cutoffs, np.minimum(below, above))
        return self._policies(listed, first[listed] + packs * pack[listed]), lower_bounds

    def measured(self, parts: Ints, policies: Ints) -> Floats:
        return self._policies(parts, policies[:, 0]).measures

    def _highest(self, problems: Subproblems) -> Ints:
        ample = self.law.largest + problems.pack_size - 1
        useful = np.maximum(np.minimum(problems.max_stock, ample), problems.min_stock)
        return np.where(problems.wants_stock, problems.max_stock, useful)

    def _policies(self, parts: Ints, stock: Ints) -> FoundPolicies:
        measures = np.column_stack([self.law.loss(parts, stock), self.expedited_rate[parts]])
        return FoundPolicies(parts, np.column_stack([stock, self.thresholds[parts]]), measures)


@dataclass(frozen=True)
class PolicyIterationPricer:
    """For parts that can be expedited: `stock_search.py` for the best policy, and `ranking.py` for
    lists, which leave out dominated policies."""

    tables: Tables

    def cheapest(self, problems: Subproblems, start: Ints | None) -> FoundPolicies:
        parts, states = self.tables.rates.shape
        policies = np.zeros((parts, 1 + states), np.int64)
        policies[:] = problems.min_stock[:, None] if start is None else start[:, : 1 + states]
        measures, gaps = np.empty((parts, 2)), np.empty(parts)
        none, cutoffs = np.empty(0, np.int64), np.full(parts, np.inf)
        listing = Listing(policies, measures, gaps, none, cutoffs, none, policies[:0], measures[:0])
        space = build_workspace(self.tables), build_ranges(states), build_ranking(1, states)
        list_policies(self.tables, problems, *space, listing, True, 0)
        found = FoundPolicies(np.arange(parts), policies, measures, gaps)
        return with_canonical_thresholds(self.tables, problems, found)

    def within(
        self, problems: Subproblems, cheapest: FoundPolicies, cutoffs: Floats, most: int
    ) -> tuple[FoundPolicies, Floats]:
        parts, states = self.tables.rates.shape
        # About half of the rows turn out to be dominated.
        share = np.minimum(SMALL_PIPELINE / self.tables.reach, 1) * min(FEW_STATES / states, 1) ** 3
        allowed = (2 * most * share).astype(np.int64)
        ranking = build_ranking(max(2 * most, 1), states)
        space = 4 * parts + 4 * rows_for(2 * most, states)
        listing = Listing(
            np.minimum(cheapest.policies[:, : 1 + states], self._highest_policies()),
            np.ascontiguousarray(cheapest.measures[:, :2]),
            np.empty(0),
            allowed,
            np.nextafter(cutoffs, np.inf, out=cutoffs.copy(), where=cutoffs > -np.inf),
            np.empty(space, np.int64),
            np.empty((space, 1 + states), np.int64),
            np.empty((space, 2)),
        )
        problems = problems._replace(plain=False)
        work, open_ranges = build_workspace(self.tables), build_ranges(states)
        pieces, done = [], 0
        while done < parts:
            done, rows = list_policies(
                self.tables, problems, work, open_ranges, ranking, listing, False, done
            )
            written = listing.part, listing.policies, listing.measures
            pieces.append([column[:rows].copy() for column in written])
        listed = FoundPolicies(*(np.concatenate(column) for column in zip(*pieces, strict=True)))
        complete_to = np.minimum(listing.cutoffs, cutoffs)
        return with_canonical_thresholds(self.tables, problems, listed), complete_to

    def measured(self, parts: Ints, policies: Ints) -> Floats:
        unused = LeadTimeDemand(*self.tables[-3:])
        return _measured(self.tables, unused, parts, policies)[:, :2]

    def _highest_policies(self) -> Ints:
        highest = np.full((len(self.tables.reach), 1 + self.tables.rates.shape[1]), NEVER)
        highest[:, 1:] = self.tables.reach[:, None]
        return highest


@dataclass(frozen=True)
class ScanPricer:
    """For either kind of part under any duals, or with its own fill rate: see `scan/`.

    A part with one lead time gets a chain in which no repair waits.
    """

    tables: Tables
    demand_seen: LeadTimeDemand
    """The law of the lead-time demand as an arriving demand sees it."""
    is_demanded: Flags
    one_lead_time: FixedRule | None = None

    def cheapest(self, problems: Subproblems, start: Ints | None) -> FoundPolicies:
        """Scan with the value of `start` as the cutoff, and without one if nothing is found."""
        each = np.arange(len(problems.min_stock))
        cutoffs = np.full(len(each), np.inf)
        if start is not None:
            known = value_terms(problems, FoundPolicies(each, start, self.measured(each, start)))
            size = np.abs(known).sum(axis=1) + np.abs(problems.stock_dual) * start[:, 0]
            cutoffs = np.where(size > 0, known.sum(axis=1) + 1e-6 * size, np.inf)
        found, lower_bounds = self._scan(problems, cutoffs, 1, True)
        if len(found.part) < len(each) and start is not None:
            return self.cheapest(problems, None)
        value = value_terms(problems, found).sum(axis=1)
        return found._replace(gaps=(value - lower_bounds).clip(0))

    def within(
        self, problems: Subproblems, cheapest: FoundPolicies, cutoffs: Floats, most: int
    ) -> tuple[FoundPolicies, Floats]:
        found, lower_bounds = self._scan(
            problems, cutoffs + 1e-12 * np.abs(cutoffs.clip(-1e300)), most, False
        )
        return found, np.minimum(lower_bounds, cutoffs)

    def measured(self, parts: Ints, policies: Ints) -> Floats:
        if (fixed := self.one_lead_time) is None:
            return _measured(self.tables, self.demand_seen, parts, policies)
        without_thresholds = policies * (np.arange(policies.shape[1]) == 0)
        found = _measured(self.tables, self.demand_seen, parts, without_thresholds)
        found[:, 1] = fixed.expedited_rate[parts]
        found[:, 2] *= self.is_demanded[parts]
        return found

    def _scan(
        self, problems: Subproblems, cutoffs: Floats, most: int, only_cheapest: bool
    ) -> tuple[FoundPolicies, Floats]:
        tables, fixed = self.tables, self.one_lead_time
        highest = tables.reach[:, None] * (tables.rates > 0) * (fixed is None)
        constant = problems.expediting_dual * (0.0 if fixed is None else fixed.expedited_rate)
        expediting = problems.expediting_dual * (fixed is None)
        unfilled = problems.unfilled_dual * self.is_demanded
        terms = ScanTerms(
            np.column_stack([problems.stock_dual, problems.backorder_dual, expediting, unfilled]),
            np.column_stack([problems.min_stock, highest * problems.never_expedited[:, None]]),
            np.column_stack([problems.max_stock, highest]),
            problems.pack_size,
            1 * (problems.up_to_stock & ~problems.never_expedited),
            np.where(self.is_demanded, problems.max_unfilled, 1.0),
            cutoffs - constant,
        )
        work, space = build_workspace(tables), build_space(tables, self.demand_seen, max(most, 2))
        listed = np.empty((len(cutoffs) + 2 * len(space.values), 2 + tables.rates.shape[1]), int)
        pieces, done = [], 0
        while done < len(cutoffs):
            done, rows = scan_parts(
                tables, self.demand_seen, terms, work, space, only_cheapest, listed, done
            )
            pieces.append(listed[:rows].copy())
        parts, policies = (joined := np.concatenate(pieces))[:, 0].copy(), joined[:, 1:]
        found = FoundPolicies(parts, policies, self.measured(parts, policies))
        if fixed is None:
            found = with_canonical_thresholds(tables, problems, found)
        else:
            policies[:, 1:] = fixed.thresholds[parts]
        is_complete = terms.cutoffs >= cutoffs - constant
        return found, np.where(is_complete, cutoffs, terms.cutoffs + constant)


def _measured(tables: Tables, demand_seen: LeadTimeDemand, parts: Ints, policies: Ints) -> Floats:
    """By policy: the backorders, the expedited rate, and the unfilled share."""
    found, policies = np.empty((len(parts), 3)), np.ascontiguousarray(policies, np.int64)
    measure(tables, demand_seen, build_workspace(tables), parts, policies, found)
    return np.column_stack([found[:, 0], found[:, 2], found[:, 1].clip(0, 1)])

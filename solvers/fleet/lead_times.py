"""The kinds of part that are priced differently: with one lead time, with two, and by a scan."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.demand.lead_time import LeadTimeDemand
from evaluators.dual_index.chain import measure
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.tables import Tables, build_workspace
from solvers.fleet.bisection import first_stock
from solvers.fleet.cheapest_policy import Subproblems, build_ranges
from solvers.fleet.ranking import Listing, build_ranking, list_policies, rows_for
from solvers.fleet.scan.parts import scan_parts
from solvers.fleet.scan.values import ScanTerms, build_space

SMALL_PIPELINE = 64
"""A part with a longer pipeline lists fewer policies in proportion, for the same work."""
FEW_STATES = 4
"""So does one with more demand states, by their cube."""


class FoundPolicies(NamedTuple):
    """Policies, and the measures of each from the backorders on, as far as they are priced."""

    part: Ints
    policies: Ints
    measures: Floats
    doubts: Floats | float = 0.0
    """By how much the priced value of each may exceed its part's least."""


class FixedRule(NamedTuple):
    """Of parts with one lead time, which expedite all repairs or none."""

    thresholds: Ints
    expedited_rate: Floats


@dataclass(frozen=True)
class OneLeadTime:
    """Backorders are convex in the stock, so pricing is a bisection in a table."""

    law: LeadTimeDemand
    thresholds: Ints
    expedited_rate: Floats

    def cheapest(self, problems: Subproblems, start: Ints | None) -> FoundPolicies:
        parts, pack = np.arange(len(problems.lowest)), problems.pack_size
        in_packs = pack.max() > 1

        def enough(which: Ints, stock: Ints) -> Flags:
            saved = self.law.tail(which, stock + 1)
            if in_packs:
                by_pack = self.law.loss(which, stock) - self.law.loss(which, stock + pack[which])
                saved = np.where(pack[which] > 1, by_pack / pack[which], saved)
            return problems.backorder_price[which] * saved <= problems.stock_price[which]

        stock = first_stock(enough, problems.lowest, self._highest(problems), pack)
        return self._policies(parts, stock)

    def within(
        self, problems: Subproblems, cheapest: FoundPolicies, ceilings: Floats, most: int
    ) -> tuple[FoundPolicies, Floats]:
        """Stocks up to the ceilings, and the value up to which the list is whole."""
        parts, best, pack = cheapest.part, cheapest.policies[:, 0], problems.pack_size
        asked, highest = ceilings > -np.inf, self._highest(problems)

        def value(which: Ints, stock: Ints) -> Floats:
            return (
                problems.stock_price[which] * (stock - problems.lowest[which])
                + problems.backorder_price[which] * self.law.loss(which, stock)
                + problems.expediting_price[which] * self.expedited_rate[which]
            )

        def is_within(which: Ints, stock: Ints) -> Flags:
            return value(which, stock) <= ceilings[which]

        side = max(most // 2, 1) * asked * pack
        first = first_stock(is_within, np.maximum(best - side, problems.lowest), best, pack)
        last = np.maximum(np.minimum(best + side, highest), best)
        last = first_stock(lambda which, at: ~is_within(which, at + pack[which]), best, last, pack)
        below = np.where(first > problems.lowest, value(parts, np.maximum(first - pack, 0)), np.inf)
        above = np.where(last + pack <= highest, value(parts, last + pack), np.inf)

        counts = ((last - first) // pack + 1) * asked
        listed = np.repeat(parts, counts)
        packs = np.arange(len(listed)) - (np.cumsum(counts) - counts)[listed]
        floors = np.minimum(ceilings, np.minimum(below, above))
        return self._policies(listed, first[listed] + packs * pack[listed]), floors

    def measured(self, parts: Ints, policies: Ints) -> Floats:
        return self._policies(parts, policies[:, 0]).measures

    def _highest(self, problems: Subproblems) -> Ints:
        ample = self.law.largest + problems.pack_size - 1
        useful = np.maximum(np.minimum(problems.highest, ample), problems.lowest)
        return np.where(problems.more_is_wanted, problems.highest, useful)

    def _policies(self, parts: Ints, stock: Ints) -> FoundPolicies:
        measures = np.column_stack([self.law.loss(parts, stock), self.expedited_rate[parts]])
        return FoundPolicies(parts, np.column_stack([stock, self.thresholds[parts]]), measures)


@dataclass(frozen=True)
class TwoLeadTimes:
    """Each stock has its own decision process for when to expedite."""

    tables: Tables

    def cheapest(self, problems: Subproblems, start: Ints | None) -> FoundPolicies:
        parts, states = self.tables.rates.shape
        policies = np.zeros((parts, 1 + states), np.int64)
        policies[:] = problems.lowest[:, None] if start is None else start[:, : 1 + states]
        measures, doubts = np.empty((parts, 2)), np.full(parts, np.inf)
        none = np.empty(0, np.int64)
        listing = Listing(policies, measures, none, doubts, none, policies[:0], measures[:0])
        space = build_workspace(self.tables), build_ranges(states), build_ranking(1, states)
        list_policies(self.tables, problems, *space, listing, True, 0)
        return named(
            self.tables, problems, FoundPolicies(np.arange(parts), policies, measures, doubts)
        )

    def within(
        self, problems: Subproblems, cheapest: FoundPolicies, ceilings: Floats, most: int
    ) -> tuple[FoundPolicies, Floats]:
        """Undominated policies up to the ceilings, and the value up to which the list is whole."""
        parts, states = self.tables.rates.shape
        # About half of the rows turn out to be dominated.
        share = np.minimum(SMALL_PIPELINE / self.tables.reach, 1) * min(FEW_STATES / states, 1) ** 3
        allowed = (2 * most * share).astype(np.int64)
        ranking = build_ranking(max(2 * most, 1), states)
        space = 4 * parts + 4 * rows_for(2 * most, states)
        listing = Listing(
            np.minimum(cheapest.policies[:, : 1 + states], self._highest_policies()),
            np.ascontiguousarray(cheapest.measures[:, :2]),
            allowed,
            np.nextafter(ceilings, np.inf, out=ceilings.copy(), where=ceilings > -np.inf),
            np.empty(space, np.int64),
            np.empty((space, 1 + states), np.int64),
            np.empty((space, 2)),
        )
        problems, work, open_ranges = (
            problems._replace(plain=False),
            build_workspace(self.tables),
            build_ranges(states),
        )
        pieces, done = [], 0
        while done < parts:
            done, rows = list_policies(
                self.tables, problems, work, open_ranges, ranking, listing, False, done
            )
            pieces.append(
                [
                    found[:rows].copy()
                    for found in (listing.part, listing.policies, listing.measures)
                ]
            )
        listed = FoundPolicies(*(np.concatenate(column) for column in zip(*pieces, strict=True)))
        return named(self.tables, problems, listed), np.minimum(listing.floors, ceilings)

    def measured(self, parts: Ints, policies: Ints) -> Floats:
        unused = LeadTimeDemand(*self.tables[-3:])
        return _measured(self.tables, unused, parts, policies)[:, :2]

    def _highest_policies(self) -> Ints:
        highest = np.full((len(self.tables.reach), 1 + self.tables.rates.shape[1]), NEVER)
        highest[:, 1:] = self.tables.reach[:, None]
        return highest


@dataclass(frozen=True)
class Scanned:
    """Either kind at any prices. Parts with one lead time have a chain in which nothing waits."""

    tables: Tables
    seen: LeadTimeDemand
    is_demanded: Flags
    one_lead_time: FixedRule | None = None

    def cheapest(self, problems: Subproblems, start: Ints | None) -> FoundPolicies:
        """Only what is about as cheap as `start` is searched, unless there is nothing so cheap."""
        each = np.arange(len(problems.lowest))
        rates = np.column_stack(
            [problems.backorder_price, problems.expediting_price, problems.unfilled_price]
        )

        def terms(policies: Ints, measures: Floats) -> Floats:
            stock = problems.stock_price * (policies[:, 0] - problems.lowest)
            return np.column_stack([stock, rates * measures])

        ceilings = np.full(len(each), np.inf)
        if start is not None:
            known = terms(start, self.measured(each, start))
            size = np.abs(known).sum(axis=1) + np.abs(problems.stock_price) * start[:, 0]
            ceilings = np.where(size > 0, known.sum(axis=1) + 1e-6 * size, np.inf)
        found, floors = self._scan(problems, ceilings, 1, True)
        if len(found.part) < len(each) and start is not None:
            return self.cheapest(problems, None)
        value = terms(found.policies, found.measures).sum(axis=1)
        return found._replace(doubts=(value - floors).clip(0))

    def within(
        self, problems: Subproblems, cheapest: FoundPolicies, ceilings: Floats, most: int
    ) -> tuple[FoundPolicies, Floats]:
        found, floors = self._scan(
            problems, ceilings + 1e-12 * np.abs(ceilings.clip(-1e300)), most, False
        )
        return found, np.minimum(floors, ceilings)

    def measured(self, parts: Ints, policies: Ints) -> Floats:
        if (fixed := self.one_lead_time) is None:
            return _measured(self.tables, self.seen, parts, policies)
        unwaiting = policies * (np.arange(policies.shape[1]) == 0)
        found = _measured(self.tables, self.seen, parts, unwaiting)
        found[:, 1], found[:, 2] = (
            fixed.expedited_rate[parts],
            found[:, 2] * self.is_demanded[parts],
        )
        return found

    def _scan(
        self, problems: Subproblems, ceilings: Floats, most: int, only_cheapest: bool
    ) -> tuple[FoundPolicies, Floats]:
        tables, fixed = self.tables, self.one_lead_time
        highest = tables.reach[:, None] * (tables.rates > 0) * (fixed is None)
        constant = problems.expediting_price * (0.0 if fixed is None else fixed.expedited_rate)
        expediting = problems.expediting_price * (fixed is None)
        unfilled = problems.unfilled_price * self.is_demanded
        terms = ScanTerms(
            np.column_stack([problems.stock_price, problems.backorder_price, expediting, unfilled]),
            np.column_stack([problems.lowest, highest * problems.never[:, None]]),
            np.column_stack([problems.highest, highest]),
            problems.pack_size,
            1 * (problems.up_to_stock & ~problems.never),
            np.where(self.is_demanded, problems.most_unfilled, 1.0),
            ceilings - constant,
        )
        work, space = build_workspace(tables), build_space(tables, self.seen, max(most, 2))
        listed = np.empty((len(ceilings) + 2 * len(space.values), 2 + tables.rates.shape[1]), int)
        pieces, done = [], 0
        while done < len(ceilings):
            done, rows = scan_parts(
                tables, self.seen, terms, work, space, only_cheapest, listed, done
            )
            pieces.append(listed[:rows].copy())
        parts, policies = (joined := np.concatenate(pieces))[:, 0].copy(), joined[:, 1:]
        found = FoundPolicies(parts, policies, self.measured(parts, policies))
        if fixed is not None:
            policies[:, 1:] = fixed.thresholds[parts]
        is_whole = terms.floors >= ceilings - constant
        floors = np.where(is_whole, ceilings, terms.floors + constant)
        return (named(tables, problems, found) if fixed is None else found), floors


def _measured(tables: Tables, seen: LeadTimeDemand, parts: Ints, policies: Ints) -> Floats:
    """Backorders, the expedited rate, and the share of demands that wait."""
    found, policies = np.empty((len(parts), 3)), np.ascontiguousarray(policies, np.int64)
    measure(tables, seen, build_workspace(tables), parts, policies, found)
    return np.column_stack([found[:, 0], found[:, 2], found[:, 1].clip(0, 1)])


def named(tables: Tables, problems: Subproblems, found: FoundPolicies) -> FoundPolicies:
    """Write a threshold that plays no part as the highest that the rule allows."""
    stock, thresholds = found.policies[:, :1], found.policies[:, 1:]
    capped = problems.up_to_stock & ~problems.never[found.part, None]
    idle = thresholds >= tables.reach[found.part, None]
    thresholds[:] = np.where(idle, np.where(capped, stock, NEVER), thresholds)
    return found

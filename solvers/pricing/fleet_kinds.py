"""The two kinds of part that are priced differently: with one lead time, and with two."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.tables import Tables, build_workspace
from evaluators.lead_time_demand import LeadTimeDemand
from solvers.fleet.bisection import first_that
from solvers.pricing.fleet_listing import Listing, build_ranking, list_policies, rows_for
from solvers.pricing.fleet_search import Tasks, build_notes, cheapest_policies

SMALL_PIPELINE = 64
"""A part with a longer pipeline lists fewer policies in proportion, for the same work."""
FEW_STATES = 4
"""So does one with more demand states, by their cube."""


class Choices(NamedTuple):
    """Policies, and the backorders and the expedited rate of each."""

    part: Ints
    policies: Ints
    uses: Floats
    doubts: Floats | float = 0.0
    """By how much the priced value of each may exceed its part's least."""


@dataclass(frozen=True)
class OneLeadTime:
    """Backorders are convex in the stock, so pricing is a bisection in a table."""

    law: LeadTimeDemand
    thresholds: Ints
    expedited_rate: Floats

    def cheapest(self, tasks: Tasks, start: Ints | None) -> Choices:
        parts = np.arange(len(tasks.lowest))

        def enough(which: Ints, stock: Ints) -> Flags:
            saved = tasks.backorder_price[which] * self.law.tail(which, stock + 1)
            return saved <= tasks.stock_price[which]

        return self._choices(parts, first_that(enough, tasks.lowest, self._highest(tasks)))

    def within(
        self, tasks: Tasks, cheapest: Choices, ceilings: Floats, most: int
    ) -> tuple[Choices, Floats]:
        """Stocks up to the ceilings, and the value up to which the list is whole."""
        parts, best = cheapest.part, cheapest.policies[:, 0]
        asked, highest = ceilings > -np.inf, self._highest(tasks)

        def value(which: Ints, stock: Ints) -> Floats:
            return (
                tasks.stock_price[which] * (stock - tasks.lowest[which])
                + tasks.backorder_price[which] * self.law.loss(which, stock)
                + tasks.rush_price[which] * self.expedited_rate[which]
            )

        side = max(most // 2, 1) * asked
        first = np.maximum(best - side, tasks.lowest)
        first = first_that(lambda which, stock: value(which, stock) <= ceilings[which], first, best)
        last = np.maximum(np.minimum(best + side, highest), best)
        last = first_that(
            lambda which, stock: value(which, stock + 1) > ceilings[which], best, last
        )
        below = np.where(first > tasks.lowest, value(parts, np.maximum(first - 1, 0)), np.inf)
        above = np.where(last < highest, value(parts, last + 1), np.inf)

        counts = (last - first + 1) * asked
        stock = np.repeat(first + counts - np.cumsum(counts), counts) + np.arange(counts.sum())
        floors = np.minimum(ceilings, np.minimum(below, above))
        return self._choices(np.repeat(parts, counts), stock), floors

    def _highest(self, tasks: Tasks) -> Ints:
        return np.maximum(np.minimum(tasks.highest, self.law.largest), tasks.lowest)

    def _choices(self, parts: Ints, stock: Ints) -> Choices:
        uses = np.column_stack([self.law.loss(parts, stock), self.expedited_rate[parts]])
        return Choices(parts, np.column_stack([stock, self.thresholds[parts]]), uses)


@dataclass(frozen=True)
class TwoLeadTimes:
    """Each stock has its own decision process for when to expedite."""

    tables: Tables

    def cheapest(self, tasks: Tasks, start: Ints | None) -> Choices:
        parts, states = self.tables.rates.shape
        policies = np.zeros((parts, 1 + states), np.int64)
        policies[:] = tasks.lowest[:, None] if start is None else start[:, : 1 + states]
        uses, box = np.empty((parts, 2)), np.empty((2, 1 + states), np.int64)
        work, notes = build_workspace(self.tables), build_notes(states)
        doubts = np.empty(parts)
        cheapest_policies(self.tables, tasks, work, notes, box, policies, uses, doubts)
        return self._named(tasks, Choices(np.arange(parts), policies, uses, doubts))

    def within(
        self, tasks: Tasks, cheapest: Choices, ceilings: Floats, most: int
    ) -> tuple[Choices, Floats]:
        """Undominated policies up to the ceilings, and the value up to which the list is whole."""
        parts, states = self.tables.rates.shape
        # About half of the rows turn out to be dominated.
        share = np.minimum(SMALL_PIPELINE / self.tables.reach, 1) * min(FEW_STATES / states, 1) ** 3
        allowed = (2 * most * share).astype(np.int64)
        ranking = build_ranking(max(2 * most, 1), states)
        room = 4 * parts + 4 * rows_for(2 * most, states)
        listing = Listing(
            np.minimum(cheapest.policies[:, : 1 + states], self._highest_policies()),
            cheapest.uses,
            allowed,
            np.nextafter(ceilings, np.inf, out=ceilings.copy(), where=ceilings > -np.inf),
            np.empty(room, np.int64),
            np.empty((room, 1 + states), np.int64),
            np.empty((room, 2)),
        )
        tasks, work, notes = (
            tasks._replace(plain=False),
            build_workspace(self.tables),
            build_notes(states),
        )
        pieces, done = [], 0
        while done < parts:
            done, rows = list_policies(self.tables, tasks, work, notes, ranking, listing, done)
            pieces.append(
                [found[:rows].copy() for found in (listing.part, listing.policies, listing.uses)]
            )
        choices = Choices(*(np.concatenate(column) for column in zip(*pieces, strict=True)))
        return self._named(tasks, choices), np.minimum(listing.floors, ceilings)

    def _highest_policies(self) -> Ints:
        highest = np.full((len(self.tables.reach), 1 + self.tables.rates.shape[1]), NEVER)
        highest[:, 1:] = self.tables.reach[:, None]
        return highest

    def _named(self, tasks: Tasks, choices: Choices) -> Choices:
        """Write a threshold that plays no part as the highest that the rule allows."""
        stock, thresholds = choices.policies[:, :1], choices.policies[:, 1:]
        capped = tasks.up_to_stock & ~tasks.never[choices.part, None]
        idle = thresholds >= self.tables.reach[choices.part, None]
        thresholds[:] = np.where(idle, np.where(capped, stock, NEVER), thresholds)
        return choices

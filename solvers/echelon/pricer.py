"""The pricer of `echelon`, for which a family is a "part", and its stock is its policy."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.echelon.network import DEPOT
from solvers.echelon.apart import bound_apart
from solvers.echelon.block import Block, Workbench
from solvers.echelon.listing import StockList, list_stocks
from solvers.echelon.moves import place_owned, relieve
from solvers.echelon.tallies import Counted
from solvers.echelon.tree import EVERY, USEFUL
from solvers.portfolio.pricing import COST, MeasuredPolicies, PricingResult

_OVERLISTING = 8
"""How many stocks are listed for each that is wanted, where most are dominated."""
_LIST_WORK = 100
"""Per stock that may be listed and point, beside the work of a search."""
_PLACING_LIST = 16


@dataclass(frozen=True)
class _SearchedQuote(PricingResult):
    is_searched: Flags | None = None
    """By family: the search came to its end."""
    relief: Floats | None = None


@dataclass(frozen=True)
class EchelonPricer:
    """Exact for each family whose search ends within its work. The others get a good stock."""

    block: Block
    work: Floats
    size: Floats
    """By family, in points that are settled: what its search may take, and what it is likely to."""
    guesses: bool = False
    """The floor of those others is then that stock's value, and else a weak bound."""
    tolerance: float = 0.0
    """Searches are left out for as long as the floors together lose no more than this."""

    @property
    def shape(self) -> tuple[int, int]:
        block = self.block
        return len(block.spans), block.first_stock + 2 * block.places * block.by_site

    def measured(self, part: Ints, decision: Ints) -> Floats:
        return self.block.measured(part, decision)

    def cheapest(self, prices: Floats, start: Ints | None) -> PricingResult:
        block, (priced, paid) = self.block, self.block.priced(prices)
        room = Workbench.of(block.network, priced, None if start is None else block.by_part(start))
        least = room.search(block.spans, work := self._needed(room))
        is_searched = least == math.inf
        if block.stocking.move_cost is not None:
            place_owned(block, room, work, least)
        relief = priced.nodes["relief"][:, DEPOT].copy()
        for family in np.flatnonzero(~is_searched & (not self.guesses)).tolist():
            if block.spans[family, 1] > block.spans[family, 0] + 1:
                owned = (relief * block.stocking.owned.sum(axis=1))[slice(*block.spans[family])]
                least[family] = max(least[family], bound_apart(block, priced, family) + owned.sum())
        policies = self._measured(np.arange(len(least)), block.placed(room.stock))
        value = policies.value(prices)
        floor = np.where(self.guesses & ~is_searched, value, np.minimum(least - paid, value))
        is_proven = bool(is_searched.all()) or not self.guesses
        quote = _SearchedQuote(policies, floor, is_proven, is_searched, relief)
        return self._placed(prices, quote, is_searched & (floor < value))

    def _needed(self, room: Workbench) -> Floats:
        """Those that cost most work for what they add to the floor get none."""
        spans, hard = self.block.spans, np.flatnonzero(np.isfinite(self.work))
        if not (self.tolerance and len(hard)):
            return self.work
        loss = -room.search(spans[hard], np.zeros(len(hard))) + room.values(spans[hard])
        order = np.argsort(loss / self.size[hard], kind="stable")
        work = self.work.copy()
        work[hard[order[np.cumsum(loss[order]) <= self.tolerance]]] = 0.0
        return work

    def _placed(self, prices: Floats, quote: _SearchedQuote, is_open: Flags) -> _SearchedQuote:
        """Where no relief has proven the place of the spares that are owned, a short list may."""
        if not is_open.any():
            return quote
        ceilings = np.where(is_open, quote.policies.value(prices), -math.inf)
        listed = self.within(prices, quote, ceilings, _PLACING_LIST)
        policies = MeasuredPolicies.joined([quote.policies, listed.policies])
        policies = policies.least(policies.value(prices))
        floor = np.minimum(
            np.maximum(quote.lower_bound, listed.lower_bound), policies.value(prices)
        )
        return _SearchedQuote(policies, floor, quote.is_proven, quote.is_searched, quote.relief)

    def within(
        self, prices: Floats, start: PricingResult, ceilings: Floats, most: int
    ) -> PricingResult:
        assert isinstance(start, _SearchedQuote)
        assert start.is_searched is not None and start.relief is not None  # noqa: PT018
        block, wanted = self.block, np.flatnonzero(ceilings >= start.lower_bound)
        (priced, paid), decision = block.priced(prices), start.policies.decision
        room = Workbench.of(block.network, priced, block.by_part(decision))
        relieve(room, start.relief)
        rows = (_OVERLISTING if self._is_pooled else 2) * most + 2
        most_moved = int(block.stocking.owned[start.relief > 0].sum(axis=1).max(initial=0))
        listing = StockList.beside(room.walk, rows, block.places, most_moved)
        value = start.policies.value(prices)
        rounding = 1e-12 * (np.abs(value) + np.abs(paid))
        slack, floor, is_proven, lists = ceilings - value + rounding, ceilings.copy(), True, []
        for family in wanted.tolist():
            reach, span, found = -math.inf, block.spans[family], decision[:0]
            if start.is_searched[family]:
                reach, found = self._list(room, listing, family, span, slack[family])
            if reach == -math.inf:
                found = np.vstack(
                    [found, *self._near(room, listing, family, decision[family], slack[family])]
                )
            if reach == -math.inf and self.guesses and not start.is_searched[family]:
                is_proven = False
            elif reach < slack[family] - rounding[family] / 2:
                floor[family] = max(
                    value[family] + reach - rounding[family], start.lower_bound[family]
                )
            lists.append(found)
        owners = np.repeat(wanted, [len(decisions) for decisions in lists])
        listed = self._measured(owners, np.concatenate([decision[:0], *lists]))
        listed = listed.take(listed.value(prices) <= (ceilings + 2 * rounding)[owners])
        policies = MeasuredPolicies.joined([start.policies.take(wanted), listed])
        kept = _shortlist(policies, policies.value(prices), floor, most, self._is_pooled)
        return PricingResult(kept, floor, is_proven)

    def _list(
        self, room: Workbench, listing: StockList, family: int, span: Ints, slack: float
    ) -> tuple[float, Ints]:
        block, whole = self.block, self.block.spans[family]
        is_moved = bool(block.stocking.may_move[slice(*span)].any())
        by_total = self._is_pooled and not is_moved and room.installed[slice(*span)].sum() == 1
        points = (span[1] - span[0]) * block.network.shape[1]
        room.walk.work[0] = min(4 * self.work[family], 1e12 * (not is_moved))
        room.walk.work[0] += _LIST_WORK * len(listing.found) * points
        wants_more = is_moved or block.by_site or block.stocking.wanted is not None
        tried = EVERY if wants_more or Counted.UNFILLED in block.tallies.counted else USEFUL
        reach = list_stocks(
            room.priced, room.walk, listing, whole, span, room.stock, slack, tried, bool(by_total)
        )
        return reach, listing.found[: listing.state["count"][0]].copy()

    def _near(
        self, room: Workbench, listing: StockList, family: int, decision: Ints, slack: float
    ) -> list[Ints]:
        """Other stocks of one installed part, and those with one sub-part more or fewer."""
        first, stop = self.block.spans[family]
        is_top = room.installed[first:stop] & (stop > first + 1)
        tops, varied = np.flatnonzero(is_top), ~is_top
        rows = max(len(listing.found) // max(len(tops), 1), 4)
        short = listing._replace(found=listing.found[:rows], regrets=listing.regrets[:rows])
        found = [
            self._list(room, short, family, first + top + np.arange(2), slack)[1] for top in tops
        ]
        nodes, held = room.priced.nodes[first:stop], room.stock[first:stop]
        has_spare = (held - nodes["owned"]).sum(axis=1) > 0
        up = (held < nodes["high"]) & varied[:, None]
        down = (held > nodes["low"]) & (varied & has_spare)[:, None]
        place, is_down = np.nonzero(
            np.column_stack([up.ravel(), down.ravel()])[: 4 * len(listing.found)]
        )
        near = np.tile(decision, (len(place), 1))
        near[np.arange(len(place)), place] += 1 - 2 * is_down
        return [*found, near]

    @cached_property
    def _is_pooled(self) -> bool:
        """Beside the cost there is one measure: the backorders, which count alike at all sites."""
        tallies = self.block.tallies
        is_alone = self.shape[1] == len(tallies.counted) == 2
        return is_alone and tallies.counted[1] == Counted.WAITING and (tallies.by_site == 1).all()

    def _measured(self, family: Ints, decision: Ints) -> MeasuredPolicies:
        return MeasuredPolicies(family, decision, self.measured(family, decision))


@dataclass(frozen=True)
class SitePricer(EchelonPricer):
    """For a block that is `by_site`, as `AnyDuals` needs it."""

    def usable(self, prices: Floats) -> Floats:
        """No backorder and no missed demand has a negative price, nor a move."""
        block, usable = self.block, prices.copy()
        (on_tallies, on_fleets, by_site), counted = block.split(usable), block.tallies.counted
        is_clipped = counted <= Counted.UNFILLED
        is_clipped |= (counted == Counted.COST) & (block.stocking.move_cost is not None)
        on_tallies[:, is_clipped], on_fleets[:] = (
            on_tallies[:, is_clipped].clip(0),
            on_fleets.clip(0),
        )
        waiting = block.tallies.priced(Counted.WAITING, on_tallies[block.family_of])
        on_backorders = by_site[:, block.places :]
        on_backorders[:] = np.maximum(
            on_backorders, -block.placed(waiting * block.network.flows.own)
        )
        return usable

    def ranges(self) -> tuple[Floats, Floats]:
        """Backorders are never more than without any stock."""
        low, high = self.box()
        families = np.arange(len(low))
        most = np.maximum(self.measured(families, 0 * low), self.measured(families, high))
        if (move_cost := self.block.stocking.move_cost) is not None:
            moves = np.bincount(
                self.block.family_of, move_cost * self.block.stocking.owned.sum(axis=1)
            )
            tallies = self.block.tallies
            is_cost = np.flatnonzero(tallies.counted == Counted.COST)
            most[:, is_cost] += np.outer(moves, tallies.by_part[is_cost].max(axis=1))
        return np.zeros(self.shape), most

    def box(self) -> tuple[Ints, Ints]:
        """Without moves: a step of one unit might leave an owned spare with no place."""
        stocking = self.block.stocking
        least = np.maximum(stocking.floor, stocking.owned)
        return self.block.placed(least), self.block.placed(stocking.ceiling)


def _shortlist(
    policies: MeasuredPolicies, value: Floats, floor: Floats, most: int, pooled: bool
) -> MeasuredPolicies:
    """Each family's best `most`, without repeats and, where pooled, without the dominated.

    The floors fall to the best that is left out.
    """
    cost, use = policies.measures[:, COST], policies.measures[:, COST + 1 :]
    order = np.lexsort((*use.T, cost, policies.part))
    part, use = policies.part[order], use[order]
    fresh = np.diff(part, prepend=-1) > 0
    if pooled:
        rank = np.unique(use[:, 0], return_inverse=True)[1] - part * len(part)
        fresh[1:] |= rank[1:] < np.minimum.accumulate(rank)[:-1]
    else:
        fresh[1:] |= (use[1:] != use[:-1]).any(axis=1)
    kept = order[fresh]
    kept = kept[np.lexsort((value[kept], policies.part[kept]))]
    part = policies.part[kept]
    beyond = np.arange(len(kept)) - np.searchsorted(part, part) >= most
    np.minimum.at(floor, part[beyond], value[kept[beyond]])
    return policies.take(kept[~beyond])

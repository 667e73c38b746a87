"""The pricer of `echelon`, for which a family is a "part", and its stock is its policy."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.echelon.network import DEPOT
from solvers.echelon.apart import bound_apart
from solvers.echelon.block import Block, Workbench
from solvers.echelon.listing import StockList, list_stocks
from solvers.echelon.moves import place_owned, relieve
from solvers.echelon.part_rules import round_totals
from solvers.echelon.tallies import Counted
from solvers.echelon.tree import EVERY, USEFUL
from solvers.portfolio.pricing import COST, MeasuredPolicies, PricingResult

_OVERLISTING = 8
"""How many stocks are listed for each that is wanted, where most are dominated."""
_LIST_WORK = 100
"""Per stock that may be listed and point, beside the work of a search."""
_TOTALS_WORK = 1e6
"""The most that an enumeration gets beside that, where a part's total is restricted."""
_BEST_ROWS = 130
"""An enumeration for the best stock alone gets the work of a list of this length."""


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
    fallback: Ints | None = None
    """Where parts have rules of their own, a decision for each family that obeys them."""

    @property
    def shape(self) -> tuple[int, int]:
        block = self.block
        return len(block.spans), block.first_stock + 2 * block.places * block.by_site

    def measured(self, part: Ints, decision: Ints) -> Floats:
        return self.block.measured(part, decision)

    def cheapest(self, prices: Floats, start: Ints | None) -> PricingResult:
        block, (priced, paid) = self.block, self.block.priced(prices)
        room = Workbench.of(block.network, priced, None if start is None else block.by_part(start))
        earlier = block.placed(room.stock)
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
        floor = np.minimum(least - paid, policies.value(prices))
        if self.fallback is not None:
            policies = self._allowed(room, prices, policies, [earlier, self.fallback])
        value = policies.value(prices)
        floor = np.where(self.guesses & ~is_searched, value, np.minimum(floor, value))
        is_proven = bool(is_searched.all()) or not self.guesses
        quote = _SearchedQuote(policies, floor, is_proven, is_searched, relief)
        return self._with_best_totals(prices, quote, is_searched & (floor < value))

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

    def _allowed(
        self, room: Workbench, prices: Floats, found: MeasuredPolicies, others: list[Ints]
    ) -> MeasuredPolicies:
        """Each stock that breaks a rule gives way to the best of its rounding and the others."""
        block = self.block
        is_broken = ~block.allows(room.priced, found.part, found.decision)
        if not (broken := np.flatnonzero(is_broken)).size:
            return found
        round_totals(room.priced, room.walk, block.rules, block.spans[broken], room.stock)
        decision = np.concatenate([each[broken] for each in (block.placed(room.stock), *others)])
        family = np.tile(broken, 1 + len(others))
        is_allowed = block.allows(room.priced, family, decision)
        candidates = self._measured(family[is_allowed], decision[is_allowed])
        policies = MeasuredPolicies.joined([found.take(~is_broken), candidates])
        return policies.least(policies.value(prices))

    def _with_best_totals(
        self, prices: Floats, quote: _SearchedQuote, is_open: Flags
    ) -> _SearchedQuote:
        """Close the gap that a rule on a total has left in these families, by an enumeration."""
        if not (families := np.flatnonzero(is_open)).size:
            return quote
        assert quote.relief is not None
        decision, is_exact = quote.policies.decision.copy(), np.zeros(len(is_open), bool)
        room = Workbench.of(
            self.block.network, self.block.priced(prices)[0], self.block.by_part(decision)
        )
        relieve(room, quote.relief)
        for family in families.tolist():
            is_exact[family], found = self.best_allowed(room, family, 0.0)
            decision[family] = found[0] if len(found) else decision[family]
        policies = MeasuredPolicies.joined(
            [quote.policies, self._measured(families, decision[families])]
        )
        policies = policies.least(policies.value(prices))
        value = policies.value(prices)
        floor = np.where(is_exact, value, np.minimum(quote.lower_bound, value))
        return replace(quote, policies=policies, lower_bound=floor)

    def best_allowed(self, room: Workbench, family: int, slack: float) -> tuple[bool, Ints]:
        """Search for the best allowed stock whose value is at most `slack` above that of the
        present one. Returns whether the work sufficed, and the best decision found, if any."""
        span = self.block.spans[family]
        listing = self._listing(room, _BEST_ROWS, slice(*span))
        reach, found = self._list(room, listing, family, span, slack, only_best=True)
        return reach > -math.inf, found

    def _listing(self, room: Workbench, rows: int, parts: slice = slice(None)) -> StockList:
        """Its tables tell totals apart up to two orders beyond the present stock."""
        rules, relief = self.block.rules[parts], room.priced.nodes["relief"][parts, DEPOT]
        near = room.stock[parts].sum(axis=1) + 2 * rules["smallest_order"] + 8
        most = np.minimum(np.maximum(near, rules["owned"]), rules["max_total"] + 1)
        most = np.where(rules["is_restricted"], most, rules["owned"] * (relief > 0))
        return StockList.beside(room.walk, rows, self.block.places, self.block.rules, most.max())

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
        listing = self._listing(room, rows)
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
        self,
        room: Workbench,
        listing: StockList,
        family: int,
        span: Ints,
        slack: float,
        only_best: bool = False,
    ) -> tuple[float, Ints]:
        block, whole, parts = self.block, self.block.spans[family], slice(*span)
        is_moved, rules = bool(block.stocking.may_move[parts].any()), block.rules[parts]
        by_total = self._is_pooled and not (is_moved or only_best)
        by_total &= bool(room.installed[parts].sum() == 1)
        points = (span[1] - span[0]) * block.network.shape[1]
        most_work = _TOTALS_WORK if rules["is_restricted"].any() else 1e12 * (not is_moved)
        room.walk.work[0] = min(4 * self.work[family], most_work)
        room.walk.work[0] += _LIST_WORK * len(listing.found) * points
        wants_more = is_moved or block.by_site or block.stocking.wanted is not None
        wants_more |= Counted.UNFILLED in block.tallies.counted and not only_best
        wants_more |= bool(
            ((rules["smallest_order"] > 1) & ~self._depot_takes_surplus[parts]).any()
        )
        tried = EVERY if wants_more else USEFUL
        terms = whole, span, room.stock, slack, tried, bool(by_total), only_best
        reach = list_stocks(room.priced, room.walk, listing, *terms)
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
        return [*found, near[self.block.allows(room.priced, np.full(len(near), family), near)]]

    @cached_property
    def _is_pooled(self) -> bool:
        """Beside the cost there is one measure: the backorders, which count alike at all sites."""
        tallies = self.block.tallies
        is_alone = self.shape[1] == len(tallies.counted) == 2
        return is_alone and tallies.counted[1] == Counted.WAITING and (tallies.by_site == 1).all()

    @cached_property
    def _depot_takes_surplus(self) -> Flags:
        """By part: a spare that saves nothing at its site is just as well held at the depot."""
        tallies = self.block.tallies
        on_stock = tallies.by_site[tallies.counted > Counted.UNFILLED]
        is_uncapped = np.isinf(self.block.stocking.cap[:, DEPOT])
        return np.asarray(is_uncapped & (on_stock == on_stock[:, :1]).all())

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
        high = self.block.placed(self.block.stocking.ceiling)
        families = np.arange(len(high))
        most = np.maximum(self.measured(families, 0 * high), self.measured(families, high))
        if (move_cost := self.block.stocking.move_cost) is not None:
            moves = np.bincount(
                self.block.family_of, move_cost * self.block.stocking.owned.sum(axis=1)
            )
            tallies = self.block.tallies
            is_cost = np.flatnonzero(tallies.counted == Counted.COST)
            most[:, is_cost] += np.outer(moves, tallies.by_part[is_cost].max(axis=1))
        return np.zeros(self.shape), most

    def box(self) -> tuple[Ints, Ints]:
        """It holds only allowed stocks. So no owned spare leaves its site, and the box of a family
        with rules of its own is empty."""
        stocking = self.block.stocking
        has_rule = self.block.rules["is_restricted"][:, None]
        if stocking.min_fill_rate is not None:
            has_rule = has_rule | (stocking.min_fill_rate > 0)
        least = np.where(
            has_rule, np.iinfo(np.int64).max, np.maximum(stocking.floor, stocking.owned)
        )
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

"""The pricer of `echelon`, for which an assembly is a "part", and its stock is its policy.

The measures after the cost are the backorders of all bases together, where they are `pooled`; or
else one for each base, which is minus the logarithm of the availability that the assembly leaves.
In a block that is `by_site`, the stock and then the backorders at each place of a decision follow.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Ints
from evaluators.echelon.network import DEPOT
from solvers.echelon import assemblies
from solvers.echelon.block import Block, SiteArrays, alone, best_alone, measure
from solvers.echelon.listing import list_stocks
from solvers.portfolio.measures import COST, MeasuredPolicies, Quote

_OVERLISTING = 8
"""How many stocks are listed for each that is wanted, as most are dominated."""
_NARROWINGS = 10


def filled_rows(start: Ints, width: int = 0) -> Flags:
    """Per assembly, which rows of its padded decision hold a part."""
    sizes = np.diff(start)
    return np.asarray(np.arange(width or sizes.max()) < sizes[:, None])


@dataclass(frozen=True)
class EchelonPricer:
    """Exact for a part without sub-parts; for an assembly, its floor may be below its best."""

    block: Block
    law_size: int
    pooled: bool
    width: int
    """The most parts in any assembly of the portfolio."""
    tries: float

    @property
    def shape(self) -> tuple[int, int]:
        places = self.width * self.block.low.shape[1]
        return len(self.block.start) - 1, self.first_stock + 2 * places * self.block.by_site

    @property
    def first_stock(self) -> int:
        """The number of measures that every block has."""
        return 2 if self.pooled else self.block.low.shape[1]

    def measured(self, part: Ints, decision: Ints) -> Floats:
        cost, use, backorders = measure(self.block, part, decision, self._workspace())
        by_site = [decision, backorders] if self.block.by_site else []
        return np.column_stack([cost, use.sum(axis=1) if self.pooled else use, *by_site])

    def cheapest(self, prices: Floats, start: Ints | None) -> Quote:
        block, work, (unit, weight) = self.block, self._workspace(), self._split(prices)
        filled = filled_rows(block.start, self.width)
        if start is not None:
            work.stock[:] = start.reshape(*filled.shape, -1)[filled]
        least = best_alone(block, unit, weight, work)
        nested = np.flatnonzero(np.diff(block.start) > 1)
        for assembly in nested.tolist():
            terms = block, assembly, unit, weight[assembly], work
            least[assembly] = assemblies.bound(*terms)
            assemblies.descend(*terms)
        decision = np.zeros((*filled.shape, weight.shape[1]), np.int64)
        decision[filled] = work.stock
        policies = self._measured(np.arange(len(filled)), decision.reshape(len(filled), -1))
        floor = policies.value(prices)
        least = (least - prices[:, COST] * self._paid()).clip(-np.inf if block.by_site else 0)
        floor[nested] = np.minimum(least, floor)[nested]
        return Quote(policies, floor)

    def within(self, prices: Floats, start: Quote, ceilings: Floats, most: int) -> Quote:
        wanted = np.flatnonzero(ceilings >= start.floor)
        work, floor, (unit, weight) = self._workspace(), ceilings.copy(), self._split(prices)
        found = np.zeros((_OVERLISTING * most, start.policies.decision.shape[1]), np.int64)
        lists, paid = [], prices[:, COST] * self._paid()
        for assembly in wanted.tolist():
            count, floor[assembly] = self._list(
                unit,
                weight[assembly],
                paid[assembly],
                start,
                assembly,
                floor[assembly],
                work,
                found,
            )
            lists.append(found[:count].copy())
        owners = np.repeat(wanted, [len(decisions) for decisions in lists])
        listed = self._measured(owners, np.concatenate([found[:0], *lists]))
        policies = MeasuredPolicies.joined([start.policies.take(wanted), listed])
        return _shortlist(policies, policies.value(prices), floor, most, self._lists_totals)

    def _list(
        self,
        unit: Floats,
        weight: Floats,
        paid: float,
        start: Quote,
        assembly: int,
        ceiling: float,
        work: SiteArrays,
        found: Ints,
    ) -> tuple[int, float]:
        """Fill `found` up to the highest ceiling that it can hold: (how many, that ceiling)."""
        block, least = self.block, start.floor[assembly]
        first, stop = block.start[assembly : assembly + 2]
        tries = int(self.tries * len(found) / _OVERLISTING)
        for _ in range(_NARROWINGS):
            top = alone(block, first, unit, weight)
            reach = (ceiling + paid) * (1 + 1e-12)
            found[:, block.low.shape[1] :] = 0
            if stop - first == 1:
                count = list_stocks(top, reach, self._lists_totals, work.law, found, 0)
            else:
                count = assemblies.list_assembly(
                    block, assembly, top, unit, reach, tries, self._lists_totals, work, found
                )
            if count < 0:
                return self._neighbours(start.policies.decision[assembly], assembly, found), least
            if count <= len(found):
                return count, ceiling
            ceiling = least + (ceiling - least) / 2
        return len(found), least

    def _neighbours(self, decision: Ints, assembly: int, found: Ints) -> int:
        """Fill `found` with the decisions one unit away, the installed part's first."""
        parts = slice(*self.block.start[assembly : assembly + 2])
        low, high = self.block.low[parts].ravel(), self.block.high[parts].ravel()
        can_move = np.column_stack([decision[: len(low)] < high, decision[: len(low)] > low])
        place, down = (index[: len(found)] for index in np.nonzero(can_move))
        found[: len(place)] = decision
        found[np.arange(len(place)), place] += 1 - 2 * down
        return len(place)

    @property
    def _lists_totals(self) -> bool:
        return self.pooled and not self.block.by_site

    def _measured(self, assembly: Ints, decision: Ints) -> MeasuredPolicies:
        return MeasuredPolicies(assembly, decision, self.measured(assembly, decision))

    def _split(self, prices: Floats) -> tuple[Floats, Floats]:
        """The price of a spare by part and site, and of a unit of use by assembly and site."""
        block, sites = self.block, self.block.low.shape[1]
        weight = np.zeros((len(prices), sites))
        weight[:, DEPOT + 1 :] = prices[:, COST + 1 : self.first_stock]
        price = np.repeat(prices[:, COST], np.diff(block.start)) * block.price
        unit = np.repeat(price[:, None], sites, axis=1)
        if block.by_site:
            on_stock, on_backorders = np.hsplit(prices[:, self.first_stock :], 2)
            unit += on_stock.reshape(len(prices), -1, sites)[filled_rows(block.start, self.width)]
            weight += on_backorders[:, :sites]
        return unit.clip(0), weight.clip(0)

    def _paid(self) -> Floats:
        """Per assembly, the value of what is owned."""
        return np.add.reduceat(
            self.block.price * self.block.owned.sum(axis=1), self.block.start[:-1]
        )

    def _workspace(self) -> SiteArrays:
        pipeline, short = np.zeros((2, 2, *self.block.low.shape))
        return SiteArrays(np.empty(self.law_size), self.block.low.copy(), pipeline, short)


@dataclass(frozen=True)
class SitePricer(EchelonPricer):
    """For a block that is `by_site`, as `AnyPrices` needs it."""

    def usable(self, prices: Floats) -> Floats:
        """No spare and no use has a negative price. Of backorders, only the installed part's are
        priced: at the bases if they are pooled, and at the depot if it has no sub-parts."""
        block, sites, usable = self.block, self.block.low.shape[1], prices.copy()
        uses = usable[:, COST + 1 : self.first_stock]
        on_stock, on_backorders = np.hsplit(usable[:, self.first_stock :], 2)
        price = self._placed(np.repeat(block.price[:, None], sites, axis=1))
        uses[:], on_stock[:] = uses.clip(0), np.maximum(on_stock, -prices[:, [COST]] * price)
        on_backorders[:, sites:] = 0.0
        at_bases = on_backorders[:, DEPOT + 1 : sites]
        at_bases[:] = np.maximum(at_bases, -uses) if self.pooled else 0.0
        on_backorders[:, DEPOT] = on_backorders[:, DEPOT].clip(0) * (np.diff(block.start) == 1)
        return usable

    def ranges(self) -> tuple[Floats, Floats]:
        """Backorders are never more than without any stock."""
        low, high = self.box()
        least, most = np.zeros(self.shape), self.measured(np.arange(len(low)), 0 * low)
        stocks = slice(self.first_stock, self.first_stock + low.shape[1])
        least[:, stocks], most[:, stocks] = low, high
        return least, most

    def box(self) -> tuple[Ints, Ints]:
        return self._placed(self.block.low), self._placed(self.block.high)

    def _placed(self, by_part: NDArray[Any]) -> NDArray[Any]:
        """From a table by part and site, one by assembly and place in its decision."""
        filled = filled_rows(self.block.start, self.width)
        placed = np.zeros((*filled.shape, by_part.shape[1]), by_part.dtype)
        placed[filled] = by_part
        return placed.reshape(len(filled), -1)


def _shortlist(
    policies: MeasuredPolicies, value: Floats, floor: Floats, most: int, pooled: bool
) -> Quote:
    """Each assembly's best `most`, without repeats and, where pooled, without the dominated."""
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
    return Quote(policies.take(kept[~beyond]), floor)

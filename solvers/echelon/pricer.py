"""The pricer of `echelon`, for which an assembly is a "part", and its stock is its policy.

The measures after the cost are the backorders of all bases together, where they are `pooled`; or
else one for each base, which is minus the logarithm of the availability that the assembly leaves.
"""

from dataclasses import dataclass

import numpy as np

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
    def largest(self) -> Floats:
        measures = 2 if self.pooled else self.block.low.shape[1]
        return np.full((len(self.block.start) - 1, measures), np.inf)

    def cheapest(self, prices: Floats, start: Ints | None) -> Quote:
        block, work, (cost, weight) = self.block, self._workspace(), self._split(prices)
        filled = filled_rows(block.start, self.width)
        if start is not None:
            work.stock[:] = start.reshape(*filled.shape, -1)[filled]
        least = best_alone(block, cost, weight, work)
        nested = np.flatnonzero(np.diff(block.start) > 1)
        for assembly in nested.tolist():
            terms = block, assembly, cost[assembly], weight[assembly], work
            least[assembly] = assemblies.bound(*terms)
            assemblies.descend(*terms)
        decision = np.zeros((*filled.shape, weight.shape[1]), np.int64)
        decision[filled] = work.stock
        policies = self._measured(np.arange(len(filled)), decision.reshape(len(filled), -1))
        floor = policies.value(prices)
        floor[nested] = (least - cost * self._paid())[nested].clip(0, floor[nested])
        return Quote(policies, floor)

    def within(self, prices: Floats, start: Quote, ceilings: Floats, most: int) -> Quote:
        wanted = np.flatnonzero(ceilings >= start.floor)
        work, floor, (cost, weight) = self._workspace(), ceilings.copy(), self._split(prices)
        found = np.zeros((_OVERLISTING * most, start.policies.decision.shape[1]), np.int64)
        lists = []
        for assembly in wanted.tolist():
            count, floor[assembly] = self._list(
                cost[assembly], weight[assembly], start, assembly, floor[assembly], work, found
            )
            lists.append(found[:count].copy())
        owners = np.repeat(wanted, [len(decisions) for decisions in lists])
        listed = self._measured(owners, np.concatenate([found[:0], *lists]))
        policies = MeasuredPolicies.joined([start.policies.take(wanted), listed])
        return _shortlist(policies, policies.value(prices), floor, most, self.pooled)

    def _list(
        self,
        cost: float,
        weight: Floats,
        start: Quote,
        assembly: int,
        ceiling: float,
        work: SiteArrays,
        found: Ints,
    ) -> tuple[int, float]:
        """Fill `found` up to the highest ceiling that it can hold: (how many, that ceiling)."""
        block, least = self.block, start.floor[assembly]
        first, stop = block.start[assembly : assembly + 2]
        paid = cost * block.price[first:stop] @ block.owned[first:stop].sum(axis=1)
        tries = int(self.tries * len(found) / _OVERLISTING)
        for _ in range(_NARROWINGS):
            top = alone(block, first, cost, weight)
            reach = (ceiling + paid) * (1 + 1e-12)
            found[:, block.low.shape[1] :] = 0
            if stop - first == 1:
                count = list_stocks(top, reach, self.pooled, work.law, found, 0)
            else:
                count = assemblies.list_assembly(
                    block, assembly, top, cost, reach, tries, self.pooled, work, found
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

    def _measured(self, assembly: Ints, decision: Ints) -> MeasuredPolicies:
        cost, use = measure(self.block, assembly, decision, self._workspace())
        measures = np.column_stack([cost, use.sum(axis=1) if self.pooled else use])
        return MeasuredPolicies(assembly, decision, measures)

    def _split(self, prices: Floats) -> tuple[Floats, Floats]:
        """Per assembly, the price of its cost, and of its use at each site."""
        weight = np.zeros((len(prices), self.block.low.shape[1]))
        weight[:, DEPOT + 1 :] = prices[:, COST + 1 :]
        return prices[:, COST].copy(), weight

    def _paid(self) -> Floats:
        """Per assembly, the value of what is owned."""
        return np.add.reduceat(
            self.block.price * self.block.owned.sum(axis=1), self.block.start[:-1]
        )

    def _workspace(self) -> SiteArrays:
        pipeline, short = np.zeros((2, 2, *self.block.low.shape))
        return SiteArrays(np.empty(self.law_size), self.block.low.copy(), pipeline, short)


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

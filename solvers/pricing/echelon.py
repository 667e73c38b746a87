"""An echelon network as a portfolio: an assembly is a "part", and its stock is its policy."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.echelon.metric import law_buffer
from evaluators.echelon.network import DEPOT
from solvers.echelon import assemblies
from solvers.echelon.block import Block, Workspace, alone, best_alone, measure
from solvers.echelon.listing import list_stocks
from solvers.echelon.problem import Stocking
from solvers.portfolio import Offer, Policies, Portfolio, Prices, common_step

BLOCK_SIZE = 256
_ROOM = 8
"""How many stocks are listed for each that is wanted, as most are dominated."""
_SUB_PART_TRIES = 6400
"""Stocks of sub-parts that are tried in the whole portfolio, per policy wanted of one assembly,
times the square of the number of sites."""
_NARROWINGS = 10


def backorder_portfolio(stocking: Stocking, limit: float) -> Portfolio:
    """One limit, on the bases' backorders together."""
    return _portfolio(stocking, np.array([limit]), pooled=True)


def availability_portfolio(stocking: Stocking, target: float) -> Portfolio:
    """One limit per base, on minus the logarithm of its availability."""
    limits = np.full(len(stocking.network.systems), -np.log(target))
    return _portfolio(stocking, limits, pooled=False)


def stock_of(stocking: Stocking, plan: Policies) -> Ints:
    """The stock per part and site that a plan of either portfolio stands for."""
    held = _held(_starts(stocking.network.installed))
    return np.asarray(plan.decision.reshape(*held.shape, -1)[held])


def _starts(installed: Flags) -> Ints:
    return np.flatnonzero(np.append(installed, True))


def _held(start: Ints, width: int = 0) -> Flags:
    """Per assembly, which rows of its padded decision hold a part."""
    sizes = np.diff(start)
    return np.asarray(np.arange(width or sizes.max()) < sizes[:, None])


def _portfolio(stocking: Stocking, limits: Floats, pooled: bool) -> Portfolio:
    start = _starts(stocking.network.installed)
    sizes = np.diff(start)
    tries = _SUB_PART_TRIES / max(int(np.count_nonzero(sizes > 1)), 1)
    tries /= stocking.network.shape[1] ** 2
    blocks = [
        EchelonPricer(*_block(stocking, first, stop, pooled), pooled, int(sizes.max()), tries)
        for first, stop in pairwise(np.append(start[:-1:BLOCK_SIZE], start[-1]))
    ]
    spread = np.sqrt(stocking.network.longest_pipeline[:, 1:].sum(axis=1)) @ stocking.price
    guess = spread / len(limits) / np.where(limits > 0, limits, 1)
    return Portfolio(blocks, limits, guess, common_step(stocking.price))


def _block(stocking: Stocking, first: int, stop: int, pooled: bool) -> tuple[Block, int]:
    """Some assemblies, and the room that the law of a pipeline needs."""
    network, parts = stocking.network.section(first, stop), slice(first, stop)
    systems = np.append(0.0, network.systems * (not pooled))
    block = Block(
        network.flows,
        network.longest_pipeline,
        _starts(network.installed),
        stocking.price[parts],
        network.quantity,
        np.outer(network.quantity, systems),
        stocking.owned[parts],
        stocking.floor[parts],
        stocking.ceiling[parts],
        stocking.with_variance,
    )
    return block, len(law_buffer(network))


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
    def rows(self) -> Ints:
        limits = 1 if self.pooled else self.block.low.shape[1] - 1
        return np.tile(np.arange(limits), (len(self.block.start) - 1, 1))

    def cheapest(self, prices: Prices, start: Offer | None) -> Offer:
        block, work, weight = self.block, self._workspace(), self._weight(prices)
        cost, held = float(prices.cost), _held(block.start, self.width)
        if start is not None:
            work.stock[:] = start.policies.decision.reshape(*held.shape, -1)[held]
        least = best_alone(block, cost, weight, work)
        nested = np.flatnonzero(np.diff(block.start) > 1)
        for assembly in nested.tolist():
            least[assembly] = assemblies.bound(block, assembly, cost, weight, work)
            assemblies.descend(block, assembly, cost, weight, work)
        decision = np.zeros((*held.shape, len(weight)), np.int64)
        decision[held] = work.stock
        policies = self._measured(np.arange(len(held)), decision.reshape(len(held), -1))
        floor = prices.value(policies, self.rows)
        floor[nested] = (least - cost * self._paid())[nested].clip(0, floor[nested])
        return Offer(policies, floor)

    def within(self, prices: Prices, start: Offer, ceilings: Floats, most: int) -> Offer:
        wanted = np.flatnonzero(ceilings >= start.floor)
        work, floor = self._workspace(), ceilings.copy()
        found = np.zeros((_ROOM * most, start.policies.decision.shape[1]), np.int64)
        lists = []
        for assembly in wanted.tolist():
            count, floor[assembly] = self._list(
                prices, start, assembly, floor[assembly], work, found
            )
            lists.append(found[:count].copy())
        owners = np.repeat(wanted, [len(decisions) for decisions in lists])
        listed = self._measured(owners, np.concatenate([found[:0], *lists]))
        policies = Policies.joined([start.policies.take(wanted), listed])
        return _shortlist(policies, prices.value(policies, self.rows), floor, most, self.pooled)

    def _list(
        self,
        prices: Prices,
        start: Offer,
        assembly: int,
        ceiling: float,
        work: Workspace,
        found: Ints,
    ) -> tuple[int, float]:
        """Fill `found` up to the highest ceiling at which it has room: (how many, that ceiling)."""
        block, cost, least = self.block, float(prices.cost), start.floor[assembly]
        first, stop = block.start[assembly : assembly + 2]
        paid = cost * block.price[first:stop] @ block.owned[first:stop].sum(axis=1)
        tries = int(self.tries * len(found) / _ROOM)
        for _ in range(_NARROWINGS):
            top = alone(block, first, cost, self._weight(prices))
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
        room = np.column_stack([decision[: len(low)] < high, decision[: len(low)] > low])
        place, down = (index[: len(found)] for index in np.nonzero(room))
        found[: len(place)] = decision
        found[np.arange(len(place)), place] += 1 - 2 * down
        return len(place)

    def _measured(self, assembly: Ints, decision: Ints) -> Policies:
        cost, use = measure(self.block, assembly, decision, self._workspace())
        return Policies(assembly, decision, cost, use.sum(1, keepdims=True) if self.pooled else use)

    def _weight(self, prices: Prices) -> Floats:
        weight = np.zeros(self.block.low.shape[1])
        weight[DEPOT + 1 :] = prices.limits
        return weight

    def _paid(self) -> Floats:
        """Per assembly, the value of what is owned."""
        return np.add.reduceat(
            self.block.price * self.block.owned.sum(axis=1), self.block.start[:-1]
        )

    def _workspace(self) -> Workspace:
        pipeline, short = np.zeros((2, 2, *self.block.low.shape))
        return Workspace(np.empty(self.law_size), self.block.low.copy(), pipeline, short)


def _shortlist(policies: Policies, value: Floats, floor: Floats, most: int, pooled: bool) -> Offer:
    """Each assembly's best `most`, without repeats and, for one limit, without the dominated."""
    order = np.lexsort((*policies.use.T, policies.cost, policies.part))
    part, use = policies.part[order], policies.use[order]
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
    return Offer(policies.take(kept[~beyond]), floor)

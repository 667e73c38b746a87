"""Pricing rounds: each prices all blocks of a portfolio at the same duals."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.portfolio.cluster import cluster_workers
from solvers.portfolio.problem import (
    Block,
    Offer,
    Policies,
    PolicyTable,
    Portfolio,
    Prices,
    sum_by_limit,
)
from solvers.portfolio.ties import round_to_bits
from solvers.portfolio.workers import Answer, Argument, LocalWorkers, Task, Workers
from solvers.result import Bound, exceeds
from solvers.search.meter import Meter
from solvers.search.terms import Deadline, Search

GROUPS_PER_LIMIT = 6
"""More groups save rounds and make each master larger."""
MOST_GROUP_USES = 10_000
"""Parts that count against many limits each get fewer groups, to keep the master small."""
DUAL_BITS, ALL_BITS = 32, 53
"""Duals are rounded, so that every processor breaks ties alike. Under shared variables they are
not: a variable's far bound would multiply the error in its reduced cost."""


@dataclass(frozen=True)
class Round:
    """Every part's cheapest policy at some duals, summed by group."""

    prices: Prices
    lower_bound: float
    """On the sum of the parts' least priced values."""
    is_proven: bool
    cost: Floats
    """Per group."""
    use: Floats
    """Per group, against the group's rows."""
    used: Floats
    """Per limit."""

    def lagrangian(self, portfolio: Portfolio) -> float:
        return self.lower_bound + portfolio.lagrangian_constant(self.prices)

    def bound(self, limits: Floats) -> Bound | None:
        """The Lagrangian under these limits alone, unless a pricer has used a heuristic."""
        lagrangian = self.lower_bound - float(self.prices.limits @ limits)
        return Bound(max(lagrangian, 0.0)) if self.is_proven else None

    def keeps(self, limits: Floats) -> bool:
        return not exceeds(self.used, limits).any()


class Rounds:
    """Parts that count against the same limits are summed in groups, so that the answer to a
    round does not grow with their number. The policies themselves stay beside their blocks."""

    def __init__(self, portfolio: Portfolio, workers: Workers, by_part: bool = False) -> None:
        """With `by_part`, each part is a group of its own."""
        self._workers, self._start = workers, portfolio.block_start
        self._limits = len(portfolio.limits)
        wanted = min(GROUPS_PER_LIMIT * self._limits, MOST_GROUP_USES // portfolio.rows.shape[1])
        group, self.group_rows = np.arange(len(portfolio)), portfolio.rows
        if not by_part:
            group, self.group_rows = _groups(portfolio.rows, wanted)
        self.is_by_part = by_part
        self._bits = DUAL_BITS if portfolio.variables is None else ALL_BITS
        local = [np.unique(ids, return_inverse=True) for ids in np.split(group, self._start[1:-1])]
        self._block_groups = [present for present, _ in local]
        self.meter = Meter(Deadline())
        """Rounds raise `ExhaustedError` once this runs out. Until it is replaced, it never does."""
        self._each(_open, [position for _, position in local])
        self.last: Round | None = None
        self.columns = 0
        """How many policies the rounds have brought in. One that comes back counts again."""

    def price(self, prices: Prices) -> Round:
        """Price all parts at these duals, rounded in their last digits."""
        prices = Prices(round_to_bits(prices.limits, self._bits), prices.cost)
        answers = self._each(_price, self._for_all(prices))
        sums = np.zeros((len(self.group_rows), 1 + self.group_rows.shape[1]))
        for groups, answer in zip(self._block_groups, answers, strict=True):
            sums[groups] += answer.by_group
        cost, use = sums[:, 0], sums[:, 1:]
        used = sum_by_limit(self.group_rows, use, self._limits)
        lower_bound = sum(answer.lower_bound for answer in answers)
        is_proven = all(answer.is_proven for answer in answers)
        self.columns += sum(answer.new for answer in answers)
        self.last = Round(prices, lower_bound, is_proven, cost, use, used)
        return self.last

    def cheapest(self, prices: Prices) -> Offer:
        """Every part's cheapest policy at these duals. `generated` and `within` then use them."""
        last = self.last.prices if self.last else None
        if not (last and last.cost == prices.cost and np.array_equal(last.limits, prices.limits)):
            self.price(prices)
        endless = Meter(Deadline())  # This computes nothing, so it is done even after the deadline.
        return self._joined_offers(self._workers.each(_latest, self._for_all(None), endless))

    def generated(self, spare: int) -> Policies:
        """The policies that the rounds have found: about `spare` more than there are parts."""
        assert self.last is not None
        sizes = np.diff(self._start)
        most = sizes + np.ceil(spare * sizes / sizes.sum()).astype(int)
        terms = [(self.last.prices, int(count)) for count in most]
        return self._joined(self._each(_generated, terms))

    def within(self, cutoffs: Floats, most: int) -> Offer:
        """List policies at the last duals: see `Pricer.within`."""
        assert self.last is not None
        terms = [(self.last.prices, piece, most) for piece in np.split(cutoffs, self._start[1:-1])]
        return self._joined_offers(self._each(_listed, terms))

    def between(self, low: PolicyTable, high: PolicyTable, share: Floats) -> list[Policies]:
        """See `PricedBlock.between`; none from other blocks. Each part comes once, in order."""
        shares = np.split(share, np.searchsorted(low.part, self._start[1:-1]))
        terms = zip(low.by_block(self._start), high.by_block(self._start), shares, strict=True)
        found = zip(self._each(_between, list(terms)), self._start, strict=False)
        return [replace(each, part=each.part + first) for each, first in found if each]

    def _each(self, task: Task[Argument, Answer], arguments: Sequence[Argument]) -> list[Answer]:
        return self._workers.each(task, arguments, self.meter)

    def _for_all(self, argument: Argument) -> list[Argument]:
        return [argument] * len(self._block_groups)

    def _joined(self, pieces: list[Policies]) -> Policies:
        starts = self._start[:-1]
        return Policies.joined(
            [replace(p, part=p.part + first) for p, first in zip(pieces, starts, strict=True)]
        )

    def _joined_offers(self, offers: list[Offer]) -> Offer:
        floor = np.concatenate([offer.floor for offer in offers])
        return Offer(self._joined([offer.policies for offer in offers]), floor)


@contextmanager
def rounds_for(portfolio: Portfolio, search: Search, by_part: bool = False) -> Iterator[Rounds]:
    """Price on the cluster that the search names, or else on this machine's threads."""
    if search.scheduler is None:
        yield Rounds(portfolio, LocalWorkers(portfolio.blocks, search.threads), by_part)
        return
    with cluster_workers(portfolio.blocks, search.scheduler, search.deadline) as workers:
        yield Rounds(portfolio, workers, by_part)


def _groups(rows: Ints, wanted: int) -> tuple[Ints, Ints]:
    """The group of each part, and the rows of each group."""
    kind = np.zeros(len(rows), np.int64)
    for column in rows.T + 1:
        _, kind = np.unique(kind * (column.max() + 1) + column, return_inverse=True)
    pieces = max(wanted // (kind.max() + 1), 1)
    split = kind * pieces + np.arange(len(rows)) % pieces
    _, first, group = np.unique(split, return_index=True, return_inverse=True)
    return group, rows[first]


@dataclass(frozen=True)
class _ColumnPool:
    """What stays beside a block between rounds. The functions below are the tasks run there."""

    group: Ints
    """Of each part, counted within this block."""
    latest: Offer | None = None
    changes: tuple[Policies, ...] = ()
    """Per round, the policies that differed from the round before."""


class _BlockSums(NamedTuple):
    """A block's answer to a round."""

    lower_bound: float
    is_proven: bool
    new: int
    by_group: Floats
    """The summed cost, and then each use."""


def _open(block: Block, pool: None, group: Ints) -> tuple[_ColumnPool, None]:
    return _ColumnPool(group), None


def _price(block: Block, pool: _ColumnPool, prices: Prices) -> tuple[_ColumnPool, _BlockSums]:
    """Price one block, and sum its cheapest policies by group."""
    offer = block.cheapest(prices, pool.latest)
    changed = policies = offer.policies
    if pool.latest is not None:
        differs = (policies.decision != pool.latest.policies.decision).any(axis=1)
        changed = policies.take(np.flatnonzero(differs))
    sums = np.column_stack(
        [np.bincount(pool.group, values) for values in (policies.cost, *policies.use.T)]
    )
    pool = replace(pool, latest=offer, changes=(*pool.changes, changed))
    return pool, _BlockSums(
        float(offer.floor.sum()), offer.is_proven, len(changed), sums.astype(float)
    )


def _latest(block: Block, pool: _ColumnPool, _: None) -> tuple[_ColumnPool, Offer]:
    assert pool.latest is not None
    return pool, pool.latest


def _generated(
    block: Block, pool: _ColumnPool, terms: tuple[Prices, int]
) -> tuple[_ColumnPool, Policies]:
    """The distinct policies of all rounds: at most so many, of least reduced cost."""
    prices, most = terms
    assert pool.latest is not None
    policies = Policies.joined(pool.changes)
    reduced = prices.value(policies, block.rows) - pool.latest.floor[policies.part]
    return pool, policies.take(np.argsort(reduced, kind="stable")[:most]).distinct()


def _listed(
    block: Block, pool: _ColumnPool, terms: tuple[Prices, Floats, int]
) -> tuple[_ColumnPool, Offer]:
    prices, cutoffs, most = terms
    assert pool.latest is not None
    return pool, block.within(prices, pool.latest, cutoffs, most)


def _between(
    block: Any, pool: _ColumnPool, terms: tuple[PolicyTable, PolicyTable, Floats]
) -> tuple[_ColumnPool, Policies | None]:
    return pool, block.between(*terms) if hasattr(block, "between") else None

"""Pricing rounds over all blocks of a portfolio."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers import ledger
from solvers.meter import Meter
from solvers.portfolio import Offer, Policies, Portfolio, Prices
from solvers.result import LIMIT_TOLERANCE, Bound
from solvers.search import Deadline, Search
from solvers.ties import steadied
from solvers.workers import Answer, Argument, Task, Workers, workers_for

GROUPS_PER_LIMIT = 6
"""More groups save rounds and make each master larger."""
MOST_GROUP_USES = 10_000
"""Parts that count against many limits each get fewer groups, to keep the master small."""
PRICE_BITS = 32


@dataclass(frozen=True)
class Round:
    """The cheapest policies at some prices, summed."""

    prices: Prices
    floor: float
    is_proven: bool
    cost: Floats
    """Per group."""
    use: Floats
    """Per group, against the group's rows."""
    used: Floats
    """Per limit."""

    def lagrangian(self, limits: Floats) -> float:
        return self.floor - float(self.prices.limits @ limits)

    def bound(self, limits: Floats) -> Bound | None:
        """The Lagrangian is a bound at any prices, unless a pricer has only guessed."""
        return Bound(max(self.lagrangian(limits), 0.0)) if self.is_proven else None

    def keeps(self, limits: Floats) -> bool:
        return bool(np.all(self.used <= limits * (1 + LIMIT_TOLERANCE)))


class Rounds:
    """Parts that count against the same limits are summed in groups, so that the answer to a
    round does not grow with their number. The policies themselves stay beside their blocks."""

    def __init__(self, portfolio: Portfolio, workers: Workers) -> None:
        self._workers, self._start = workers, portfolio.block_start
        self._limits = len(portfolio.limits)
        wanted = min(GROUPS_PER_LIMIT * self._limits, MOST_GROUP_USES // portfolio.rows.shape[1])
        group, self.group_rows = _groups(portfolio.rows, wanted)
        local = [np.unique(ids, return_inverse=True) for ids in np.split(group, self._start[1:-1])]
        self._block_groups = [present for present, _ in local]
        self.meter = Meter(Deadline())
        """Rounds raise `ExhaustedError` once this runs out. Until it is replaced, it never does."""
        self._each(ledger.open_ledger, [position for _, position in local])
        self.last: Round | None = None

    def price(self, prices: Prices) -> Round:
        """A round at these prices, but for their last digits."""
        prices = Prices(steadied(prices.limits, PRICE_BITS), prices.cost)
        answers = self._each(ledger.price, self._for_all(prices))
        sums = np.zeros((len(self.group_rows), 1 + self.group_rows.shape[1]))
        for groups, answer in zip(self._block_groups, answers, strict=True):
            sums[groups] += answer.by_group
        cost, use = sums[:, 0], sums[:, 1:]
        used = np.bincount(self.group_rows.ravel() + 1, use.ravel(), self._limits + 1)[1:]
        floor = sum(answer.floor for answer in answers)
        is_proven = all(answer.is_proven for answer in answers)
        self.last = Round(prices, floor, is_proven, cost, use, used.astype(float))
        return self.last

    def cheapest(self, prices: Prices) -> Offer:
        """Every part's policy at these prices. `generated` and `within` then use them too."""
        last = self.last.prices if self.last else None
        if not (last and last.cost == prices.cost and np.array_equal(last.limits, prices.limits)):
            self.price(prices)
        return self._joined_offers(self._read(ledger.latest))

    def generated(self, spare: int) -> Policies:
        """The policies that the rounds have found: about `spare` more than there are parts."""
        assert self.last is not None
        sizes = np.diff(self._start)
        most = sizes + np.ceil(spare * sizes / sizes.sum()).astype(int)
        terms = [(self.last.prices, int(count)) for count in most]
        return self._joined(self._each(ledger.generated, terms))

    def within(self, ceilings: Floats, most: int) -> Offer:
        """See `Pricer.within`."""
        assert self.last is not None
        terms = [(self.last.prices, piece, most) for piece in np.split(ceilings, self._start[1:-1])]
        return self._joined_offers(self._each(ledger.listed, terms))

    def forget(self) -> None:
        """Drop the generated policies, but keep the warm start."""
        if self.last is not None:
            self._read(ledger.forget)

    def _each(self, task: Task[Argument, Answer], arguments: Sequence[Argument]) -> list[Answer]:
        return self._workers.each(task, arguments, self.meter)

    def _read(self, task: Task[None, Answer]) -> list[Answer]:
        """A task that computes nothing, and so is done even after the deadline."""
        return self._workers.each(task, self._for_all(None), Meter(Deadline()))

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
def rounds_for(portfolio: Portfolio, search: Search) -> Iterator[Rounds]:
    with workers_for(portfolio.blocks, search) as workers:
        yield Rounds(portfolio, workers)


def _groups(rows: Ints, wanted: int) -> tuple[Ints, Ints]:
    """The group of each part, and the rows of each group."""
    kind = np.zeros(len(rows), np.int64)
    for column in rows.T + 1:
        _, kind = np.unique(kind * (column.max() + 1) + column, return_inverse=True)
    pieces = max(wanted // (kind.max() + 1), 1)
    split = kind * pieces + np.arange(len(rows)) % pieces
    _, first, group = np.unique(split, return_index=True, return_inverse=True)
    return group, rows[first]

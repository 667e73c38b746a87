"""Sets of parts that share no limit, such as fleets without a common part or shop.

The tree of a proof for all of them is the product of their own trees, so each is finished apart.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.portfolio.finish.enumeration import Enumeration
from solvers.portfolio.finish.incumbent import Incumbent
from solvers.portfolio.problem import NO_LIMIT, PRICING_ERROR, Offer, Policies, Portfolio, Prices
from solvers.portfolio.rounds import Rounds
from solvers.portfolio.workers import LocalWorkers
from solvers.result import InfeasibleError
from solvers.search.terms import Search

MOST_PIECES = 32
"""Further ones join these."""
CLOSED = 1e-7
"""A piece with this gap is left alone, unless less is asked."""


def split(
    whole: Enumeration, incumbent: Incumbent, search: Search
) -> list[tuple[Enumeration, Incumbent]]:
    """The pieces, or else the whole. What a piece's incumbent learns, the whole one learns too."""
    portfolio, plan = whole.portfolio, incumbent.plan
    if incumbent.is_within(search.gap):
        return [(whole, incumbent)]
    of_part, of_limit = _labels(portfolio)
    if (count := of_part.max() + 1) == 1:
        return [(whole, incumbent)]
    pieces: list[_PieceIncumbent] = []
    for label in range(count):
        parts, limits = np.flatnonzero(of_part == label), np.flatnonzero(of_limit == label)
        rows = portfolio.rows[parts]
        rows = np.where(rows == NO_LIMIT, NO_LIMIT, np.searchsorted(limits, rows))
        pricer = _PiecePricer(whole, parts, rows)
        cost, step = math.fsum(whole.cheapest.policies.cost[parts]), portfolio.cost_step
        if step and abs(math.remainder(cost, step)) > 1e-6 * step:
            step = 0.0
        piece = Portfolio([pricer], portfolio.limits[limits], None, step, portfolio.noise / count)
        rounds = Rounds(piece, LocalWorkers(piece.blocks, 1))
        listing = Enumeration(piece, rounds, Prices(whole.prices.limits[limits]))
        listing.capacity = max(listing.capacity // count, 1)
        pieces.append(_PieceIncumbent(listing, parts, limits, incumbent, pieces, search))
        if plan is not None:
            pieces[-1].plan = own = pricer.own(plan)
            pieces[-1].cost = math.fsum(own.cost)
    for each in pieces:
        least = float(each.listing.cheapest.floor.sum())
        each.raise_floor(each.listing.floor - PRICING_ERROR * abs(least))
    return [(each.listing, each) for each in pieces]


def _labels(portfolio: Portfolio) -> tuple[Ints, Ints]:
    """The piece of each part and of each limit. Those that meet no other are in the first."""
    rows, count = portfolio.rows, len(portfolio.limits)
    least = np.arange(count + 1)
    while True:
        of_part, before = least[rows].min(axis=1, initial=count), least.copy()
        np.minimum.at(least, rows, of_part[:, None])
        least[NO_LIMIT] = count
        if np.array_equal(least := least[least], before):
            break
    label, roots = np.zeros(count + 1, np.int64), np.unique(of_part[of_part < count])
    label[roots] = np.arange(len(roots)) % MOST_PIECES
    return label[of_part], label[least[:count]]


@dataclass(frozen=True)
class _PiecePricer:
    """Some parts of an enumeration. It answers at that one's prices alone."""

    whole: Enumeration
    parts: Ints
    rows: Ints

    def cheapest(self, prices: Prices, start: Offer | None) -> Offer:
        return self._offer(self.whole.cheapest)

    def within(self, prices: Prices, start: Offer, ceilings: Floats, most: int) -> Offer:
        asked = np.full(len(self.whole.portfolio), -math.inf)
        asked[self.parts] = ceilings
        return self._offer(self.whole.rounds.within(asked, most))

    def own(self, policies: Policies) -> Policies:
        own = policies.take(np.isin(policies.part, self.parts))
        return replace(own, part=np.searchsorted(self.parts, own.part))

    def _offer(self, offer: Offer) -> Offer:
        return Offer(self.own(offer.policies), offer.floor[self.parts], offer.is_proven)


class _PieceIncumbent(Incumbent):
    def __init__(
        self,
        listing: Enumeration,
        parts: Ints,
        limits: Ints,
        whole: Incumbent,
        pieces: list["_PieceIncumbent"],
        search: Search,
    ) -> None:
        super().__init__(listing.portfolio, search, "")
        self.listing, self._parts, self._whole, self._pieces = listing, parts, whole, pieces
        self._limits = limits
        self._told: Policies | None = None

    def is_within(self, gap: float) -> bool:
        return self._whole.is_within(gap) or super().is_within(min(gap, CLOSED))

    def conflict(self) -> InfeasibleError:
        return InfeasibleError(tuple(self._limits[self._portfolio.in_use].tolist()))

    def _announce(self) -> None:
        if self.plan is not self._told and all(each.plan for each in self._pieces):
            plans = [replace(each.plan, part=each._parts) for each in self._pieces if each.plan]
            self._told, plan = self.plan, Policies.joined(plans)
            self._whole.consider(plan := plan.take(np.argsort(plan.part)))
            self._whole.swap(plan)
        floor = math.fsum(min(piece.floor, piece.cost) for piece in self._pieces)
        self._whole.raise_floor(min(floor, self._whole.cost))

"""Connected components: sets of parts that share no limit, such as fleets with their own shops.

The tree of a proof for all of them is the product of their own trees, so each such
*piece* gets its own heuristics and its own proof.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from evaluators.arrays import Floats, Ints
from solvers.portfolio.enumeration import Enumeration
from solvers.portfolio.incumbent import Incumbent
from solvers.portfolio.problem import NO_LIMIT, PRICING_ERROR, Offer, Policies, Portfolio, Prices
from solvers.portfolio.rounds import Rounds
from solvers.portfolio.workers import LocalWorkers
from solvers.result import InfeasibleError
from solvers.search.terms import Search

MOST_PIECES = 32
"""Further components are joined to these."""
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
        pricer = _PieceBlock(whole, parts, rows)
        cost, step = math.fsum(whole.cheapest.policies.cost[parts]), portfolio.cost_step
        if step and abs(math.remainder(cost, step)) > 1e-6 * step:
            step = 0.0
        piece = Portfolio([pricer], portfolio.limits[limits], None, step, portfolio.noise / count)
        piece = replace(piece, least_cost=-math.inf if portfolio.least_cost else 0.0)
        rounds = Rounds(piece, LocalWorkers(piece.blocks, 1))
        listing = Enumeration(piece, rounds, Prices(whole.prices.limits[limits]))
        listing.capacity = max(listing.capacity // count, 1)
        pieces.append(_PieceIncumbent(listing, parts, limits, incumbent, pieces, search))
        if plan is not None:
            pieces[-1].plan = own = pricer.own(plan)
            pieces[-1].cost = math.fsum(own.cost)
    for each in pieces:
        least = float(each.listing.cheapest.floor.sum())
        each.raise_bound(each.listing.lower_bound - PRICING_ERROR * abs(least))
    return [(each.listing, each) for each in pieces]


def _labels(portfolio: Portfolio) -> tuple[Ints, Ints]:
    """The piece of each part and of each limit. Those that meet no other are in the first."""
    rows, count = portfolio.rows, len(portfolio.limits)
    first = rows.max(axis=1)
    edges = np.broadcast_to(first[:, None], rows.shape)[rows != NO_LIMIT], rows[rows != NO_LIMIT]
    graph = sparse.csr_array((np.ones(len(edges[0]), bool), edges), (count, count))
    component = connected_components(graph, directed=False)[1]
    label, used = np.zeros(count, np.int64), np.unique(component[first[first != NO_LIMIT]])
    label[used] = np.arange(len(used)) % MOST_PIECES
    return np.append(label[component], 0)[first], label[component]


@dataclass(frozen=True)
class _PieceBlock:
    """Some parts of an enumeration. It answers at that one's duals alone."""

    whole: Enumeration
    parts: Ints
    rows: Ints

    def cheapest(self, prices: Prices, start: Offer | None) -> Offer:
        return self._offer(self.whole.cheapest)

    def within(self, prices: Prices, start: Offer, cutoffs: Floats, most: int) -> Offer:
        asked = np.full(len(self.whole.portfolio), -math.inf)
        asked[self.parts] = cutoffs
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
        super().__init__(listing.portfolio, search)
        self.listing, self._parts, self._whole, self._pieces = listing, parts, whole, pieces
        self._limits = limits
        self._reported: Policies | None = None

    def is_within(self, gap: float) -> bool:
        return self._whole.is_within(gap) or super().is_within(min(gap, CLOSED))

    def conflict(self) -> InfeasibleError:
        return InfeasibleError(tuple(self._limits[self.portfolio.in_use].tolist()))

    def report(self) -> None:
        if self.plan is not self._reported and all(each.plan for each in self._pieces):
            plans = [replace(each.plan, part=each._parts) for each in self._pieces if each.plan]
            self._reported, plan = self.plan, Policies.joined(plans)
            self._whole.consider(plan := plan.take(np.argsort(plan.part)))
            self._whole.swap(plan)
        bound = math.fsum(min(piece.lower_bound, piece.cost) for piece in self._pieces)
        self._whole.raise_bound(min(bound + self._whole.portfolio.fixed_cost, self._whole.cost))

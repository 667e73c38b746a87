"""The policies that could be in a plan close to the bound."""

from solvers.finish.core import Core
from solvers.portfolio import Policies, Portfolio, Prices
from solvers.rounds import Rounds


class Lister:
    """A plan costs at least `floor` plus its policies' reduced costs. So a plan that is at most
    some amount above the floor has no policy whose reduced cost is more."""

    def __init__(self, portfolio: Portfolio, rounds: Rounds, prices: Prices) -> None:
        self.portfolio, self._rounds, self.prices = portfolio, rounds, prices
        self.cheapest = rounds.cheapest(prices)
        self.floor = float(self.cheapest.floor.sum() - prices.limits @ portfolio.limits)

    def within(self, reduced_cost: float, most: int) -> tuple[Policies, float]:
        """Up to about `most` policies a part, and the reduced cost up to which none is missing."""
        ceilings = self.cheapest.floor + reduced_cost
        listing = self._rounds.within(ceilings, most)
        short = listing.floor < ceilings
        whole = (listing.floor - self.cheapest.floor)[short].min(initial=reduced_cost)
        return Policies.joined([listing.policies, self.cheapest.policies]), float(whole)

    def core(self, *policies: Policies) -> Core:
        return Core.of(self.portfolio, self.prices, Policies.joined(policies).distinct())

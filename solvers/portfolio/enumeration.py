"""Enumeration by reduced cost: the policies that could be in a plan close to the bound."""

import math

import numpy as np

from solvers.portfolio.core import Core, most_policies
from solvers.portfolio.problem import PRICING_ERROR, Policies, Portfolio, Prices
from solvers.portfolio.rounds import Rounds
from solvers.search.meter import Meter

FIRST_LISTED = 250
GROWTH = 4


class Enumeration:
    """A plan costs at least the Lagrangian plus its policies' reduced costs. So a plan that is at
    most some amount above that `lower_bound` has no policy whose reduced cost is more."""

    def __init__(self, portfolio: Portfolio, rounds: Rounds, prices: Prices) -> None:
        self.portfolio, self.rounds, self.prices = portfolio, rounds, prices
        self.cheapest = rounds.cheapest(prices)
        self.lower_bound = float(self.cheapest.floor.sum()) + portfolio.lagrangian_constant(prices)
        self.capacity = most_policies(self.cheapest.policies)
        self._longest = 0
        """The longest list so far. One that is cut off is next tried at no less."""

    def within(self, reduced_cost: float, most: int, meter: Meter) -> tuple[Policies, float]:
        """Up to about `most` policies a part, and the reduced cost up to which none is missing.

        Lists start short. Those that are cut off grow for as long as the memory and the meter,
        which counts policies, have room for them all.
        """
        least = self.cheapest.floor
        cutoffs = least + PRICING_ERROR * np.abs(least) + reduced_cost
        policies = self.cheapest.policies.take(slice(0))
        is_open, length, whole = np.ones(len(least), bool), 0, 0.0
        while is_open.any():
            finished = policies.take(~is_open[policies.part])
            allowed = min(self.capacity - len(finished), meter.work_left) // is_open.sum()
            wanted = max(GROWTH * length, self._longest) if length else FIRST_LISTED
            longer = int(min(most, wanted, max(allowed, 2)))
            if longer <= 1.5 * length:
                break
            length, self._longest = longer, max(self._longest, longer)
            listing = self.rounds.within(np.where(is_open, cutoffs, -math.inf), length)
            policies = Policies.joined([finished, listing.policies])
            is_open &= listing.floor < cutoffs
            meter.work_left -= max(len(listing.policies), length * int(is_open.sum()))
            whole = float((listing.floor - least)[is_open].min(initial=reduced_cost))
        return Policies.joined([policies, self.cheapest.policies]), whole

    def core(self, *policies: Policies) -> Core:
        return Core.of(self.portfolio, self.prices, Policies.joined(policies).distinct())

"""The pricing protocol: given a dual for each part and measure, find the cheapest policies.

A *measure* is a number that a policy gives its part, such as its cost, its stock or its backorders
at one site. Each model numbers its own, and the first is always the cost. A pricer solves

    minimise over the policies x of part i    the sum over measures k of duals[i, k] measure[k](x)

for each of its parts. That sum is the policy's *priced value*. A pricer never hears of a limit, so
it can wrap another pricer, and any search can use it. `pricers/contract.py` tests the promises.
"""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.portfolio.problem import PolicyTable

COST = 0


@dataclass(frozen=True)
class MeasuredPolicies(PolicyTable):
    """Policies with their measures, none of which is negative."""

    measures: Floats
    """By policy and measure."""

    def value(self, duals: Floats) -> Floats:
        """The priced value of each policy, given a dual for each part and measure."""
        return np.asarray(np.einsum("pm,pm->p", duals.take(self.part, axis=0), self.measures))


@dataclass(frozen=True)
class PricingResult:
    """The policies that a pricer has found, and how sure it is that none is missing."""

    policies: MeasuredPolicies
    lower_bound: Floats
    """For each part: every policy whose priced value is below this is among `policies`, or is
    matched in every measure by one that is. All bounds on a plan's cost rest on this."""
    is_proven: bool = True
    """If not, that holds only among the policies that a heuristic has tried, and is no bound."""


class Pricer(Protocol):
    """Prices a block of parts, numbered from 0. It can be pickled, and keeps no state but caches.

    `duals` are by part and measure. One is negative only where a limit asks for a minimum.
    """

    @property
    def shape(self) -> tuple[int, int]:
        """The number of its parts, and of their measures."""

    def cheapest(self, duals: Floats, start: Ints | None, /) -> PricingResult:
        """One policy of least priced value for each part, in order.

        `start` is an earlier decision for each part. The `lower_bound` is the least priced value,
        or less where the search is not exact.
        """

    def within(
        self, duals: Floats, start: PricingResult, cutoffs: Floats, most: int, /
    ) -> PricingResult:
        """Each part's policies whose priced value is at most its cutoff, ordered by part.

        `start` is what `cheapest` returned at these duals. A cutoff of minus infinity skips the
        part. The `lower_bound` is the cutoff where the list is complete. It is lower where a part
        has more than about `most` such policies, or the pricer cannot list them all.
        """

    def measured(self, part: Ints, decision: Ints, /) -> Floats:
        """The measures of any policies, by policy and measure."""


@runtime_checkable
class InterpolatingPricer(Protocol):
    """A `Pricer` that can also offer policies near an LP's mix of two. The dive asks for them."""

    def between(self, part: Ints, one: Ints, other: Ints, share: Floats) -> MeasuredPolicies:
        """Allowed policies near each share of the way from one decision to the other, by part."""


@dataclass(frozen=True)
class PricedMeasures:
    """Which duals a user's constraints and objective may give the pricers, by part and measure."""

    is_priced: Flags
    wants_more: Flags
    """The dual may be negative, and a policy is matched only by one that has just as much."""

    @classmethod
    def in_all(cls, shape: tuple[int, int]) -> "PricedMeasures":
        return cls(np.ones(shape, bool), np.zeros(shape, bool))


def measures_of(pricer: Pricer, policies: PolicyTable) -> Floats:
    """The measures of these policies. If there are none, the pricer need build no tables."""
    if not len(policies):
        return np.zeros((0, pricer.shape[1]))
    return pricer.measured(policies.part, policies.decision)

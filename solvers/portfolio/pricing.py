"""What a model's pricer offers: policies with their measures. It never hears of a limit.

A measure is a number that a policy gives its part, such as its cost, its stock or its backorders
at one site. None is negative. Each model numbers its own, and the first is always the cost.
"""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.portfolio.problem import PolicyTable

COST = 0


@dataclass(frozen=True)
class MeasuredPolicies(PolicyTable):
    measures: Floats
    """By policy and measure."""

    def value(self, prices: Floats) -> Floats:
        """The priced value of each policy, given a price for each part and measure."""
        return np.asarray(np.einsum("pm,pm->p", prices.take(self.part, axis=0), self.measures))


@dataclass(frozen=True)
class PricingResult:
    """Policies at some prices. `floor` and `is_proven` promise what they do in an `Offer`."""

    policies: MeasuredPolicies
    lower_bound: Floats
    is_proven: bool = True


class Pricer(Protocol):
    """A block of parts, numbered from 0. `prices` are by part and measure.

    It keeps the contract of `Pricer`, into which a `Formulation` turns it. A price is negative
    only where an `PricedMeasures` has said so.
    """

    @property
    def shape(self) -> tuple[int, int]:
        """The number of its parts, and of their measures."""

    def cheapest(self, prices: Floats, start: Ints | None) -> PricingResult:
        """`start` is an earlier decision for each part."""

    def within(
        self, prices: Floats, start: PricingResult, ceilings: Floats, most: int
    ) -> PricingResult: ...

    def measured(self, part: Ints, decision: Ints) -> Floats:
        """The measures of any policies, by policy and measure."""


@runtime_checkable
class BlendingPricer(Protocol):
    """A `Pricer` that can also offer what an LP's mix of two policies stands for."""

    def between(self, part: Ints, one: Ints, other: Ints, share: Floats) -> MeasuredPolicies:
        """Allowed policies near each share of the way from one decision to the other, by part."""


@dataclass(frozen=True)
class PricedMeasures:
    """What a user's constraints and objective ask of the pricers, by part and measure."""

    is_priced: Flags
    wants_more: Flags
    """The price may be negative, and a policy is matched only by one that has just as much."""

    @classmethod
    def in_all(cls, shape: tuple[int, int]) -> "PricedMeasures":
        return cls(np.ones(shape, bool), np.zeros(shape, bool))


def measures_of(pricer: Pricer, policies: PolicyTable) -> Floats:
    """A block without any of the policies builds no tables."""
    if not len(policies):
        return np.zeros((0, pricer.shape[1]))
    return pricer.measured(policies.part, policies.decision)

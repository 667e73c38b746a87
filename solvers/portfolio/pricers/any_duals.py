"""Any prices, for a pricer that can search under only some.

Write a policy's value as its value at the prices that the pricer can use, plus a remainder. The
remainder is at least some amount r, as each measure has a range. So the pricer's list up to a
ceiling less r has every policy below that ceiling, and a list that is cut off still gives a floor.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.portfolio.pricing import MeasuredPolicies, Pricer, PricingResult

LISTED = 400
"""For each part, in search of its cheapest policy."""
MOST_STEPS = 200


class PartialPricer(Pricer, Protocol):
    """Its lists leave out no policy for being matched by another."""

    def usable(self, prices: Floats) -> Floats:
        """Prices near these, under which it can search."""

    def ranges(self) -> tuple[Floats, Floats]:
        """The least and the most of each measure whose price `usable` may change."""

    def box(self) -> tuple[Ints, Ints]:
        """The least and the most decision of each part."""


@dataclass(frozen=True)
class _SplitResult(PricingResult):
    usable: PricingResult | None = None


@dataclass(frozen=True)
class AnyDuals:
    inner: PartialPricer

    @property
    def shape(self) -> tuple[int, int]:
        return self.inner.shape

    def measured(self, part: Ints, decision: Ints) -> Floats:
        return self.inner.measured(part, decision)

    def cheapest(self, prices: Floats, start: Ints | None) -> PricingResult:
        usable, remainder = self._split(prices)
        quote = self.inner.cheapest(usable, start)
        has_rest = (usable != prices).any(axis=1)
        if not has_rest.any():
            return _SplitResult(quote.policies, quote.lower_bound, quote.is_proven, quote)
        best = self._descend(prices, quote.policies, np.flatnonzero(has_rest))
        ceilings = np.where(
            has_rest, np.maximum(best.value(prices) - remainder, quote.lower_bound), -np.inf
        )
        listed = self.inner.within(usable, quote, ceilings, LISTED)
        best = _least(best, listed.policies, prices)
        floor = np.where(
            has_rest,
            np.maximum(listed.lower_bound, quote.lower_bound) + remainder,
            quote.lower_bound,
        )
        return _SplitResult(best, np.minimum(floor, best.value(prices)), quote.is_proven, quote)

    def within(
        self, prices: Floats, start: PricingResult, ceilings: Floats, most: int
    ) -> PricingResult:
        assert isinstance(start, _SplitResult) and start.usable is not None  # noqa: PT018
        usable, remainder = self._split(prices)
        listed = self.inner.within(usable, start.usable, asked := ceilings - remainder, most)
        wanted = start.policies.take(ceilings >= start.lower_bound)
        found = MeasuredPolicies.joined([wanted, listed.policies]).distinct()
        margin = 1e-9 * np.abs(start.lower_bound)
        floor = np.where(listed.lower_bound < asked, listed.lower_bound + remainder, ceilings)
        floor = np.minimum(np.maximum(floor, start.lower_bound), ceilings)
        kept = found.value(prices) <= (ceilings + margin)[found.part]
        return PricingResult(found.take(kept), floor, listed.is_proven)

    def _split(self, prices: Floats) -> tuple[Floats, Floats]:
        """The prices that the pricer can use, and the least remainder of each part."""
        usable, (least, most) = self.inner.usable(prices), self.inner.ranges()
        rest = prices - usable
        return usable, (rest * np.where(rest < 0, most, least)).sum(axis=1)

    def _descend(self, prices: Floats, best: MeasuredPolicies, parts: Ints) -> MeasuredPolicies:
        """Take the best step of one unit for as long as one pays."""
        low, high = self.inner.box()
        unit = np.eye(low.shape[1], dtype=np.int64)
        for _ in range(MOST_STEPS):
            part = np.repeat(parts, 2 * len(unit))
            near = best.decision[part] + np.tile(np.vstack([unit, -unit]), (len(parts), 1))
            allowed = ((near >= low[part]) & (near <= high[part])).all(axis=1)
            if not allowed.any():
                break
            part, near = part[allowed], near[allowed]
            steps = MeasuredPolicies(part, near, self.inner.measured(part, near))
            before, best = best.value(prices), _least(best, steps, prices)
            parts = np.flatnonzero(best.value(prices) < before - 1e-12 * np.abs(before))
        return best


def _least(best: MeasuredPolicies, others: MeasuredPolicies, prices: Floats) -> MeasuredPolicies:
    policies = MeasuredPolicies.joined([best, others])
    return policies.least(policies.value(prices))

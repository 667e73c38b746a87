"""A pricer for any duals, around one that can search under only some.

Write a policy's value as its value at duals that the inner pricer can use, plus a remainder. The
remainder is at least some amount r, as each measure has a range. So the inner list up to a cutoff
less r has every policy below that cutoff, and a list that is cut off still gives a lower bound.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.portfolio.pricing import MeasuredPolicies, Pricer, PricingResult

LISTED = 400
"""So many policies of each part are listed, in search of its cheapest policy."""
MOST_STEPS = 200


class PartialPricer(Pricer, Protocol):
    """A pricer that can search under only some duals. Its lists leave out no dominated policy."""

    def usable(self, duals: Floats) -> Floats:
        """Duals near these, under which it can search."""

    def ranges(self) -> tuple[Floats, Floats]:
        """The least and the most of each measure whose dual `usable` may change."""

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

    def cheapest(self, duals: Floats, start: Ints | None) -> PricingResult:
        usable, remainder = self._split(duals)
        result = self.inner.cheapest(usable, start)
        has_rest = (usable != duals).any(axis=1)
        if not has_rest.any():
            return _SplitResult(result.policies, result.lower_bound, result.is_proven, result)
        best = self._descend(duals, result.policies, np.flatnonzero(has_rest))
        cutoffs = np.where(
            has_rest, np.maximum(best.value(duals) - remainder, result.lower_bound), -np.inf
        )
        listed = self.inner.within(usable, result, cutoffs, LISTED)
        best = _least(best, listed.policies, duals)
        bound = np.where(
            has_rest,
            np.maximum(listed.lower_bound, result.lower_bound) + remainder,
            result.lower_bound,
        )
        return _SplitResult(best, np.minimum(bound, best.value(duals)), result.is_proven, result)

    def within(
        self, duals: Floats, start: PricingResult, cutoffs: Floats, most: int
    ) -> PricingResult:
        assert isinstance(start, _SplitResult) and start.usable is not None  # noqa: PT018
        usable, remainder = self._split(duals)
        listed = self.inner.within(usable, start.usable, asked := cutoffs - remainder, most)
        wanted = start.policies.take(cutoffs >= start.lower_bound)
        found = MeasuredPolicies.joined([wanted, listed.policies]).distinct()
        margin = 1e-9 * np.abs(start.lower_bound)
        bound = np.where(listed.lower_bound < asked, listed.lower_bound + remainder, cutoffs)
        bound = np.minimum(np.maximum(bound, start.lower_bound), cutoffs)
        kept = found.value(duals) <= (cutoffs + margin)[found.part]
        return PricingResult(found.take(kept), bound, listed.is_proven)

    def _split(self, duals: Floats) -> tuple[Floats, Floats]:
        """The duals that the pricer can use, and the least remainder of each part."""
        usable, (least, most) = self.inner.usable(duals), self.inner.ranges()
        rest = duals - usable
        return usable, (rest * np.where(rest < 0, most, least)).sum(axis=1)

    def _descend(self, duals: Floats, best: MeasuredPolicies, parts: Ints) -> MeasuredPolicies:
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
            before, best = best.value(duals), _least(best, steps, duals)
            parts = np.flatnonzero(best.value(duals) < before - 1e-12 * np.abs(before))
        return best


def _least(best: MeasuredPolicies, others: MeasuredPolicies, duals: Floats) -> MeasuredPolicies:
    policies = MeasuredPolicies.joined([best, others])
    return policies.least(policies.value(duals))

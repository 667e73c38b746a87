"""From pricers of measures, and rows over those measures, to the portfolio that is searched.

With prices p on the rows, a part's measure is priced at its weight in the objective plus the sum
over r of p[r] a[r, i, k]. A portfolio has only ceilings, so a floor is negated.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Ints
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.naming import Naming
from solvers.portfolio.pricing import (
    COST,
    BlendingPricer,
    MeasuredPolicies,
    Pricer,
    PricingResult,
    measures_of,
)
from solvers.portfolio.problem import NO_LIMIT, Offer, Policies, PolicyTable, Portfolio, Prices


@dataclass(frozen=True)
class Formulation:
    pricers: Sequence[Pricer]
    """Parts are numbered block after block."""
    limits: LimitRows
    guess: Floats | None = None
    cost_step: float = 0.0
    noise: float = 0.0
    """These three are as in `Portfolio`."""
    objective: LimitRows | None = None
    """The sum of these rows is minimised; without any, the cost."""
    naming: Naming | None = None
    """What the master calls things."""
    is_lumpy: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """The number of parts, and of their measures."""
        return sum(pricer.shape[0] for pricer in self.pricers), self.pricers[0].shape[1]

    def weights(self) -> Floats:
        """What each measure of each part counts for in the objective."""
        weights = np.zeros(self.shape)
        if (objective := self.objective) is None:
            weights[:, COST] = 1.0
        else:
            np.add.at(weights, (objective.part, objective.measure), objective.coefficient)
        return weights

    def measured(self, policies: PolicyTable) -> MeasuredPolicies:
        """Evaluate policies that are ordered by part."""
        pieces = zip(self.pricers, policies.by_block(self._block_start), strict=True)
        measures = np.concatenate([measures_of(pricer, piece) for pricer, piece in pieces])
        return MeasuredPolicies(policies.part, policies.decision, measures)

    @property
    def _block_start(self) -> Ints:
        return np.cumsum([0, *(pricer.shape[0] for pricer in self.pricers)])

    def with_budget(self, budget: float, weights: Floats, error: float = 0.0) -> "Formulation":
        """Minimise the sum of `weights` x row instead. The budget becomes the last limit.

        Rows with a positive weight keep their place, but limit nothing any more. The evaluator
        may be off by `error` in their sums.
        """
        if self.cost_step:
            steps = np.floor(budget / self.cost_step * (1 + 1e-12))
            budget = min(budget, float(steps * self.cost_step))
        rows, is_weighted = self.limits, weights > 0
        objective = replace(rows, coefficient=rows.coefficient * weights[rows.row])
        kept = rows.only(~is_weighted)
        spending = LimitRows.totals_of(np.array([COST]), np.array([budget]), self.shape[0])
        guess = None
        if self.guess is not None and (weighted := self.guess @ is_weighted) > 0:
            guess = np.append(self.guess, 1.0) * weights.sum() / weighted
        noise = error * float(weights.max())
        naming = self.naming and self.naming.with_limits(["budget"])
        terms = guess, 0.0, noise, objective, naming, self.is_lumpy
        return Formulation(self.pricers, kept + spending, *terms)

    def portfolio(self) -> "FormulatedPortfolio":
        limits, weights = self.limits, self.weights()
        if self.objective is None:  # All parts have the same.
            weights = np.broadcast_to(weights[0].copy(), weights.shape)
        terms, ends = _PartTerms.of(limits, len(weights)), self._block_start
        blocks = [
            LimitPricer(pricer, _PartTerms._make(column[parts] for column in terms), weights[parts])
            for pricer, parts in zip(self.pricers, map(slice, ends, ends[1:]), strict=True)
        ]
        level = limits.sign * limits.level
        hints = self.guess, self.cost_step, self.noise, self.is_lumpy
        return FormulatedPortfolio(blocks, level, *hints, self)


@dataclass(frozen=True)
class FormulatedPortfolio(Portfolio):
    formulation: Formulation | None = None


class _PartTerms(NamedTuple):
    """The entries by part, padded with zeros. A part's terms in one limit add up to one use."""

    rows: Ints
    """By part and use."""
    row: Ints
    """By part and term, as are the others."""
    use: Ints
    measure: Ints
    coefficient: Floats

    @classmethod
    def of(cls, limits: LimitRows, parts: int) -> "_PartTerms":
        order = np.argsort(limits.part * len(limits) + limits.row, kind="stable")
        part, row = limits.part[order], limits.row[order]
        first = np.searchsorted(part, part)
        term = np.arange(len(part)) - first
        changes = np.cumsum(np.diff(row, prepend=0) != 0)
        use = changes - changes[first]

        def by_part(place: Ints, values: NDArray[Any], padding: int = 0) -> NDArray[Any]:
            table = np.full((parts, place.max(initial=0) + 1), padding, values.dtype)
            table[part, place] = values
            return table

        places = (each.astype(np.int32) for each in (row, use, limits.measure[order]))
        columns = (*places, limits.signed[order])
        return cls(by_part(use, row, NO_LIMIT), *(by_part(term, column) for column in columns))


@dataclass(frozen=True)
class _QuotedOffer(Offer):
    quote: PricingResult | None = None


@dataclass(frozen=True)
class LimitPricer:
    """A `Pricer` that turns prices on limits into prices on measures, and measures into uses."""

    inner: Pricer
    terms: _PartTerms
    objective: Floats
    """By part and measure."""

    @property
    def rows(self) -> Ints:
        return self.terms.rows

    def cheapest(self, prices: Prices, start: Offer | None) -> Offer:
        by_measure = self._on_measures(prices)
        quote = self.inner.cheapest(by_measure, None if start is None else start.policies.decision)
        policies = self.with_uses(quote.policies)
        return _QuotedOffer(policies, quote.lower_bound, quote.is_proven, quote)

    def within(self, prices: Prices, start: Offer, ceilings: Floats, most: int) -> Offer:
        by_measure = self._on_measures(prices)
        known = start.quote if isinstance(start, _QuotedOffer) else None
        cheapest = known or self.inner.cheapest(by_measure, start.policies.decision)
        quote = self.inner.within(by_measure, cheapest, ceilings, most)
        floor = np.minimum(quote.lower_bound, ceilings)
        return Offer(self.with_uses(quote.policies), floor, quote.is_proven)

    def between(self, low: PolicyTable, high: PolicyTable, share: Floats) -> Policies | None:
        """Policies about this share of the way from each low one to its part's high one."""
        if not isinstance(self.inner, BlendingPricer) or not len(low):
            return None
        return self.with_uses(self.inner.between(low.part, low.decision, high.decision, share))

    def _on_measures(self, prices: Prices) -> Floats:
        """The price of each part's measures."""
        terms = self.terms
        priced = terms.coefficient * prices.of(terms.row)
        by_measure = _sum_into(terms.measure, priced, self.objective.shape[1])
        return prices.cost * self.objective + by_measure

    def with_uses(self, policies: MeasuredPolicies) -> Policies:
        part, measures, terms = policies.part, policies.measures, self.terms
        cells = _cells(terms.measure.take(part, axis=0), measures.shape[1])
        by_term = terms.coefficient.take(part, axis=0) * measures.take(cells)
        uses = _sum_into(terms.use.take(part, axis=0), by_term, self.rows.shape[1])
        return Policies(part, policies.decision, policies.value(self.objective), uses)


def _sum_into(columns: Ints, values: Floats, width: int) -> Floats:
    """Row by row, each value added to the column that is named for it."""
    sums = np.bincount(_cells(columns, width).ravel(), values.ravel(), len(columns) * width)
    return sums.reshape(-1, width).astype(float, copy=False)


def _cells(columns: Ints, width: int) -> Ints:
    """Where these columns of each row lie in a flattened table."""
    return columns + width * np.arange(len(columns))[:, None]

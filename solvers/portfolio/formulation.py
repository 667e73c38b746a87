"""From pricers of measures, and rows over those measures, to the portfolio that is searched.

With prices p on the rows, a part's measure is priced at its weight in the objective plus the sum
over r of p[r] a[r, i, k]. A portfolio has only ceilings, and no use below 0. So a floor is first
negated, and then each negative term a m is written as a (m - largest m), with the level to match.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Ints
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.measures import COST, MeasuredPolicies, PartPricer, Quote
from solvers.portfolio.problem import NO_LIMIT, Offer, Policies, Portfolio, Prices
from solvers.result import InfeasibleError, exceeds


@dataclass(frozen=True)
class Formulation:
    pricers: Sequence[PartPricer]
    """Parts are numbered block after block."""
    limits: LimitRows
    guess: Floats | None = None
    cost_step: float = 0.0
    noise: float = 0.0
    """These three are as in `Portfolio`."""
    objective: LimitRows | None = None
    """The sum of these rows is minimised; without any, the cost. No coefficient is negative."""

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
        kept = replace(rows.where(~is_weighted[rows.row]), level=rows.level * ~is_weighted)
        parts = sum(len(pricer.largest) for pricer in self.pricers)
        spending = LimitRows.totals_of(np.array([COST]), np.array([budget]), parts)
        guess = None
        if self.guess is not None and (weighted := self.guess @ is_weighted) > 0:
            guess = np.append(self.guess, 1.0) * weights.sum() / weighted
        noise = error * float(weights.max())
        return Formulation(self.pricers, kept + spending, guess, 0.0, noise, objective)

    def portfolio(self) -> Portfolio:
        """Raises `InfeasibleError` for a floor above all that the parts can give."""
        limits, signed = self.limits, self.limits.signed
        by_block = [pricer.largest for pricer in self.pricers]
        largest = np.concatenate(by_block)
        origin = np.where(signed < 0, largest[limits.part, limits.measure], 0.0)
        if np.isinf(origin).any():
            raise ValueError("a measure that a limit wants more of must have a largest value")
        level = limits.sign * limits.level
        least = limits.sum_by_row(signed * origin)
        if (unreachable := exceeds(least, level)).any():
            raise InfeasibleError((int(unreachable.argmax()),))

        weight = np.zeros(largest.shape)
        if (objective := self.objective) is None:
            weight[:, COST] = 1.0
        else:
            np.add.at(weight, (objective.part, objective.measure), objective.coefficient)
        terms = _PartTerms.of(limits, origin, len(largest))
        ends = np.cumsum([0, *map(len, by_block)])
        blocks = [
            _LimitPricer(pricer, _PartTerms._make(column[parts] for column in terms), weight[parts])
            for pricer, parts in zip(self.pricers, map(slice, ends, ends[1:]), strict=True)
        ]
        return Portfolio(blocks, (level - least).clip(0), self.guess, self.cost_step, self.noise)


class _PartTerms(NamedTuple):
    """The entries by part, padded with zeros. A part's terms in one limit add up to one use."""

    rows: Ints
    """By part and use."""
    row: Ints
    """By part and term, as are the others."""
    use: Ints
    measure: Ints
    coefficient: Floats
    origin: Floats

    @classmethod
    def of(cls, limits: LimitRows, origin: Floats, parts: int) -> "_PartTerms":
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

        columns = (row, use, limits.measure[order], limits.signed[order], origin[order])
        return cls(by_part(use, row, NO_LIMIT), *(by_part(term, column) for column in columns))


@dataclass(frozen=True)
class _QuotedOffer(Offer):
    quote: Quote | None = None


@dataclass(frozen=True)
class _LimitPricer:
    """A `Pricer` that turns prices on limits into prices on measures, and measures into uses."""

    inner: PartPricer
    terms: _PartTerms
    objective: Floats
    """By part and measure."""

    @property
    def rows(self) -> Ints:
        return self.terms.rows

    def cheapest(self, prices: Prices, start: Offer | None) -> Offer:
        by_measure, constant = self._on_measures(prices)
        quote = self.inner.cheapest(by_measure, None if start is None else start.policies.decision)
        policies = self._with_uses(quote.policies)
        return _QuotedOffer(policies, quote.floor + constant, quote.is_proven, quote)

    def within(self, prices: Prices, start: Offer, ceilings: Floats, most: int) -> Offer:
        by_measure, constant = self._on_measures(prices)
        known = start.quote if isinstance(start, _QuotedOffer) else None
        cheapest = known or self.inner.cheapest(by_measure, start.policies.decision)
        quote = self.inner.within(by_measure, cheapest, asked := ceilings - constant, most)
        floor = np.where(quote.floor < asked, quote.floor + constant, ceilings)
        return Offer(self._with_uses(quote.policies), floor, quote.is_proven)

    def _on_measures(self, prices: Prices) -> tuple[Floats, Floats]:
        """The price of each part's measures, and what the origins add to its priced value."""
        terms = self.terms
        priced = terms.coefficient * prices.of(terms.row)
        by_measure = _sum_into(terms.measure, priced, self.objective.shape[1])
        constant = -np.einsum("pt,pt->p", priced, terms.origin)
        return prices.cost * self.objective + by_measure, constant

    def _with_uses(self, policies: MeasuredPolicies) -> Policies:
        part, measures, terms = policies.part, policies.measures, self.terms
        cells = _cells(terms.measure.take(part, axis=0), measures.shape[1])
        amounts = measures.take(cells) - terms.origin.take(part, axis=0)
        by_term = terms.coefficient.take(part, axis=0) * amounts
        uses = _sum_into(terms.use.take(part, axis=0), by_term, self.rows.shape[1])
        return Policies(part, policies.decision, policies.value(self.objective), uses)


def _sum_into(columns: Ints, values: Floats, width: int) -> Floats:
    """Row by row, each value added to the column that is named for it."""
    sums = np.bincount(_cells(columns, width).ravel(), values.ravel(), len(columns) * width)
    return sums.reshape(-1, width).astype(float, copy=False)


def _cells(columns: Ints, width: int) -> Ints:
    """Where these columns of each row lie in a flattened table."""
    return columns + width * np.arange(len(columns))[:, None]

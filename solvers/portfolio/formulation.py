"""From pricers of measures, and rows over those measures, to the portfolio that is searched.

With duals y on the rows, the dual of part i's measure k is its weight in the objective plus the sum
over r of y[r] a[r, i, k]. A portfolio has only <= rows, so a minimum is negated.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evaluators import checks
from evaluators.arrays import Floats, Ints
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.naming import Naming
from solvers.portfolio.pricing import (
    COST,
    InterpolatingPricer,
    MeasuredPolicies,
    Pricer,
    measures_of,
)
from solvers.portfolio.problem import NO_LIMIT, Offer, Policies, PolicyTable, Portfolio, Prices


@dataclass(frozen=True)
class Formulation:
    """A problem in the measures of its parts: their pricers, the limits and the objective."""

    pricers: Sequence[Pricer]
    """One for each block. Parts are numbered block after block."""
    limits: LimitRows
    guess: Floats | None = None
    cost_step: float = 0.0
    noise: float = 0.0
    """These three are as in `Portfolio`."""
    objective: LimitRows | None = None
    """The sum of these rows is minimised; without any, the cost."""
    naming: Naming | None = None
    """What the master calls the parts, measures and limits."""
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

    def portfolio(self) -> Portfolio:
        limits, weights = self.limits, self.weights()
        if self.objective is None:  # All parts have the same weights, so one row is stored.
            weights = np.broadcast_to(weights[0].copy(), weights.shape)
        terms, ends = _PartTerms.of(limits, len(weights)), self._block_start
        blocks = [
            PricedBlock(pricer, _PartTerms._make(column[parts] for column in terms), weights[parts])
            for pricer, parts in zip(self.pricers, map(slice, ends, ends[1:]), strict=True)
        ]
        hints = self.guess, self.cost_step, self.noise, self.is_lumpy
        return Portfolio(blocks, limits.sign * limits.level, *hints, self.naming)


def portfolio_of(pricer: Pricer, coefficients: ArrayLike, limits: ArrayLike) -> Portfolio:
    """The problem of this pricer's parts: least cost, under limits on sums of their measures.

    `coefficients[limit, part, measure]` may be anything that broadcasts to that shape. Each sum may
    be at most its limit.
    """
    level = checks.numbers("limits", limits, (None,), least=-np.inf)
    shape = len(level), *pricer.shape
    try:
        table = np.broadcast_to(np.asarray(coefficients, float), shape)
    except ValueError as error:
        message = f"coefficients must be numbers by limit, part and measure, of shape {shape}."
        raise ValueError(message) from error
    if not np.isfinite(table).all():
        raise ValueError("coefficients must be finite.")
    row, part, measure = np.nonzero(table)
    rows = LimitRows.over(measure, level, row, table[row, part, measure], part=part)
    return Formulation([pricer], rows).portfolio()


class _PartTerms(NamedTuple):
    """The rows' entries by part, padded with zeros. Its terms in one limit make one use."""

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
class PricedBlock:
    """Turns the limits' duals into duals of a pricer's measures, and its policies into columns."""

    pricer: Pricer
    terms: _PartTerms
    objective: Floats
    """The weights, by part and measure."""

    @property
    def rows(self) -> Ints:
        return self.terms.rows

    def cheapest(self, prices: Prices, start: Offer | None) -> Offer:
        decision = None if start is None else start.policies.decision
        found = self.pricer.cheapest(self._duals(prices), decision)
        return Offer(self._columns(found.policies), found.lower_bound, found.is_proven, found)

    def within(self, prices: Prices, start: Offer, ceilings: Floats, most: int) -> Offer:
        duals = self._duals(prices)
        cheapest = start.result or self.pricer.cheapest(duals, start.policies.decision)
        found = self.pricer.within(duals, cheapest, ceilings, most)
        lower_bound = np.minimum(found.lower_bound, ceilings)
        return Offer(self._columns(found.policies), lower_bound, found.is_proven)

    def between(self, low: PolicyTable, high: PolicyTable, share: Floats) -> Policies | None:
        """Policies about this share of the way from each low one to its part's high one."""
        if not isinstance(self.pricer, InterpolatingPricer) or not len(low):
            return None
        return self._columns(self.pricer.between(low.part, low.decision, high.decision, share))

    def evaluate(self, policies: PolicyTable) -> Policies:
        measures = self.pricer.measured(policies.part, policies.decision)
        return self._columns(MeasuredPolicies(policies.part, policies.decision, measures))

    def _duals(self, prices: Prices) -> Floats:
        """The dual of each part's measures."""
        terms = self.terms
        priced = terms.coefficient * prices.of(terms.row)
        by_measure = _sum_into(terms.measure, priced, self.objective.shape[1])
        return prices.cost * self.objective + by_measure

    def _columns(self, policies: MeasuredPolicies) -> Policies:
        part, measures, terms = policies.part, policies.measures, self.terms
        cells = _cells(terms.measure.take(part, axis=0), measures.shape[1])
        by_term = terms.coefficient.take(part, axis=0) * measures.take(cells)
        uses = _sum_into(terms.use.take(part, axis=0), by_term, self.rows.shape[1])
        return Policies(part, policies.decision, policies.value(self.objective), uses)


def _sum_into(columns: Ints, values: Floats, width: int) -> Floats:
    """Add each value of a row to that column of the same row which `columns` names for it."""
    sums = np.bincount(_cells(columns, width).ravel(), values.ravel(), len(columns) * width)
    return sums.reshape(-1, width).astype(float, copy=False)


def _cells(columns: Ints, width: int) -> Ints:
    """Where these columns of each row lie in a flattened table."""
    return columns + width * np.arange(len(columns))[:, None]

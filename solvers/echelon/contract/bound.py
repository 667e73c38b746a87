"""A lower bound on the cost of a contract, from conditions that add up over parts.

Let X_j be the parts' losses and Z the room for them that whole shipments leave. If the losses
fit, each fits in the largest room x; so, for any tilt t >= 0,

    P(sum of X_j <= Z) <= E[exp(t Z); Z >= 0] * product of E[exp(-t X_j); X_j <= x].

The first factor falls with the rate of whole shipments, which is a sum over parts too. Lines
below minus its logarithm give linear limits, and column generation gives their Lagrangian bound.
"""

from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.echelon.contract.options import StockOptions, Tabulation
from solvers.portfolio.column_generation import ColumnGenerator
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.pricing import COST, MeasuredPolicies, PricingResult
from solvers.portfolio.rounds import rounds_for
from solvers.result import Bound
from solvers.search.terms import Search

_TILTS = np.array([0.0, 1.0, 4.0, 16.0])
"""The values of t, in units of 1 / x."""
_RATE_STEPS = 128
_LINES = 8


def contract_bound(tabulation: Tabulation, options: StockOptions, search: Search) -> Bound:
    """A lower bound on the cost of any stock that keeps the contract by the convolution."""
    tilts = _TILTS / tabulation.cells
    fitting = options.least_loss @ np.exp(-np.outer(np.arange(tabulation.cells), tilts))
    features = np.column_stack([-np.log(fitting.clip(1e-9, 1)), options.least_shipments])
    lines = np.array([_lines(tabulation, group, tilts) for group in range(len(tabulation.sizes))])
    coefficients = np.einsum("rf,rlf->rl", features, lines[options.group, :, :-1])
    stocking = tabulation.contract.stocking
    part = np.repeat(np.arange(len(stocking.price)), np.diff(options.start))
    bought = tabulation.sizes[options.group] * (
        options.level - stocking.owned[part, 1 + tabulation.bases[options.group]]
    ) + (options.group == 0) * (options.depot - stocking.owned[part, 0])
    cost, parts = bought * stocking.price[part], len(stocking.price)
    pricer = OptionPricer(parts, part, options.depot, options.group, cost, coefficients)
    return lagrangian_bound(pricer, lines[:, :, -1].ravel(), stocking.price, search)


def lagrangian_bound(
    pricer: "OptionPricer", limits: Floats, price: Floats, search: Search
) -> Bound:
    """The value of the LP that mixes each part's options under these `<=` rows."""
    guess = price.sum() / len(limits) / limits
    rows = LimitRows.totals_of(1 + np.arange(len(limits)), limits, len(price))
    portfolio = Formulation([pricer], rows, guess).portfolio()
    with rounds_for(portfolio, search) as rounds:
        return Bound(ColumnGenerator(portfolio, rounds, search).solve().value)


def _lines(tabulation: Tabulation, group: int, tilts: Floats) -> Floats:
    """One group's linear limits: each has coefficients on the tilts and the rate, and a level."""
    contract = tabulation.contract
    top = tabulation.rate_for(group, contract.confidence * (1 - 1e-6))
    rates = np.linspace(0, top, _RATE_STEPS + 1)
    rooms = [tabulation.room(group, rate) for rate in rates]
    falls = -np.log(
        [np.exp(np.outer(tilts, np.ceil(room - 0.5))) @ chance + 1e-300 for room, chance in rooms]
    )
    unit = np.eye(len(tilts) + 1)
    lines = [np.append(unit[-1], top)]
    for tilt, fall in enumerate(falls.T):
        count = 1 if tilt else _LINES
        for step in np.linspace(_RATE_STEPS, 0, count + 1)[:-1].astype(int):
            slope = max(fall[step] - fall[step - 8], 0) / (rates[8])
            intercept = np.min(fall[:-1] - slope * rates[1:])
            lines.append(np.append(unit[tilt] + slope * unit[-1], contract.limit - intercept))
    return np.array(lines)


@dataclass(frozen=True)
class OptionPricer:
    """A part's policy is an option for each group of bases, all with one depot stock.

    Its measures are the cost, and then a coefficient for each group and linear limit.
    """

    parts: int
    part: Ints
    depot: Ints
    group: Ints
    cost: Floats
    coefficients: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.parts, 1 + int(self.group.max() + 1) * self.coefficients.shape[1]

    def measured(self, part: Ints, decision: Ints) -> Floats:
        coefficients = self.coefficients[decision].reshape(len(decision), -1)
        return np.column_stack([self.cost[decision].sum(axis=1), coefficients])

    def cheapest(self, duals: Floats, start: Ints | None) -> PricingResult:
        weights = duals[:, COST + 1 :].reshape(len(duals), -1, self.coefficients.shape[1])
        value = duals[self.part, COST] * self.cost
        value += (self.coefficients * weights[self.part, self.group]).sum(axis=1)
        best = _least(value, self.part, self.depot, self.group).reshape(-1, weights.shape[1])
        chosen = best[_least(value[best].sum(axis=1), self.part[best[:, 0]])]
        parts = np.arange(len(chosen))
        policies = MeasuredPolicies(parts, chosen, self.measured(parts, chosen))
        return PricingResult(policies, value[chosen].sum(axis=1))

    def within(
        self, duals: Floats, start: PricingResult, cutoffs: Floats, most: int
    ) -> PricingResult:
        return start


def _least(value: Floats, *keys: Ints) -> Ints:
    """The position of the least value in each run of equal keys."""
    begins = np.append(True, np.any([np.diff(key) != 0 for key in keys], axis=0))
    first = np.flatnonzero(begins)
    least = np.minimum.reduceat(value, first)[np.cumsum(begins) - 1]
    return np.minimum.reduceat(np.where(value == least, np.arange(len(value)), len(value)), first)

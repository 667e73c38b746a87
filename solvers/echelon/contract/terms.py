"""A contract, and the test of a stock against it."""

import math
from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.interval import IntervalEvaluator
from solvers.allocation.problem import Allocation, Goal, Score
from solvers.echelon.problem import EchelonStocking
from solvers.result import LIMIT_TOLERANCE, Bound


@dataclass(frozen=True)
class Contract:
    """At every base, P(availability over the evaluator's horizon >= level) >= confidence."""

    stocking: EchelonStocking
    evaluator: IntervalEvaluator
    level: float
    confidence: float
    caution: Floats | float = 1.0
    """By base, a factor of at least 1 on the evaluator's risk, where a simulation showed more."""
    bound: Bound | None = None
    """A lower bound on the cost that an earlier search for this contract has proven."""

    @property
    def limit(self) -> float:
        """The most risk that a base may run."""
        return -math.log(self.confidence * (1 - LIMIT_TOLERANCE / 2))

    def risks(self, stock: Ints) -> Floats:
        """By base, the *risk*: minus the logarithm of the chance of reaching the level."""
        laws = self.evaluator(stock, np.array([self.level]))
        return -self.caution * np.log(np.maximum([law.survival[0] for law in laws], 1e-300))

    def holds(self, stock: Ints) -> bool:
        return bool(np.all(self.risks(stock) <= self.limit))


class ContractAllocation(Allocation):
    """The contract as a problem for the local searches of `solvers.allocation`.

    A position is a part at a site, and the loss is the sum of the bases' risks above the limit.
    Work is counted in parts times bases evaluated.
    """

    def __init__(self, contract: Contract) -> None:
        stocking = contract.stocking
        super().__init__(Goal(0.0), stocking.min_stock.ravel(), stocking.search_limit.ravel())
        self._contract, self._shape = contract, stocking.network.shape

    def outlay(self, levels: Ints) -> float:
        return self._contract.stocking.cost(levels.reshape(self._shape))

    def score(self, levels: Ints) -> Score:
        risks = self._contract.risks(levels.reshape(self._shape))
        self.charge((self._shape[0] + 30) * len(set(risks)))
        return Score(self.outlay(levels), float(np.maximum(risks - self._contract.limit, 0).sum()))

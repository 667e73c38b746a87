"""The exponential method of multipliers, by which the sweeps lower the cost of a contract.

A *sweep* gives each part in turn its best stock, with the other parts fixed, for

    cost + the sum over bases of multiplier x limit x exp(k (risk / limit - 1)) / k.

For a small stiffness k the penalty is linear in the risk, and for a large one it is the limit
itself. A *cycle* of sweeps raises k step by step. One more spare at every base is a large step that
no multiplier decides well, so a cycle's first sweeps perturb the parts' prices at random.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.jit.decorators import subkernel
from solvers.echelon.contract.terms import Contract

_PERTURBED = (1, 2, 4, 8)
_SETTLING = (16, 32, 64, 128, 256, 512, 1024, 4096)
"""The stiffness in each sweep of a cycle: first at perturbed prices, and then at the true ones."""
_STEEPEST = 6.0
"""The exponent beyond which the penalty goes on linearly."""


@subkernel
def penalty(chance: Any, limit: Any, multiplier: Any, stiffness: float) -> Any:
    """The penalty on the risk -log `chance`. It takes numbers or arrays."""
    exponent = stiffness * (-np.log(chance) / limit - 1)
    grown = np.exp(np.minimum(exponent, _STEEPEST)) * (1 + np.maximum(exponent - _STEEPEST, 0.0))
    return multiplier * limit * grown / stiffness


class Sweeper(ABC):
    """Holds a stock, and a limit and a multiplier for each base, or for each group of like bases.

    Its risks come from tables, which only approximate the contract's evaluator.
    """

    def __init__(self, contract: Contract, parts: int, bases: Ints, multiplier: Floats) -> None:
        """`parts` is the number that a sweep goes through, and `bases` has one for each limit."""
        self._contract, self._parts, self._bases = contract, parts, bases
        self._limit, self._multiplier = np.full(len(bases), contract.limit), multiplier

    @abstractmethod
    def _sweep(self, price_factor: Floats, stiffness: float) -> Floats:
        """Run one sweep with each part's price times its factor. Returns the tabulated risks."""

    @abstractmethod
    def _stock(self) -> Ints:
        """The present stock, by part and site."""

    def cycle(self, perturbation: float, random: np.random.Generator) -> tuple[Ints, Floats] | None:
        """Run a cycle. Returns its cheapest stock within the limits, and that stock's risks."""
        factor = np.exp(perturbation * random.standard_normal(self._parts))
        for stiffness in _PERTURBED:
            self._step(factor, stiffness)
        multiplier, found = self._multiplier, []
        for stiffness in _SETTLING:
            if np.all((risks := self._step(np.ones(self._parts), stiffness)) <= self._limit):
                found.append((self._stock(), risks))
        self._multiplier = multiplier
        return min(found, key=lambda pair: self._contract.stocking.cost(pair[0]), default=None)

    def calibrate(self, tabulated: Floats, risks: Floats) -> None:
        """Scale the limits by the tables' error at a stock whose true `risks` by base are known."""
        limit, true = self._contract.limit, risks[self._bases]
        found = limit * ((tabulated + limit / 10) / (true + limit / 10)).clip(0.01, 100)
        found = np.where(true > limit, np.minimum(found, tabulated * (1 - 1e-4)), found)
        self._limit = np.maximum(found, limit / 100)

    def _step(self, price_factor: Floats, stiffness: float) -> Floats:
        """Run a sweep, and update the multipliers by its risks."""
        risks = self._sweep(price_factor, stiffness)
        change = (stiffness * (risks / self._limit - 1) / 2).clip(-0.5, 0.5)
        self._multiplier = self._multiplier * np.exp(change)
        return risks

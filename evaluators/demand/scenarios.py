"""Demand as a mixture of a few streams of orders, of which an unknown one is the true one.

In each scenario orders come as a Poisson process, and their sizes are negative binomial: a compound
Poisson process. Scenarios never change, so every measure is a mean over them.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints

SHAPE = 4
"""The shape of the negative binomial order size. At 1 it would be geometric."""
_NEGLIGIBLE = 1e-14
_TILTS = (0.92, 0.8, 0.6, 0.4, 0.2, 0.1, 0.03, 0.01, 0.003)


class Scenarios(NamedTuple):
    """Arrays by part and scenario. A part whose chances are all 0 has no scenarios."""

    chances: Floats
    rates: Floats
    """Units per unit of time."""
    sizes: Floats
    """The mean size of an order, counting empty ones. Near 0, demand is Poisson."""

    @classmethod
    def none(cls, parts: int, count: int) -> "Scenarios":
        return cls(*np.zeros((3, parts, count)))

    def take(self, parts: Ints | Flags | slice) -> "Scenarios":
        return Scenarios(self.chances[parts], self.rates[parts], self.sizes[parts])

    @property
    def given(self) -> Flags:
        return np.asarray(self.chances.any(axis=1))

    @property
    def mean_rates(self) -> Floats:
        return np.asarray((self.chances * self.rates).sum(axis=1))

    def moments(self, time: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, the variance and the third central moment of the demand in this time."""
        mean, means = self.mean_rates * time, self.rates * time[:, None]
        offsets, others = means - mean[:, None], self.sizes * (1 + 1 / SHAPE)
        variances = means * (1 + others)
        thirds = means * (1 + 3 * others + others * self.sizes * (1 + 2 / SHAPE))
        variance = (self.chances * (variances + offsets**2)).sum(axis=1)
        third = (self.chances * (thirds + 3 * variances * offsets + offsets**3)).sum(axis=1)
        return mean, variance, third

    def reach(self, time: Floats) -> Ints:
        """By part and scenario, a count that the demand in this time plus one more order reaches
        with negligible probability. It is Chernoff's bound, at the best of a few tilts."""
        means, sizes = self.rates * time[:, None], np.maximum(self.sizes, 1e-9)
        least = np.full(means.shape, np.inf)
        for tilt in _TILTS:
            shift = tilt * SHAPE / np.maximum(sizes, 0.2)
            growth = -np.log1p(-sizes * shift / SHAPE)
            exponent = means * np.expm1(SHAPE * growth) / sizes + (SHAPE + 1) * growth
            least = np.minimum(least, (exponent - np.log(_NEGLIGIBLE)) / np.log1p(shift))
        return np.where(means * self.chances > 0, least + 1, 1).astype(np.int64)


def orders_per_unit(sizes: Floats) -> Floats:
    """The mean number of orders that are not empty, per unit of demand."""
    sizes = np.maximum(sizes, 1e-100)
    return np.asarray(-np.expm1(-SHAPE * np.log1p(sizes / SHAPE)) / sizes)

"""First prices, found without a master: raise those of broken limits and lower the others."""

import numpy as np

from evaluators.arrays import Floats
from solvers.portfolio.problem import Portfolio
from solvers.portfolio.rounds import Round

LARGEST_STEP = np.log(30.0)


def first_prices(portfolio: Portfolio) -> Floats:
    """Positive on every limit that a part uses."""
    fallback = 1 / np.where(portfolio.limits != 0, np.abs(portfolio.limits), 1.0)
    guess = fallback if portfolio.guess is None else portfolio.guess
    return np.where(guess > 0, guess, fallback) * portfolio.in_use


class Broyden:
    """Broyden's method on the logarithms of uses and prices, where they are nearly linear.

    It starts from the rule that a use is inversely proportional to its price.
    """

    def __init__(self, limits: Floats) -> None:
        self._limits = limits
        self._slopes = -np.eye(len(limits))
        self._before: tuple[Floats, Floats] | None = None

    def step(self, found: Round) -> Floats:
        """The logarithm of the factor by which each price should change."""
        excess = overrun(found.used, self._limits)
        if self._before is not None:
            self._learn(self._before[0], excess - self._before[1])
        priced = found.prices.limits > 0
        step = np.zeros(len(excess))
        slopes = self._slopes[np.ix_(priced, priced)]
        step[priced] = np.linalg.lstsq(slopes, -excess[priced], rcond=1e-3)[0]
        if step @ excess <= 0:  # what was learnt points the wrong way
            self._slopes, step = -np.eye(len(excess)), excess * priced
        reach = np.minimum(8 * np.abs(excess).max(), LARGEST_STEP)
        step = step.clip(-reach, reach)
        self._before = step, excess
        return step

    def _learn(self, step: Floats, change: Floats) -> None:
        if step.any():
            self._slopes += np.outer(change - self._slopes @ step, step) / (step @ step)
            np.fill_diagonal(self._slopes, np.minimum(np.diag(self._slopes), -0.1))


def overrun(used: Floats, limits: Floats) -> Floats:
    """The logarithm of each use over its limit, kept finite where either is 0.

    For a negated floor it is that of the floor over the use.
    """
    tiny, sign = np.finfo(float).tiny, np.where(limits < 0, -1.0, 1.0)
    excess: Floats = sign * (np.log((sign * used).clip(0) + tiny) - np.log(sign * limits + tiny))
    return excess.clip(-2 * LARGEST_STEP, 2 * LARGEST_STEP)

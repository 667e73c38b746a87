"""First duals, found without a master: raise those of broken limits and lower the others."""

import numpy as np

from evaluators.arrays import Flags, Floats
from solvers.portfolio.problem import Portfolio

LARGEST_STEP = np.log(30.0)


def guessed_duals(portfolio: Portfolio) -> Floats:
    """The order of magnitude of each dual. It is positive for every limit that a part uses."""
    fallback = 1 / np.where(portfolio.limits != 0, np.abs(portfolio.limits), 1.0)
    guess = fallback if portfolio.guess is None else portfolio.guess
    return np.where(guess > 0, guess, fallback) * portfolio.in_use


class Broyden:
    """Broyden's method on the logarithms of the uses and the duals, which are nearly linear.

    It starts from the rule that a limit's use is inversely proportional to its dual.
    """

    def __init__(self, limits: Floats, is_moved: Flags) -> None:
        self._limits, self._is_moved = limits[is_moved], is_moved
        self._slopes = -np.eye(len(self._limits))
        self._before: tuple[Floats, Floats] | None = None

    def step(self, used: Floats) -> Floats:
        """The logarithm of the factor by which each dual should change, given its limit's use."""
        excess, steps = overrun(used[self._is_moved], self._limits), np.zeros(len(used))
        if self._before is not None:
            self._learn(self._before[0], excess - self._before[1])
        step = np.linalg.lstsq(self._slopes, -excess, rcond=1e-3)[0]
        if step @ excess <= 0:  # What was learnt points the wrong way.
            self._slopes, step = -np.eye(len(excess)), excess
        reach = np.minimum(8 * np.abs(excess).max(initial=0), LARGEST_STEP)
        steps[self._is_moved] = step = step.clip(-reach, reach)
        self._before = steps[self._is_moved], excess
        return steps

    def _learn(self, step: Floats, change: Floats) -> None:
        if step.any():
            self._slopes += np.outer(change - self._slopes @ step, step) / (step @ step)
            np.fill_diagonal(self._slopes, np.minimum(np.diag(self._slopes), -0.1))


def overrun(used: Floats, limits: Floats) -> Floats:
    """The logarithm of each use over its limit, kept finite where either is 0.

    For a minimum, whose row is negated, it is that of the minimum over the use.
    """
    tiny, sign = np.finfo(float).tiny, np.where(limits < 0, -1.0, 1.0)
    excess: Floats = sign * (np.log((sign * used).clip(0) + tiny) - np.log(sign * limits + tiny))
    return excess.clip(-2 * LARGEST_STEP, 2 * LARGEST_STEP)

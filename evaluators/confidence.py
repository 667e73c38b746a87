"""Confidence intervals for simulated values."""

import numpy as np

from evaluators.arrays import Floats

CONFIDENCE = 0.95


def half_width(samples: Floats) -> Floats:
    """Half the Student interval for the mean of independent runs, which lie along axis 0."""
    from scipy import special  # Here, so that a solve starts without it.

    runs = len(samples)
    quantile = special.stdtrit(runs - 1, (1 + CONFIDENCE) / 2)
    return np.asarray(quantile * samples.std(axis=0, ddof=1) / np.sqrt(runs))

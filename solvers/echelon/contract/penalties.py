"""The penalty on each base's risk under which a sweep lowers the cost.

It is the exponential one of the method of multipliers: it starts as a price on risk and stiffens
until it is the limit itself. A spare at every base is a large step that no single price of risk
decides well, so each cycle of sweeps starts with the parts' prices shaken a little.
"""

import numpy as np

from evaluators.arrays import Floats

SHAKEN = (1, 2, 4, 8)
SETTLING = (16, 32, 64, 128, 256, 512, 1024, 4096)
"""The penalty's stiffness in each sweep of a cycle."""
STEEPEST = 6.0
"""The exponent beyond which the penalty goes on linearly."""


def penalty(chance: Floats, limit: Floats, multiplier: Floats, stiffness: float) -> Floats:
    exponent = stiffness * (-np.log(np.maximum(chance, 1e-6)) / limit - 1)
    grown = np.exp(np.minimum(exponent, STEEPEST)) * (1 + np.maximum(exponent - STEEPEST, 0.0))
    return np.asarray(multiplier * limit * grown / stiffness)


def steered(multiplier: Floats, risks: Floats, limit: Floats, stiffness: float) -> Floats:
    return np.asarray(multiplier * np.exp((stiffness * (risks / limit - 1) / 2).clip(-0.5, 0.5)))


def calibrated(limit: float, tabulated: Floats, true: Floats) -> Floats:
    """The limits for tables that are so far off at some stock."""
    found = limit * ((tabulated + limit / 10) / (true + limit / 10)).clip(0.01, 100)
    found = np.where(true > limit, np.minimum(found, tabulated * (1 - 1e-4)), found)
    return np.maximum(found, limit / 100)

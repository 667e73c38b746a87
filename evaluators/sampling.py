"""Random repair times for the event simulations."""

import numpy as np

from evaluators.jit.decorators import subkernel

REPAIR_TIMES = ("exponential", "fixed", "lognormal")
"""All three laws have the same mean. The lognormal also has the exponential's variance."""


@subkernel
def repair_time(law: int, random: np.random.Generator) -> float:
    """A draw with mean 1, by the law at this position in `REPAIR_TIMES`."""
    if law == 0:
        return random.standard_exponential()
    if law == 1:
        return 1.0
    variance = np.log(2.0)
    return float(np.exp(np.sqrt(variance) * random.standard_normal() - variance / 2))

"""Stock that does next to nothing."""

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.dual_index.parts import RepairableParts
from evaluators.dual_index.performance import evaluate


def least_stock(parts: RepairableParts, policies: Ints, floor: Ints, allowed: Floats) -> Ints:
    """Per part, the least stock from `floor` up to the policy's that keeps the allowed backorders.

    Thresholds stay as they are, so backorders fall with stock, and bisection finds it. The first
    probe is one unit down, which settles most parts.
    """
    low, high = np.minimum(floor, policies[:, 0]), policies[:, 0].copy()
    probe = high - 1
    while len(unsettled := np.flatnonzero(low < high)):
        stock = probe[unsettled]
        trial = np.column_stack([stock, policies[unsettled, 1:]])
        enough = evaluate(parts.take(unsettled), trial).backorders <= allowed[unsettled]
        high[unsettled[enough]] = stock[enough]
        low[unsettled[~enough]] = stock[~enough] + 1
        probe = (low + high) // 2
    return high

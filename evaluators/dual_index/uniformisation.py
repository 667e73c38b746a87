"""The transient law of the waiting repairs X, the demand state Y and a count Z of scrapped units.

With G the generator of (X, Y, Z), and a uniformisation rate r no lower than any leaving rate,

    law(t) = the sum over n of Poisson(n; r t) law(0) (I + G / r)^n.

No term is negative, so small probabilities keep their relative accuracy.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Floats3, Ints
from evaluators.jit.decorators import kernel

NEGLIGIBLE = 1e-17
"""A count of scrapped units that is less likely than this is left out of a step."""
TINY = 1e-200
"""This is added to each probability, because subnormal numbers would slow the processor."""


class Step(NamedTuple):
    """The matrix I + G / r, by row. A row is a number of waiting repairs and a demand state."""

    stays: Floats
    scraps: Floats
    from_below: Floats
    from_above: Floats
    """With `from_below`, the probability of entering from the level above, and below."""
    switches: Floats2
    """The probability of a switch from one demand state to another; 0 on the diagonal."""
    likeliest: Ints
    """For each demand state, the one from which a switch to it is most likely."""


@kernel
def propagate(step: Step, laws: Floats3, counts: int, weights: Floats, total: Floats2) -> None:
    """total[y, w] += the sum over n of weights[n] P(X + Z = w and Y = y after n steps).

    `laws[0]` has the initial law by row and count, in its first `counts` counts. It is bordered by
    zeros: one level of rows at either end, and a first column. `laws[1]` is all zeros.
    """
    states, rows, width = len(step.switches), laws.shape[1], laws.shape[2]
    first, end, one = 1, 1 + counts, np.uint64(1)
    for number in range(len(weights)):
        old, new, weight = number % 2, 1 - number % 2, weights[number]
        at_first = at_last = 0.0
        for row in range(states, rows - states):
            at_first, at_last = at_first + laws[old, row, first], at_last + laws[old, row, end - 1]
        end += at_last > NEGLIGIBLE and end < width
        if at_first < NEGLIGIBLE and first + 1 < end:
            for row in range(rows):
                laws[0, row, first] = laws[1, row, first] = 0.0
            first += 1
        # With unsigned indices, these loops are vectorised.
        low, high = np.uint64(first), np.uint64(end)
        for level in range(rows // states - 2):
            for y in range(states):
                own = level * states + y
                row, stays, scraps = own + states, step.stays[own], step.scraps[own]
                from_below, from_above = step.from_below[own], step.from_above[own]
                before = step.likeliest[y]
                other, switches = row - y + before, step.switches[before, y]
                for z in range(low, high):
                    laws[new, row, z] = (
                        (TINY + stays * laws[old, row, z] + scraps * laws[old, row, z - one])
                        + from_below * laws[old, row - states, z]
                        + (from_above * laws[old, row + states, z] + switches * laws[old, other, z])
                    )
                for source in range(states if states > 2 else 0):
                    other, switches = row - y + source, step.switches[source, y]
                    if source != before and switches > 0:
                        for z in range(low, high):
                            laws[new, row, z] += switches * laws[old, other, z]
                if weight > 0:
                    shift = np.uint64(level)
                    for z in range(low, high):
                        total[y, shift + z - one] += weight * laws[old, row, z]

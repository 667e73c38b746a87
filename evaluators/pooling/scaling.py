"""The scaling-down approximation: the exact chain of a smaller copy of the network.

Cesaro and Pacciarelli, "Performance assessment for single echelon airport spare part
management", section 5.2. They divide both the demand and the resupply rate by the scale factor,
which would leave the whole load on a fraction of the stock; here only the demand is divided. They
scale every chain; here one that is small enough is solved as it is.
"""

from itertools import count

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.pooling.blocking import erlang_loss
from evaluators.pooling.exact import exact_empty, fits

_STATES = 2**14


def scaled_empty(load: Floats, order: Ints, stock: Ints) -> Floats:
    """Approximately, the probability that the first k + 1 sites that h tries are all empty."""
    total = int(stock.sum())
    if fits(stock, _STATES):
        return exact_empty(load, order, stock)
    copies = ((factor, scaled_stock(load, stock, factor)) for factor in count(2))
    factor, small = next(copy for copy in copies if fits(copy[1], _STATES))
    empty = exact_empty(load / factor, order, small)
    served = (1 - empty) / (1 - empty[:, -1:])
    return np.asarray(1 - served * (1 - erlang_loss(total, float(load.sum()))))


def scaled_stock(load: Floats, stock: Ints, factor: int) -> Ints:
    """Share out total // factor + 1 spares by largest remainder; ties go to the busier site."""
    total = int(stock.sum())
    small_total = total // factor + 1
    small, remainder = np.divmod(stock * small_total, total)
    small[np.lexsort((-load, -remainder))[: small_total - small.sum()]] += 1
    return np.asarray(small)

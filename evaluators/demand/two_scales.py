"""Invert the generating function of a long law from few of its values.

Demand is a mixture of Poisson laws. That of mean m has no frequency above about 9 / sqrt(m), so
only the first units of the mixture have high frequencies. A smooth window parts the spectrum in
two. The low frequencies are sampled as closely as the whole length needs, but they are few. The
high ones are sampled only as closely as those first units need. The sum of both inverses is the
law, to rounding. For n units that takes about 6 n^0.6 values, and not n / 2.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from evaluators.arrays import Complexes, Floats, Floats2
from evaluators.jit.decorators import kernel

SIGMAS = 8.5
"""This many standard deviations from its mean, a normal density is lost in the rounding."""


def chances(generating: Callable[[Complexes], Complexes], units: int) -> Floats:
    """By column, the probabilities of 0 to `units` - 1. Later entries of a row are meaningless.

    `units` must be some thousands, and cover the law. `generating` takes values of z - 1, and
    returns a row for each column.
    """
    size = _fast_size(units + units ** (2 / 3))
    shifts, low, high, first = _sampling(size)
    values = generating(shifts)
    law = np.fft.irfft(values[:, : len(low)] * low, size)
    law[:, :first] += np.fft.irfft(values[:, len(low) :] * high)[:, :first]
    return law


@lru_cache(maxsize=64)
def _sampling(size: int) -> tuple[Complexes, Floats, Floats, int]:
    """Return the sample points z - 1, the windows on the low and on the high frequencies, and the
    number of units that have high frequencies. The last `blur` units take the aliasing."""
    smooth_from = 1.4 * size ** (2 / 3)
    blur = smooth_from / 2  # The window spreads a chance over so many units to either side.
    edge = SIGMAS / blur
    middle = math.acos(1 - SIGMAS**2 / 2 / smooth_from) + SIGMAS * edge
    first = int(smooth_from + SIGMAS * math.sqrt(smooth_from) + SIGMAS**2 + blur)
    low = np.arange(0, middle + SIGMAS * edge, 2 * np.pi / size)
    high = np.linspace(0, np.pi, _fast_size(first + blur) // 2 + 1)
    shifts = np.expm1(-1j * np.concatenate([low, high]))
    return shifts, ndtr((middle - low) / edge), ndtr((high - middle) / edge), first


@kernel
def sum_up(law: Floats2, shares: Floats, least: float, tails: Floats2, losses: Floats) -> int:
    """Write the tails and the losses of a law, and return the number of rows that are not 0.

        tails[k] = the sum over j >= k of law[j],   losses[k] = the sum over j > k of tails[j].

    Tails are made monotone, and are 0 from where they fall below `least`. In the losses, several
    columns are weighted by `shares`.
    """
    rows, columns = 0, len(law)
    for column in range(columns):
        tail = 0.0
        for units in range(len(tails) - 1, -1, -1):
            tail += law[column, units]
            tails[units, column] = tail
        cutoff = least * max(tail, 1.0)
        for units in range(len(tails)):
            tail = min(tail, tails[units, column])
            if tail >= cutoff:
                tails[units, column], rows = tail, max(rows, units + 1)
            else:
                tails[units, column] = 0.0
    loss = 0.0
    for units in range(rows - 1, -1, -1):
        losses[units] = loss
        for column in range(columns):
            loss += tails[units, column] * (shares[column] if columns > 1 else 1.0)
    return rows


def _fast_size(least: float) -> int:
    """A power of two times a small product of threes and fives: at most a fifth more."""
    return min(odd * 2 ** math.ceil(math.log2(least / odd)) for odd in (1, 3, 5, 9, 15, 25, 27))

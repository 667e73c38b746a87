"""Keep the last digits of a computation, which differ between processors, from deciding ties."""

import numpy as np

from evaluators.arrays import Floats

TIE = 1e-8
"""A heuristic prefers a later choice only if it is better by this share of what is at stake."""


def round_to_bits(values: Floats, bits: int) -> Floats:
    """Round to so many significant bits, so that values which differ by noise become equal.

    At the LP's own duals some policies tie exactly. At rounded ones they differ by far more than
    the noise, and in the same way everywhere.
    """
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(np.ldexp(fraction, bits)), exponent - bits))

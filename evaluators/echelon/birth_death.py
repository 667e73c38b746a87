"""Time averages of a birth-and-death chain, given its stationary law.

The count n falls at the rate n, so each unit stays for a mean time 1, and the law then fixes the
birth rates. The chain is reversible, so each quantity here takes one pass over its states.
"""

import math

from evaluators.arrays import Floats
from evaluators.jit.decorators import subkernel

RARE = 1e-14
"""States with a smaller chance are left out."""


@subkernel
def support(law: Floats) -> tuple[int, int]:
    first, last = 0, len(law) - 1
    while first < last and not law[first] > RARE:
        first += 1
    while last > first and not law[last] > RARE:
        last -= 1
    return first, last


@subkernel
def fluctuation(law: Floats, value: Floats, response: Floats) -> tuple[float, float, float]:
    """The mean and the variance of a function of the count, and the integral of its autocovariance.

    `response[n]` is set to what one more unit in state n adds to the function's integral over time.
    """
    first, last = support(law)
    mean = variance = integral = beyond = below = 0.0
    for count in range(first, last + 1):
        mean += law[count] * value[count]
    for count in range(len(response)):
        response[count] = 0.0
    middle = last
    while middle > first and beyond < 0.5:
        beyond += law[middle]
        middle -= 1
    beyond = 0.0
    for count in range(last, middle, -1):
        beyond += law[count] * (value[count] - mean)
        response[count - 1] = beyond / max(law[count] * count, RARE)
    for count in range(first, middle):
        below -= law[count] * (value[count] - mean)
        response[count] = below / max(law[count + 1] * (count + 1), RARE)
    for count in range(first, last + 1):
        variance += law[count] * (value[count] - mean) ** 2
        if count > first:
            integral += law[count] * count * response[count - 1] ** 2
    return mean, variance, integral


@subkernel
def mean_lag(law: Floats, response: Floats, integral: float) -> float:
    """The mean lag of the autocovariance, from the `response` and `integral` of `fluctuation`."""
    level = mean = square = 0.0
    for count in range(len(law)):
        mean += law[count] * level
        square += law[count] * level**2
        level += response[count]
    return max(square - mean**2, 0.0) / integral if integral > 0 else 0.0


@subkernel
def variance_of_mean(integral: float, lag: float, horizon: float) -> float:
    """The variance of the mean over the horizon, if the autocovariance falls exponentially."""
    if not lag > 0:
        return 0.0
    lags = horizon / lag
    kept = 1 - lags / 3 if lags < 1e-4 else 2 * (lags + math.expm1(-lags)) / lags**2
    return integral / lag * kept


@subkernel
def first_hits(law: Floats, rate: Floats, horizon: float, scratch: Floats) -> float:
    """-log P(no event in the horizon), for events that occur at `rate[n]` in state n.

    The time to the first event is taken to be 0 or exponential, with the true first two moments.
    `rate` is overwritten.
    """
    first, last = support(law)
    carried_rate = carried_time = 0.0
    for count in range(first, last + 1):
        rising = law[count + 1] * (count + 1) / max(law[count], RARE) if count < last else 0.0
        leak, time = rate[count] + count * carried_rate, 1 + count * carried_time
        if not leak + rising > 0:
            return 0.0
        carried_rate, carried_time = leak / (leak + rising), time / (leak + rising)
        rate[count], scratch[count] = rising / (leak + rising), carried_time
    time = mean = square = 0.0
    for count in range(last, first - 1, -1):
        time = scratch[count] + rate[count] * time
        mean += law[count] * time
        square += law[count] * time**2
    if not square < math.inf:
        return 0.0
    return horizon * mean / square + max(math.log(square / mean**2), 0.0)

"""A count that rises and falls by one, given its stationary law. Each unit stays for a mean time 1.

Such a chain is reversible, so all that is asked of it here takes one pass over its states.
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
    """Of a function of the count: its mean, its variance, and the integral of its autocovariance.

    `response` gets what one more unit in each state adds to the function's integral over time.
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
def memory(law: Floats, response: Floats, integral: float) -> float:
    """The mean lag of that autocovariance, given what `fluctuation` has found."""
    level = mean = square = 0.0
    for count in range(len(law)):
        mean += law[count] * level
        square += law[count] * level**2
        level += response[count]
    return max(square - mean**2, 0.0) / integral if integral > 0 else 0.0


@subkernel
def averaged(integral: float, lag: float, horizon: float) -> float:
    """The variance of a mean over the horizon, if the autocovariance falls exponentially."""
    if not lag > 0:
        return 0.0
    lags = horizon / lag
    kept = 1 - lags / 3 if lags < 1e-4 else 2 * (lags + math.expm1(-lags)) / lags**2
    return integral / lag * kept


@subkernel
def first_hits(law: Floats, rate: Floats, horizon: float, room: Floats) -> float:
    """Minus the logarithm of the chance that events, at this rate in each state, spare the horizon.

    It takes the time to the first to be 0 or exponential, and matches two of its moments. `rate` is
    written over.
    """
    first, last = support(law)
    carried_rate = carried_time = 0.0
    for count in range(first, last + 1):
        rising = law[count + 1] * (count + 1) / max(law[count], RARE) if count < last else 0.0
        leak, time = rate[count] + count * carried_rate, 1 + count * carried_time
        if not leak + rising > 0:
            return 0.0
        carried_rate, carried_time = leak / (leak + rising), time / (leak + rising)
        rate[count], room[count] = rising / (leak + rising), carried_time
    time = mean = square = 0.0
    for count in range(last, first - 1, -1):
        time = room[count] + rate[count] * time
        mean += law[count] * time
        square += law[count] * time**2
    if not square < math.inf:
        return 0.0
    return horizon * mean / square + max(math.log(square / mean**2), 0.0)

"""Convolution of the weights of a product-form network, without overflow.

A sequence of weights w(0), w(1), ... is held as its ratios w(n + 1) / w(n), which are of the size
of the network's rates however large the weights grow. Every sequence here is log-concave: its
ratios fall. The terms a(i) b(n - i) of a convolution then have one peak, which moves by at most
one place from n to n + 1. Summing outwards from the peak, relative to it, needs no logarithm,
cannot overflow, and stops where the terms no longer count.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats
from evaluators.jit.decorators import kernel, subkernel

NEGLIGIBLE = 1e-18
_RESCALE_ABOVE = 1e150


class Weights(NamedTuple):
    """The weights of the counts 0 to len(ratios), and the expected reward at each count."""

    ratios: Floats
    reward: Floats


def unrewarded(ratios: Floats) -> Weights:
    """Weights with a reward of 0 at every count."""
    return Weights(ratios, np.zeros(len(ratios) + 1))


def convolve(first: Weights, second: Weights, largest: int) -> Weights:
    """The weights of the sum of two counts, up to `largest`. Their rewards add."""
    size = min(largest, len(first.ratios) + len(second.ratios))
    total = Weights(np.empty(size), np.empty(size + 1))
    _convolve(*first, *second, *total, np.empty(size + 1))
    return total


def split(first: Weights, second: Weights, total: Floats) -> tuple[Floats, Floats]:
    """The distributions of two counts, given the distribution of their sum."""
    parts = np.zeros(len(first.reward)), np.zeros(len(second.reward))
    _split(first.ratios, second.ratios, total, *parts, np.empty(len(total)))
    return parts


def distribution(ratios: Floats) -> Floats:
    """The probabilities that are proportional to the weights."""
    probabilities = np.empty(len(ratios) + 1)
    probabilities[1:] = ratios
    normalise(probabilities, len(ratios))
    return probabilities


@kernel
def normalise(values: Floats, largest: int) -> None:
    """Turn the ratios r in values[1 : largest + 1] into the probabilities of 0 to `largest`.

    P(n) is proportional to r[1] r[2] ... r[n].
    """
    values[0] = weight = total = 1.0
    first = 0
    for count in range(1, largest + 1):
        weight *= values[count]
        values[count] = weight = weight if weight > total / _RESCALE_ABOVE else 0.0
        total += weight
        if weight > _RESCALE_ABOVE:
            for earlier in range(first, count + 1):
                values[earlier] /= weight
            while values[first] < 1 / _RESCALE_ABOVE:
                values[first] = 0.0
                first += 1
            total /= weight
            weight = 1.0
    scale = 1 / total
    for count in range(first, largest + 1):
        values[count] *= scale


@subkernel
def _terms(a: Floats, b: Floats, count: int, peak: int, terms: Floats) -> tuple[int, int, float]:
    """Set terms[i] = a(i) b(count - i) over its peak value. Return their range and their sum."""
    terms[peak] = total = term = 1.0
    last, end = peak, min(len(a), count)
    while last < end and term > NEGLIGIBLE:
        term *= a[last] / b[count - last - 1]
        last += 1
        terms[last] = term
        total += term
    term = 1.0
    first, start = peak, max(0, count - len(b))
    while first > start and term > NEGLIGIBLE:
        term *= b[count - first] / a[first - 1]
        first -= 1
        terms[first] = term
        total += term
    return first, last + 1, total


@subkernel
def _climb(a: Floats, b: Floats, count: int, peak: int) -> tuple[int, float]:
    """Where the peak term of count + 1 lies, and its ratio to the peak term of `count`."""
    if peak < len(a) and (count - peak == len(b) or a[peak] >= b[count - peak]):
        return peak + 1, a[peak]
    return peak, b[count - peak]


@kernel
def _convolve(
    a: Floats,
    a_reward: Floats,
    b: Floats,
    b_reward: Floats,
    ratios: Floats,
    reward: Floats,
    terms: Floats,
) -> None:
    """c(n) = sum over i of a(i) b(n - i), with the mean of a_reward[i] + b_reward[n - i]."""
    reward[0] = a_reward[0] + b_reward[0]
    peak, previous = 0, 1.0
    for count in range(len(ratios)):
        peak, rise = _climb(a, b, count, peak)
        first, end, total = _terms(a, b, count + 1, peak, terms)
        earned = 0.0
        for i in range(first, end):
            earned += terms[i] * (a_reward[i] + b_reward[count + 1 - i])
        ratios[count] = rise * total / previous
        reward[count + 1] = earned / total
        previous = total


@kernel
def _split(a: Floats, b: Floats, of_sum: Floats, of_a: Floats, of_b: Floats, terms: Floats) -> None:
    """of_a[i] = the sum over n of of_sum[n] a(i) b(n - i) / c(n), and `of_b` likewise."""
    peak = 0
    for count in range(len(of_sum)):
        if count:
            peak, _ = _climb(a, b, count - 1, peak)
        if of_sum[count] > NEGLIGIBLE**2:
            first, end, total = _terms(a, b, count, peak, terms)
            scale = of_sum[count] / total
            for i in range(first, end):
                of_a[i] += scale * terms[i]
                of_b[count - i] += scale * terms[i]

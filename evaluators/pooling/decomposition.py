"""Approximations that treat each site as a loss system fed by the others' overflow.

They differ in how many moments describe the traffic offered to a site: one (AV, after Alfredsson
and Verrijdt), two (equivalent random traffic) or three (interrupted Poisson process). See Cesaro
and Pacciarelli, "Performance assessment for single echelon airport spare part management",
section 5.1. A stream is described by the factorial cumulants of the number of servers that it
would keep busy in an infinite group: those of independent streams add, and a share p of a stream
has p, p^2 and p^3 times its own.
"""

import math

import numpy as np

from evaluators.arrays import Floats, Ints, Ints2
from evaluators.jit.decorators import kernel, subkernel
from evaluators.pooling.blocking import erlang_loss

_TOLERANCE = 1e-9
_MAX_ROUNDS = 500
_NEGLIGIBLE = 1e-30
_SMOOTH = 1e-9
"""Traffic whose peakedness exceeds 1 by less than this is Poisson."""
_FASTEST_SWITCHING = 1e4


@kernel
def decomposed_empty(load: Floats, order: Ints2, stock: Ints, moments: int) -> Floats:
    """Approximate P(the first k + 1 sites that h tries are all empty), at [h, k].

    Iterates to the fixed point at which each site refuses the share of its traffic that a loss
    system would, where that traffic is its own demand plus what the other sites refuse.
    """
    sites = len(load)
    refused = np.zeros((sites, 2))  # of demands that try a site first, and of the others
    overflow = np.zeros((sites, 3))
    for _ in range(_MAX_ROUNDS):
        first, passed = _follow_demands(load, order, stock, refused)
        change = 0.0
        for site in range(sites):
            if stock[site] == 0:
                continue
            mean, second, third = first[site], 0.0, 0.0
            for source in range(sites):
                mean += passed[source, site]
                if overflow[source, 0] > _NEGLIGIBLE:
                    share = min(passed[source, site] / overflow[source, 0], 1.0)
                    second += share**2 * overflow[source, 1]
                    third += share**3 * overflow[source, 2]
            if moments == 1 or second <= _SMOOTH * mean:
                own = others = erlang_loss(stock[site], mean)
                _riordan(overflow[site], mean, float(stock[site]), mean * own)
            elif moments == 2:
                own = others = _equivalent_random(overflow[site], stock[site], mean, second)
            else:
                own = _interrupted_poisson(overflow[site], stock[site], mean, second, third)
                others = min((overflow[site, 0] - own * first[site]) / (mean - first[site]), 1.0)
            change = max(change, abs(own - refused[site, 0]) / (own + _NEGLIGIBLE))
            change = max(change, abs(others - refused[site, 1]) * (mean - first[site]))
            refused[site, 0], refused[site, 1] = own, others
        if change <= _TOLERANCE:
            break
    return _conserve(load, order, stock, refused)


@subkernel
def _follow_demands(
    load: Floats, order: Ints, stock: Ints, refused: Floats
) -> tuple[Floats, Floats]:
    """The load that tries each site first, and the load that site j passes on to site i."""
    first, passed = np.zeros(len(load)), np.zeros(order.shape)
    for h in range(len(load)):
        left, last = load[h], -1
        for site in order[h]:
            if stock[site] == 0:
                continue
            if last < 0:
                first[site] += left
            else:
                passed[last, site] += left
            left *= refused[site, int(last >= 0)]
            last = site
    return first, passed


@subkernel
def _conserve(load: Floats, order: Ints, stock: Ints, refused: Floats) -> Floats:
    """Stretch what each site borrows, so that the known share of demands finds no spare at all."""
    total, total_load = 0, 0.0
    for site in range(len(load)):
        total += stock[site]
        total_load += load[site]
    loss, empty = erlang_loss(total, total_load), np.zeros(order.shape)
    for h in range(len(load)):
        left, nearest = 1.0, -1.0
        for k in range(len(load)):
            if stock[order[h, k]] > 0:
                left *= refused[order[h, k], int(nearest >= 0)]
                nearest = left if nearest < 0 else nearest
            empty[h, k] = left
        stretch = max(nearest - loss, 0.0) / (nearest - left) if nearest > left else 0.0
        for k in range(len(load)):
            if empty[h, k] < 1:
                empty[h, k] = loss + (empty[h, k] - left) * stretch
    return empty


@subkernel
def _riordan(overflow: Floats, load: float, servers: float, lost: float) -> None:
    """The cumulants of what overflows from a group of servers with Poisson traffic."""
    next_ratio = load / (servers + 1 - load + lost)
    last_ratio = 2 * load / (servers + 2 - load + load / next_ratio) if load > 0 else 0.0
    _store_cumulants(overflow, lost, lost * next_ratio, lost * next_ratio * last_ratio)


@subkernel
def _store_cumulants(overflow: Floats, first: float, second: float, third: float) -> None:
    """Store the factorial cumulants that these three factorial moments give."""
    overflow[0] = first
    overflow[1] = max(second - first**2, 0.0)
    overflow[2] = third - 3 * first * second + 2 * first**3


@subkernel
def _equivalent_random(overflow: Floats, stock: int, mean: float, excess: float) -> float:
    """The share refused of traffic with variance mean + excess, by Wilkinson's method.

    The traffic is taken for the overflow of a Poisson load from a fractional number of servers.
    Riordan's formula gives the servers for any load; bisection finds the load.
    """
    ratio = 1 + 1 / (mean + excess / mean)
    low = (mean + 1) / ratio
    high = 2 * low + 6 * (1 + excess / mean) ** 2
    for _ in range(50):
        load = (low + high) / 2
        servers = load * ratio - mean - 1
        if load * _fractional_erlang_loss(servers, load) > mean:
            low = load
        else:
            high = load
    lost = mean
    for added in range(1, stock + 1):
        lost = load * lost / (servers + added + lost)
    _riordan(overflow, load, servers + stock, lost)
    return lost / mean


@subkernel
def _fractional_erlang_loss(servers: float, load: float) -> float:
    """load^s e^-load / Gamma(s + 1, load), by a continued fraction or a series."""
    terms = 40 + int(8 * math.sqrt(load))
    if load > servers + 2:
        tail = 0.0
        for n in range(terms, 0, -1):
            tail = n * (servers + 1 - n) / (load - servers + 2 * n + tail)
        return (load - servers + tail) / load
    inverse, term = math.exp(load - servers * math.log(load) + math.lgamma(servers + 1)), 1.0
    for n in range(1, terms):
        term *= load / (servers + n)
        inverse -= term
    return 1 / inverse


@subkernel
def _interrupted_poisson(
    overflow: Floats, stock: int, mean: float, second: float, third: float
) -> float:
    """The share of time that a site is empty, when its traffic is switched on and off.

    Kuczura's match: successive factorial moments M have the ratios
    M[n + 1] / M[n] = (mean switching + n peak) / (switching + n). Traffic more skewed than any
    such process keeps two moments. The overflow's moments follow from Potter's formula,
    1 / O[n] = sum over l of C(stock, l) (n + l - 1)! / ((n - 1)! M[n + l]).
    """
    rise = second / mean
    next_rise = (third + 2 * mean * second) / (second + mean**2) - rise
    switching = _FASTEST_SWITCHING
    if 0 < next_rise < rise:
        switching = min(2 * next_rise / (rise - next_rise), switching)
    peak = mean + rise * (switching + 1)
    moment = 1.0
    for n in range(3):
        moment *= (mean * switching + n * peak) / (switching + n)
        term = total = 1.0
        for held in range(1, stock + 1):
            ratio = (mean * switching + (n + held) * peak) / (switching + n + held)
            term *= (stock - held + 1) * (n + held) / (held * ratio)
            total += term
        overflow[n] = moment / total
    _store_cumulants(overflow, overflow[0], overflow[1], overflow[2])
    return overflow[0] * (switching + stock) / (mean * switching + stock * peak)

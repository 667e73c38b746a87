"""The law of the share of an interval that a Markov chain spends down.

By uniformisation (de Souza e Silva and Gail, "Calculating cumulative operational time
distributions of repairable computer systems"): if k of the n + 1 states visited are down, the
share exceeds d with chance P(Binomial(n, d) < k). So P(share > d) is a polynomial in d, which is
kept by its Bernstein coefficients. All terms are positive, and there is no grid in time.
"""

import math

import numpy as np

from evaluators.arrays import Floats
from evaluators.echelon.depot_chain import DepotChain
from evaluators.jit.decorators import kernel, subkernel

_NEGLIGIBLE = 1e-9


@kernel
def downtime_law(chain: DepotChain, horizon: float) -> Floats:
    """The Bernstein coefficients of d -> P(share > d) on [0, 1]."""
    states = len(chain.law)
    leaving = np.zeros(states)
    for move in range(len(chain.rate)):
        leaving[chain.source[move]] += chain.rate[move]
    pace = 1e-9 / horizon
    for state in range(states):
        pace = max(pace, leaving[state])
    jumps = pace * horizon
    last = int(jumps + 5.5 * math.sqrt(jumps)) + 6

    visits, before = np.zeros((states, last + 3)), np.zeros((states, last + 3))
    for state in range(states):
        visits[state, 1 if state >= chain.first_down else 0] = chain.law[state]
    exceeds, elevated, by_count = np.zeros(last + 1), np.zeros(last + 1), np.zeros(last + 3)
    reach = 1
    for step in range(last + 1):
        _elevate(exceeds, step, elevated)
        exceeds, elevated = elevated, exceeds
        chance = math.exp(step * math.log(jumps) - jumps - math.lgamma(step + 1))
        for state in range(states):
            for count in range(reach + 1):
                by_count[count] += visits[state, count]
        more = 0.0
        for count in range(reach, 0, -1):
            more, by_count[count] = more + by_count[count], 0.0
            exceeds[count - 1] += chance * more
            if count == reach and more < _NEGLIGIBLE / last:
                reach -= 1
        visits, before = before, visits
        _jump(chain, leaving, pace, reach, before, visits)
        reach += 1
    return exceeds


@subkernel
def _elevate(coefficients: Floats, degree: int, elevated: Floats) -> None:
    """The same polynomial's Bernstein coefficients for this degree, from those for one less."""
    elevated[0], above, new = coefficients[0], coefficients[1:], elevated[1:]
    for count in range(degree):
        new[count] = above[count] + (coefficients[count] - above[count]) * ((count + 1) / degree)


@subkernel
def _jump(
    chain: DepotChain, leaving: Floats, pace: float, reach: int, before: Floats, after: Floats
) -> None:
    """Advance by one jump the joint law of the state and the down visits, of at most `reach`."""
    for state in range(len(leaving)):
        after[state, 0] = after[state, reach + 1] = 0.0
        stays, old = 1 - leaving[state] / pace, before[state]
        new = after[state, 1 if state >= chain.first_down else 0 :]
        for count in range(reach + 1):
            new[count] = stays * old[count]
    for move in range(len(chain.rate)):
        target, moves, old = chain.target[move], chain.rate[move] / pace, before[chain.source[move]]
        new = after[target, 1 if target >= chain.first_down else 0 :]
        for count in range(reach + 1):
            new[count] += moves * old[count]


@subkernel
def capped_means(exceeds: Floats, caps: Floats) -> Floats:
    """E[min(share, cap)] for each cap: the integral of the polynomial from 0 to there."""
    degree = len(exceeds)
    integral, ratio = np.zeros(degree + 1), np.zeros(degree + 1)
    for count in range(degree):
        integral[count + 1] = integral[count] + exceeds[count] / degree
        ratio[count] = (degree - count) / (count + 1)
    means = np.zeros(len(caps))
    for point in range(len(caps)):
        cap = caps[point]
        if cap <= 0 or cap >= 1:
            means[point] = 0.0 if cap <= 0 else integral[degree]
            continue
        mode, odds = int(cap * degree), cap / (1 - cap)
        total, value, weight = 1.0, integral[mode], 1.0
        for count in range(mode, degree):
            weight *= ratio[count] * odds
            total += weight
            value += weight * integral[count + 1]
            if weight < _NEGLIGIBLE * cap:
                break
        weight, odds = 1.0, 1 / odds
        for count in range(mode, 0, -1):
            weight *= ratio[degree - count] * odds
            total += weight
            value += weight * integral[count - 1]
            if weight < _NEGLIGIBLE:
                break
        means[point] = value / total
    return means

"""Markov-modulated demand from what a planner knows, for many parts at once.

The fits are those of section 3.3 in Arts, "A multi-item approach to repairable stocking and
expediting in a fluctuating demand environment".
"""

import math

import numpy as np

from evaluators.arrays import Flags, Floats, Ints, starts_of
from evaluators.demand.markov import stacks
from evaluators.demand.process import Demand
from evaluators.demand.scenarios import Scenarios

KAPPA = 2.0
"""Proposition 1's free constant, at its least: a larger one gives shorter, sharper bursts."""


def _switching_speed() -> float:
    """The root s of (s - 1 + exp(-s)) / s^2 = 1 / (2 kappa), as an attractive fixed point."""
    speed = 2 * KAPPA
    for _ in range(100):
        speed = 2 * KAPPA * (1 + math.expm1(-speed) / speed)
    return speed


SWITCHING_SPEED = _switching_speed()
"""The sum of the on/off fit's two switching rates, per period: the same for every part."""


def from_transitions(
    states: Ints, rates: Floats, part: Ints, source: Ints, target: Ints, rate: Floats
) -> Demand:
    """Demand from a list of transitions; `source` and `target` count within each part."""
    start = starts_of(states**2)
    row = start[part] + source * states[part]
    generators = np.zeros(start[-1])
    np.add.at(generators, row + target, rate)
    np.add.at(generators, row + source, -rate)
    return Demand(states, rates, generators)


def from_moments(mean: Floats, variance: Floats, period: float = 1.0) -> Demand:
    """Demand with the given mean and variance in one period (Proposition 1).

    Where the variance exceeds the mean, demand is off in state 0 and on in state 1, with

        alpha = kappa (variance - mean) / mean^2,   rate when on = (1 + alpha) mean,
        off -> on at beta = s / (1 + alpha),        on -> off at alpha beta.

    Elsewhere it is Poisson: no Markov-modulated process has a smaller variance.
    """
    bursty = (mean > 0) & (variance > mean * (1 + 1e-9))
    states = 1 + bursty.astype(np.int64)
    parts = np.flatnonzero(bursty)
    alpha = KAPPA * (variance[parts] - mean[parts]) / mean[parts] ** 2
    beta = SWITCHING_SPEED / (1 + alpha) / period

    last = np.cumsum(states) - 1
    rates = np.zeros(states.sum())
    rates[last] = mean / period
    rates[last[parts]] *= 1 + alpha
    source = np.repeat([0, 1], len(parts))
    switching = np.concatenate([beta, alpha * beta])
    return from_transitions(states, rates, np.tile(parts, 2), source, 1 - source, switching)


def excess_growth(span: Floats) -> Floats:
    """How the on/off fit's variance beyond Poisson grows with time (the paper's equation 25)."""
    return SWITCHING_SPEED * span + np.expm1(-SWITCHING_SPEED * span)


def from_scenarios(scenarios: Scenarios, lead_time: Floats, period: float) -> Demand:
    """Fit on/off demand to the scenarios' mean, and roughly to their tail in the lead time.

    The lead time is in periods. Matching only the variance would give a tight plan two or three
    times the backorders that it promises. So the variance is at least that of geometric bursts of
    mean size b with the scenarios' third moment, which is mean x (6 b^2 + 6 b + 1).
    """
    span = np.maximum(lead_time, 1)
    mean, variance, third = scenarios.moments(span)
    burst = np.sqrt(np.maximum(third / mean + 0.5, 0) / 6) - 0.5
    excess = np.maximum(variance - mean, 2 * burst * mean)
    excess *= excess_growth(np.ones(1)) / excess_growth(span)
    return from_moments(mean / span, mean / span + excess, period)


def from_maintenance(
    installed: Floats, mtbf: Floats, interval: Floats, duration: Floats, phases: Ints
) -> Demand:
    """Random failures at the rate installed / mtbf, and overhauls (equations 4 and 5)."""
    steady = from_moments(installed / mtbf, installed / mtbf)
    return with_overhauls(steady, installed, interval, duration, phases, np.zeros(len(mtbf), bool))


def with_overhauls(
    demand: Demand,
    installed: Floats,
    interval: Floats,
    duration: Floats,
    phases: Ints,
    refit: Flags,
) -> Demand:
    """Add overhaul campaigns, which replace every installed part, to independent demand.

    The time between campaigns is Erlang. The demand's states are repeated for each of the `phases`,
    and last for the overhaul, which adds the rate installed / duration. On/off demand that is
    marked `refit` stays on/off during the overhaul, with the mean and the variance of that sum.
    """
    pieces, order = [], []
    for count in np.unique(phases).tolist():
        for parts, own in stacks(demand, np.flatnonzero(phases == count)):
            leaving = np.column_stack([*[count / interval[parts]] * count, 1 / duration[parts]])
            cycle = leaving[:, :, None] * (np.roll(np.eye(count + 1), 1, 1) - np.eye(count + 1))
            generators = np.einsum("pab,ij->paibj", cycle, np.eye(own.states))
            generators += np.einsum("ab,pij->paibj", np.eye(count + 1), own.generators)
            rates = np.repeat(own.rates[:, None], count + 1, axis=1)
            rates[:, -1] += (installed / duration)[parts, None]
            if (which := refit[parts]).any():
                rates[which], generators[which] = _refitted(rates[which], generators[which])
            pieces.append(
                Demand(np.full(len(parts), rates[0].size), rates.ravel(), generators.ravel())
            )
            order.append(parts)
    return Demand.joined(pieces).take(np.argsort(np.concatenate(order))) if pieces else demand


def _refitted(rates: Floats, generators: Floats) -> tuple[Floats, Floats]:
    """Refit the overhaul as on/off demand. Rates are by part, phase and state.

    The on/off state is drawn anew, from its steady state, when an overhaul starts and ends.
    """
    up, down = generators[:, 0, 0, 0, 1], generators[:, 0, 1, 0, 0]
    on, speed = up / (up + down), up + down
    calm, busy = on * rates[:, 0, 1], on * rates[:, 0, 1] + rates[:, -1, 0]
    on_when_busy = 1 / (1 + down / up * (calm / busy) ** 2)
    rates[:, -1, 0], rates[:, -1, 1] = 0.0, busy / on_when_busy
    starting, ending = generators[:, -2, 0, -1, 0].copy(), generators[:, -1, 0, 0, 0].copy()
    shares = np.column_stack([1 - on_when_busy, on_when_busy])[:, None]
    generators[:, -2, :, -1] = starting[:, None, None] * shares
    generators[:, -1, :, 0] = ending[:, None, None] * np.column_stack([1 - on, on])[:, None]
    leaving = (speed + ending)[:, None, None] * np.eye(2)
    generators[:, -1, :, -1] = speed[:, None, None] * shares - leaving
    return rates, generators


def count_variance(demand: Demand) -> Floats:
    """The variance of each part's demand in one unit of time, by which a fit can be judged.

    It is mean + 2 (shares x rates) . F (rates - mean), where F is the integral over t from 0 to 1
    of (1 - t) exp(Q t). With two states, F acts as a number (equation 25).
    """
    from scipy.linalg import expm

    variance = np.empty(len(demand))
    for parts, stack in stacks(demand):
        if stack.scenarios is not None:
            variance[parts] = stack.scenarios.moments(np.ones(len(parts)))[1]
            continue
        states, offset = stack.states, stack.rates - stack.mean_rates[:, None]
        if states == 2:
            speed = -np.trace(stack.generators, axis1=1, axis2=2)[:, None]
            offset *= np.where(speed < 1e-8, 0.5, (1 + np.expm1(-speed) / speed) / speed)
        elif states > 2:
            bordered = np.zeros((len(stack), states + 2, states + 2))
            bordered[:, :states, :states] = stack.generators
            bordered[:, :states, states] = offset
            bordered[:, states, states + 1] = 1
            offset = expm(bordered)[:, :states, -1]
        variance[parts] = stack.mean_rates + 2 * (stack.shares * stack.rates * offset).sum(axis=1)
    return variance

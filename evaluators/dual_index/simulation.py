"""An event simulation of dual-index policies, which follows every unit and every backorder.

It shares no formula with the evaluator. Parts do not affect each other, so each has its own clock.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.demand.process import Demand
from evaluators.dual_index.parts import RepairableParts, Uses
from evaluators.dual_index.repair_loop import (
    OWED,
    RepairLoop,
    Terms,
    build_loop,
    close_tally,
    draw,
    fail,
    open_tally,
    restart,
)
from evaluators.jit.decorators import in_place_kernel, subkernel
from evaluators.sampling import REPAIR_TIMES

WARM_UP_WAITS = 20
"""A run starts with full shelves, and is measured after the fixed times and this many waits."""


class Observed(NamedTuple):
    """What one run saw of each use, per unit of time."""

    backorders: Floats
    demand_rate: Floats
    served_rate: Floats
    """Of demands that found a spare on the shelf."""
    expedited_rate: Floats


class _Chains(NamedTuple):
    """The `Demand` as the kernel reads it."""

    rate_start: Ints
    generator_start: Ints
    rates: Floats
    generators: Floats
    shares: Floats
    """The chance that a run starts in each state."""


class Simulator:
    """Runs are independent of each other, and may go on several threads at once."""

    def __init__(
        self,
        parts: RepairableParts,
        policies: Ints,
        waits: str = "exponential",
        uses: Uses | None = None,
    ) -> None:
        self._uses = uses or Uses.one_each(len(parts))
        demand, first = parts.demand, parts.demand.rate_start[:-1]
        shares, forgetting = _long_run(demand)
        self._parts, self._law = parts, REPAIR_TIMES.index(waits)
        self._policies = np.ascontiguousarray(policies, np.int64)
        self._chains = _Chains(
            demand.rate_start, demand.generator_start, demand.rates, demand.generators, shares
        )
        peak = np.maximum.reduceat(demand.rates, first)
        self._busiest = float((peak * parts.mean_lead_time).max())
        longest_fixed = np.maximum(parts.fixed_time, parts.scrap.time)
        self._warm_up = longest_fixed + WARM_UP_WAITS * parts.mean_wait
        lead_time = np.maximum(parts.fixed_time + parts.mean_wait, parts.scrap.time)

        rate = np.add.reduceat(shares * demand.rates, first)
        moves = np.add.reduceat(shares * _leaving_rates(demand), first)
        self._event_rate = rate + moves
        # Unless a cycle holds a demand, slow movers would be seen hardly at all.
        between = np.divide(1, rate, out=np.zeros_like(rate), where=rate > 0)
        self.cycle: Floats = np.where(rate > 0, np.maximum(lead_time + forgetting, between), 1.0)
        """Per part, roughly the time after which it does something new."""

    def lengths_for(self, events: float) -> Floats:
        """Per part, equally many of its cycles, for a run of about this many events in all."""
        return self.cycle * events / max(float(self._event_rate @ self.cycle), 1.0)

    def events_in(self, lengths: Floats) -> float:
        """About how many demands and changes of state a run has, with its warm-up."""
        return float(self._event_rate @ (self._warm_up + lengths))

    def run(self, lengths: Floats, random: np.random.Generator) -> Observed:
        """Measure each part for its own length of time."""
        times = np.column_stack([times_of(self._parts), self._warm_up, lengths]).astype(float)
        loop = build_loop(self._busiest, self._uses)
        _run(self._chains, self._policies, times, self._law, loop, random)
        return Observed(*(loop.tally[:, :OWED].T / np.repeat(lengths, np.diff(self._uses.start))))


def times_of(parts: RepairableParts) -> Floats:
    """By part, what `restart` takes."""
    return np.column_stack([parts.fixed_time, parts.mean_wait, *parts.scrap])


def _long_run(demand: Demand) -> tuple[Floats, Floats]:
    """Each state's share of time, and the time in which each chain forgets where it was."""
    shares, forgetting = np.ones(len(demand.rates)), np.zeros(len(demand))
    for states in np.unique(demand.states[demand.states > 1]).tolist():
        which = np.flatnonzero(demand.states == states)
        generators = demand.take(which).generators.reshape(-1, states, states)
        roots, vectors = np.linalg.eig(generators.transpose(0, 2, 1))
        order = np.argsort(-roots.real, axis=1)
        each = np.arange(len(which))
        steady = np.abs(vectors[each, :, order[:, 0]])
        places = demand.rate_start[which, None] + np.arange(states)
        shares[places] = steady / steady.sum(axis=1, keepdims=True)
        rounding = 1e-15 * np.abs(roots).max(axis=1)
        forgetting[which] = 1 / np.maximum(-roots.real[each, order[:, 1]], rounding)
    return shares, forgetting


def _leaving_rates(demand: Demand) -> Floats:
    part = np.repeat(np.arange(len(demand)), demand.states)
    state = np.arange(len(part)) - demand.rate_start[part]
    return -demand.generators[demand.generator_start[part] + state * (demand.states[part] + 1)]


@in_place_kernel
def _run(
    chains: _Chains,
    policies: Ints,
    times: Floats,
    wait_law: int,
    loop: RepairLoop,
    random: np.random.Generator,
) -> None:
    """The last two `times` are those of the warm-up and of the run."""
    for part in range(len(policies)):
        terms = restart(loop, part, policies[part, 0], times[part], wait_law)
        first, last = chains.rate_start[part], chains.rate_start[part + 1]
        state = draw(chains.shares[first:last], 1.0, random)
        for span in ((-times[part, -2], 0.0), (0.0, times[part, -1])):
            open_tally(loop, terms, span[0])
            state = _follow(chains, part, state, policies[part, 1:], span, loop, terms, random)
            close_tally(loop, terms, span[1])


@subkernel
def _follow(
    chains: _Chains,
    part: int,
    state: int,
    thresholds: Ints,
    span: tuple[float, float],
    loop: RepairLoop,
    terms: Terms,
    random: np.random.Generator,
) -> int:
    """Go through the span, one stay in a demand state after another. Gives the last state."""
    first, (now, end) = chains.rate_start[part], span
    states = chains.rate_start[part + 1] - first
    while now < end:
        row = chains.generator_start[part] + state * states
        leaving, rate = -chains.generators[row + state], chains.rates[first + state]
        until = min(now + random.standard_exponential() / leaving, end) if leaving > 0 else end
        while rate > 0:
            now += random.standard_exponential() / rate
            if now >= until:
                break
            fail(loop, terms, now, thresholds[state], random)
        now = until
        if now < end:
            state = draw(chains.generators[row : row + states], leaving, random)
    return state

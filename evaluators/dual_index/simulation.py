"""An event simulation of dual-index policies, which follows every unit and every backorder.

It shares no formula with the evaluator. Parts do not affect each other, so each has its own clock.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Ints2, positions_in, starts_of
from evaluators.demand.process import Demand
from evaluators.demand.scenarios import SHAPE, Scenarios, orders_per_unit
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
from evaluators.jit.decorators import kernel, subkernel
from evaluators.sampling import REPAIR_TIMES

WARM_UP_WAITS = 20
"""A run starts with full shelves, and is measured after the fixed times and this many waits."""
_BUSY_ORDERS = 40
"""The buffers have room for this many mean orders above the mean pipeline."""


class Observed(NamedTuple):
    """What one run saw of each use, per unit of time."""

    backorders: Floats
    demand_rate: Floats
    served_rate: Floats
    """The rate of demands that found a spare on the shelf."""
    expedited_rate: Floats


class _Chains(NamedTuple):
    """The `Demand` as the kernel reads it."""

    rate_start: Ints
    generator_start: Ints
    rates: Floats
    generators: Floats
    shares: Floats
    """The chance that a run starts in each state."""
    sizes: Floats
    """By part, as in `Scenarios`. Where it is above 0, the rates are those of orders."""


class _Copies(NamedTuple):
    """Each part once for each of its scenarios, or else just once."""

    parts: RepairableParts
    uses: Uses
    part: Ints
    use: Ints
    """With `part`, the original of each copied use and part."""
    chance: Floats
    sizes: Floats

    @classmethod
    def of(cls, parts: RepairableParts, uses: Uses) -> "_Copies":
        scenarios = parts.demand.scenarios or Scenarios.none(len(parts), 1)
        is_plain = np.outer(~scenarios.given, np.arange(scenarios.chances.shape[1]) == 0)
        part, case = np.nonzero(chances := scenarios.chances + is_plain)
        copied, is_scenario = parts.take(part), scenarios.given[part]
        rates = copied.demand.rates.copy()
        rates[copied.demand.rate_start[:-1][is_scenario]] = scenarios.rates[part, case][is_scenario]
        copied = replace(copied, demand=replace(copied.demand, rates=rates, scenarios=None))
        counts = np.diff(uses.start)[part]
        use = positions_in(uses.start[part], counts)
        own = chances[part, case], scenarios.sizes[part, case]
        return cls(copied, Uses(starts_of(counts), uses.share[use]), part, use, *own)


class Simulator:
    """Runs are independent of each other, and may go on several threads at once."""

    def __init__(
        self,
        parts: RepairableParts,
        policies: Ints,
        waits: str = "exponential",
        uses: Uses | None = None,
    ) -> None:
        self._copies = copies = _Copies.of(parts, uses or Uses.one_each(len(parts)))
        parts = copies.parts
        demand, first = parts.demand, parts.demand.rate_start[:-1]
        shares, forgetting = _long_run(demand)
        self._law = REPAIR_TIMES.index(waits)
        self._policies = np.ascontiguousarray(policies[copies.part], np.int64)
        per_unit = orders_per_unit(copies.sizes)
        arrivals = demand.rates * np.repeat(np.where(copies.sizes > 0, per_unit, 1), demand.states)
        starts = demand.rate_start, demand.generator_start
        self._chains = _Chains(*starts, arrivals, demand.generators, shares, copies.sizes)
        peak = np.maximum.reduceat(demand.rates, first)
        self._busiest = float((peak * parts.mean_lead_time + _BUSY_ORDERS * copies.sizes).max())
        longest_fixed = np.maximum(parts.fixed_time, parts.scrap.time)
        self._warm_up = longest_fixed + WARM_UP_WAITS * parts.mean_wait
        lead_time = np.maximum(parts.fixed_time + parts.mean_wait, parts.scrap.time)

        rate = np.add.reduceat(shares * demand.rates, first)
        moves = np.add.reduceat(shares * _leaving_rates(demand), first)
        self._event_rate = rate + moves
        # Unless a cycle holds a demand, slow movers would be seen hardly at all.
        rate = np.bincount(copies.part, copies.chance * np.add.reduceat(shares * arrivals, first))
        between = np.divide(1, rate, out=np.zeros_like(rate), where=rate > 0)
        settling = np.zeros_like(rate)
        settling[copies.part] = lead_time + forgetting
        self.cycle: Floats = np.where(rate > 0, np.maximum(settling, between), 1.0)
        """By part, roughly the time between independent observations."""

    def lengths_for(self, events: float) -> Floats:
        """Give each part equally many of its cycles, for a run of about this many events in all."""
        return (
            self.cycle * events / max(float(self._event_rate @ self.cycle[self._copies.part]), 1.0)
        )

    def events_in(self, lengths: Floats) -> float:
        """About how many demands and changes of state a run has, with its warm-up."""
        return float(self._event_rate @ (self._warm_up + lengths[self._copies.part]))

    def run(self, lengths: Floats, random: np.random.Generator) -> Observed:
        """Measure each part for its own length of time."""
        copies, lengths = self._copies, lengths[self._copies.part]
        times = np.column_stack([times_of(copies.parts), self._warm_up, lengths]).astype(float)
        loop = build_loop(self._busiest, copies.uses)
        _run(self._chains, self._policies, times, self._law, loop, random)
        counts = np.diff(copies.uses.start)
        tallies = loop.tally[:, :OWED].T / np.repeat(lengths / copies.chance, counts)
        return Observed(*(np.bincount(copies.use, tally).astype(float) for tally in tallies))


def times_of(parts: RepairableParts) -> Floats:
    """By part: the fixed time, the mean wait, the share of scrap and the purchase time."""
    return np.column_stack([parts.fixed_time, parts.mean_wait, *parts.scrap])


def _long_run(demand: Demand) -> tuple[Floats, Floats]:
    """Return each state's share of time, and each chain's relaxation time."""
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


@kernel
def _run(
    chains: _Chains,
    policies: Ints2,
    times: Floats2,
    wait_law: int,
    loop: RepairLoop,
    random: np.random.Generator,
) -> None:
    """Simulate each part. The last two `times` are the lengths of the warm-up and of the run."""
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
            for _ in range(_order(chains.sizes[part], random)):
                fail(loop, terms, now, thresholds[state], random)
        now = until
        if now < end:
            state = draw(chains.generators[row : row + states], leaving, random)
    return state


@subkernel
def _order(size: float, random: np.random.Generator) -> int:
    """Draw the size of an order that is not empty, by inversion of the negative binomial law."""
    if size == 0:
        return 1
    ratio = size / (size + SHAPE)
    chance, units = (1 - ratio) ** SHAPE, 0
    left = random.random() * (1 - chance)
    while left >= 0 and units < _BUSY_ORDERS * (size + 1):
        chance *= ratio * (units + SHAPE) / (units + 1)
        left, units = left - chance, units + 1
    return units

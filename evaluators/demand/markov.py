"""The long-run behaviour of the chains that modulate demand."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evaluators.arrays import Floats, Ints
from evaluators.demand.process import Demand
from evaluators.demand.scenarios import Scenarios


@dataclass(frozen=True)
class StackedDemand:
    """The demand of parts with equally many states, along axis 0 of full arrays."""

    rates: Floats
    generators: Floats
    scenarios: Scenarios | None = None

    def __len__(self) -> int:
        return len(self.rates)

    @property
    def states(self) -> int:
        return int(self.rates.shape[1])

    @cached_property
    def shares(self) -> Floats:
        """The share of time in each state, by Grassmann, Taksar and Heyman's state reduction.

        It never subtracts, so it is accurate however rarely the states switch.
        """
        flows = self.generators.copy()
        for last in range(self.states - 1, 0, -1):
            flows[:, :last, last] /= flows[:, last, :last].sum(axis=1, keepdims=True)
            flows[:, :last, :last] += flows[:, :last, last, None] * flows[:, None, last, :last]
        shares = np.ones_like(self.rates)
        for state in range(1, self.states):
            shares[:, state] = (shares[:, :state] * flows[:, :state, state]).sum(axis=1)
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))

    @property
    def mean_rates(self) -> Floats:
        return np.asarray((self.shares * self.rates).sum(axis=1))

    @property
    def reversed_generators(self) -> Floats:
        """The generators of the time-reversed chains."""
        shares = self.shares.clip(1e-300)
        return self.generators.transpose(0, 2, 1) * shares[:, None, :] / shares[:, :, None]


def stacks(demand: Demand, among: Ints | None = None) -> Iterator[tuple[Ints, StackedDemand]]:
    """Group the parts by their number of states, and yield each group's parts and demand.

    Parts with scenarios form a group of their own.
    """
    among = np.arange(len(demand)) if among is None else among
    if demand.scenarios is not None:
        has_scenarios = demand.scenarios.take(among).given
        among, own = among[~has_scenarios], demand.take(parts := among[has_scenarios])
        if len(parts):
            generators = own.generators[:, None, None]
            yield parts, StackedDemand(own.rates[:, None], generators, own.scenarios)
    counts = demand.states[among]
    for states in np.flatnonzero(np.bincount(counts)).tolist():
        parts = among[counts == states]
        rates = _runs(demand.rates, demand.rate_start[parts], states)
        generators = _runs(demand.generators, demand.generator_start[parts], states**2)
        yield parts, StackedDemand(rates, generators.reshape(-1, states, states))


def _runs(values: Floats, starts: Ints, length: int) -> Floats:
    return sliding_window_view(values, length)[starts]


def mean_rates(demand: Demand) -> Floats:
    """Each part's long-run demand per unit of time."""
    means = np.empty(len(demand))
    for parts, stack in stacks(demand):
        means[parts] = stack.mean_rates
    return means

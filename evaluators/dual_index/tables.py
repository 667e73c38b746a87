"""The arrays that the kernels of the dual-index chain read and write."""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Floats3, Ints
from evaluators.demand.lead_time import Scrap, poisson_reach, tabulate
from evaluators.demand.markov import StackedDemand

ELIMINATED, LAW_LEVELS = range(2)
"""In `Workspace.progress`: for how many levels `inverse` and `entry` hold, and for how many the
law in `above` and `excess` does (-1 if it is out of date)."""


class Tables(NamedTuple):
    """The data that depend on no policy or cost, for parts with equally many demand states."""

    rates: Floats2
    """The rates of the failures that are repaired, by part and state."""
    generators: Floats3
    shares: Floats2
    mean_wait: Floats
    reach: Ints
    """A number of waiting parts that is not reached even if no repair is expedited."""
    start: Ints
    tails: Floats2
    losses: Floats
    """With `start` and `tails`, the `LeadTimeDemand` of the fixed time, by state."""


class Workspace(NamedTuple):
    """One rule and what is known of it, by level x (parts waiting) and demand state y."""

    thresholds: Ints
    inflow: Floats2
    """The demand rate where repairs are regular, and 0 where they are expedited."""
    inverse: Floats3
    entry: Floats2
    """With `inverse`, the result of block elimination."""
    differences: Floats2
    """What one more waiting part costs: the difference of relative values h(x + 1, y) - h(x, y)."""
    above: Floats2
    """P(more than x parts wait, and the state is y)."""
    excess: Floats
    """E max(parts waiting - x, 0)."""
    scratch: Floats
    progress: Ints


class Chain(NamedTuple):
    """One part's rows of the `Tables`, with a workspace."""

    rates: Floats
    generator: Floats
    shares: Floats
    release: float
    """The rate at which one part ends its wait."""
    reach: int
    tails: Floats
    losses: Floats
    work: Workspace


def build_tables(
    demand: StackedDemand, fixed_time: Floats, mean_wait: Floats, scrap: Scrap | None = None
) -> Tables:
    scrap = scrap or Scrap.none(len(demand))
    rates = demand.rates * (1 - scrap.share[:, None])
    reach = poisson_reach(rates.max(axis=1) * mean_wait)
    law = tabulate(demand, fixed_time, scrap, by_state=True)
    return Tables(rates, demand.generators, demand.shares, mean_wait, reach, *law)


def build_workspace(tables: Tables) -> Workspace:
    """Room for any one of these parts. Each thread needs its own."""
    levels, states = int(tables.reach.max()) + 1, tables.rates.shape[1]
    return Workspace(
        thresholds=np.zeros(states, np.int64),
        inflow=np.zeros((levels, states)),
        inverse=np.empty((levels, states, states)),
        entry=np.empty((levels, states)),
        differences=np.empty((levels, states)),
        above=np.empty((levels, states)),
        excess=np.empty(levels),
        scratch=np.empty(states),
        progress=np.zeros(2, np.int64),
    )

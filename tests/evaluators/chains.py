"""Random demand, for the tests of kernels."""

import numpy as np

from evaluators.demand.markov import StackedDemand


def random_demand(seed, states):
    """One part. Its states switch from very rarely to often, and one may have no demand."""
    random = np.random.default_rng(seed)
    moves = 10 ** random.uniform(-5, 1, (states, states)) * (1 - np.eye(states))
    rates = random.uniform(0.2, 4, states)
    rates[0] *= states == 1 or seed % 2
    return StackedDemand(rates[None], (moves - np.diag(moves.sum(axis=1)))[None])

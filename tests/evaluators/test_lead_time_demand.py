"""The tables of demand in a lead time, against closed forms and a matrix exponential."""

import numpy as np
import pytest
from scipy import linalg, stats

from evaluators.demand.lead_time import tabulate
from evaluators.demand.markov import StackedDemand
from tests.evaluators.chains import random_demand


def counted(demand, time, most):
    """P(k demands, and state j at the end | state i at the start) at [k, i, j]."""
    (generator,), (rates,) = demand.generators, demand.rates
    counting = np.kron(np.eye(most), generator - np.diag(rates))
    counting += np.kron(np.eye(most, k=1), np.diag(rates))
    states = len(rates)
    return linalg.expm(counting * time)[:states].reshape(states, most, states).swapaxes(0, 1)


def tails_of(chances):
    return np.cumsum(chances[::-1], axis=0)[::-1]


@pytest.mark.parametrize("mean", [1e-9, 0.12, 1, 30, 20_000])
def test_one_state_is_poisson(mean):
    demand = StackedDemand(np.array([[mean / 2]]), np.zeros((1, 1, 1)))
    law = tabulate(demand, np.array([2.0]), by_state=False)
    units = np.arange(len(law.losses) + 5)
    parts = np.zeros_like(units)
    tails = stats.poisson.sf(units - 1, mean)
    assert law.tail(parts, units) == pytest.approx(tails, rel=1e-9, abs=2e-14)
    losses = mean * tails - units * stats.poisson.sf(units, mean)
    assert law.loss(parts, units) == pytest.approx(losses, rel=1e-7, abs=1e-13 * (1 + mean))


def test_a_slow_part_keeps_its_digits_far_into_the_tail():
    demand = StackedDemand(np.array([[0.12]]), np.zeros((1, 1, 1)))
    loss = tabulate(demand, np.ones(1), by_state=False).loss(np.array([0]), np.array([7]))
    assert loss == pytest.approx(stats.poisson.sf(np.arange(7, 30), 0.12).sum(), rel=1e-4, abs=0)


@pytest.mark.parametrize("states", [2, 3, 5])
@pytest.mark.parametrize("seed", range(5))
def test_modulated_demand_is_that_of_the_counting_chain(seed, states):
    demand, time = random_demand(seed, states), np.array([1.5])
    joint, (shares,), (rates,) = counted(demand, 1.5, 45), demand.shares, demand.rates
    for seen, weights in ((False, np.ones(states)), (True, rates / demand.mean_rates)):
        tails = tails_of(joint @ weights)
        by_state = tabulate(demand, time, by_state=True, seen_by_demand=seen)
        steady = tabulate(demand, time, by_state=False, seen_by_demand=seen)
        assert by_state.tails == pytest.approx(tails[: len(by_state.tails)], 1e-12, 1e-12)
        assert tails[len(by_state.tails)].max() < 1e-12
        assert steady.tails[:, 0] == pytest.approx(
            tails[: len(steady.tails)] @ shares, 1e-12, 1e-12
        )
    law = tabulate(demand, time, by_state=False)
    assert law.losses[0] == pytest.approx(1.5 * demand.mean_rates[0], rel=1e-12)

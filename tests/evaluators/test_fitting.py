"""The paper's fits, against its own examples and against counts taken from a distribution."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from evaluators.demand.fitting import count_variance, from_maintenance, from_moments
from evaluators.demand.markov import stacks
from evaluators.demand.process import Demand


def counted_moments(demand, time=1.0, most=150):
    """Mean and variance of one part's demand, from the chain that counts it."""
    states = len(demand.rates)
    arrivals = np.diag(demand.rates)
    quiet = demand.generators.reshape(states, states) - arrivals
    chain = np.kron(np.eye(most), quiet) + np.kron(np.eye(most, k=1), arrivals)
    chances = (
        (next(stacks(demand))[1].shares[0] @ expm(chain * time)[:states])
        .reshape(most, states)
        .sum(axis=1)
    )
    mean = chances @ np.arange(most)
    return mean, chances @ (np.arange(most) - mean) ** 2


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.floats(0.01, 10), st.floats(1.01, 6), st.sampled_from([1.0, 0.25, 30.0]))
def test_the_on_off_fit_has_the_moments_it_was_given(mean, ratio, period):
    demand = from_moments(np.array([mean]), np.array([mean * ratio]), period)
    assert counted_moments(demand, period, 100) == pytest.approx((mean, mean * ratio), rel=1e-7)


def test_demand_that_is_no_burstier_than_poisson_is_poisson():
    demand = from_moments(np.array([2.0, 1.0, 0.0, 3.0]), np.array([2.0, 2.0, 0.0, 1.0]))
    assert demand.states.tolist() == [1, 2, 1, 1]
    assert demand.rates.tolist() == [2, 0, 3, 0, 3]


def test_maintenance_gives_the_climate_unit_of_example_4_and_equation_5():
    """200 trains, a failure in 200 weeks each, and an overhaul of 50 weeks after every 200."""
    both = np.ones(2)
    demand = from_maintenance(200 * both, 200 * both, 200 * both, 50 * both, np.array([1, 2]))
    assert demand.rates.tolist() == [1, 5, 1, 1, 5]
    exponential = [-1 / 200, 1 / 200, 1 / 50, -1 / 50]
    erlang = [-1 / 100, 1 / 100, 0, 0, -1 / 100, 1 / 100, 1 / 50, 0, -1 / 50]
    assert demand.generators == pytest.approx(exponential + erlang)


@pytest.mark.parametrize(
    ("generator", "rates"),
    [
        ([[0]], [3]),
        ([[-0.1, 0.1], [0.4, -0.4]], [0.5, 4]),
        ([[-1e-12, 1e-12], [1e-12, -1e-12]], [1, 5]),
        ([[-2, 2, 0], [0, -0.2, 0.2], [0.5, 1, -1.5]], [1, 0, 6]),
    ],
)
def test_the_reported_variance_is_that_of_the_counts(generator, rates):
    demand = Demand(np.array([len(rates)]), np.ravel(rates).astype(float), np.ravel(generator))
    assert count_variance(demand)[0] == pytest.approx(counted_moments(demand, most=50)[1])

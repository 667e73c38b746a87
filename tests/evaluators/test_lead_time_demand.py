"""The tables of demand in a lead time, against closed forms and a matrix exponential."""

import numpy as np
import pytest
from scipy import linalg, stats

from evaluators.demand.lead_time import Scrap, table_blocks, tabulate
from evaluators.demand.markov import StackedDemand
from evaluators.demand.process import Demand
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


def test_long_on_off_demand_is_poisson_over_the_time_that_it_is_on():
    """It starts on and stops for good, at the rate 2: an exponential time, cut off at 1."""
    rate, units = 30_000.0, np.r_[0:40, 40:33_000:97]
    demand = StackedDemand(np.array([[0.0, rate]]), np.array([[[-1e-30, 1e-30], [2.0, -2.0]]]))
    tails = tabulate(demand, np.ones(1), by_state=True).tails[:, 1]
    exact = np.exp(-units * np.log1p(2 / rate)) * stats.poisson.sf(units - 1, rate + 2)
    assert np.pad(tails, (0, 33_000))[units] == pytest.approx(exact, abs=1e-12)


@pytest.mark.parametrize("states", [1, 2, 3])
@pytest.mark.parametrize("by_state", [False, True])
def test_long_and_short_laws_side_by_side_are_those_of_the_whole_transform(
    monkeypatch, states, by_state
):
    each = [random_demand(seed, states) for seed in range(5)]
    rates = np.concatenate([one.rates for one in each])
    rates *= np.array([[9e3], [2.0], [5e3], [300.0], [2e4]]) / rates.max(axis=1, keepdims=True)
    rates[2, : states - 1] = 0.1
    demand = StackedDemand(rates, np.concatenate([one.generators for one in each]))
    terms = demand, np.ones(5), Scrap(np.array([0.01, 0, 0, 0, 0.3]), np.array([3, 0, 0, 0, 0.5]))
    law = tabulate(*terms, by_state=by_state, seen_by_demand=by_state)
    monkeypatch.setattr("evaluators.demand.lead_time.LONG", 10**9)
    whole = tabulate(*terms, by_state=by_state, seen_by_demand=by_state)
    parts, units = np.repeat(np.arange(5), 20_000), np.tile(np.arange(20_000), 5)
    assert np.abs(law.tail(parts, units) - whole.tail(parts, units)).max() < 1e-12
    assert np.abs(law.loss(parts, units) - whole.loss(parts, units)).max() < 1e-8


def test_the_last_units_above_a_chance_are_poissons_quantile():
    means, chances = np.array([0.01, 3.0, 700.0]), np.array([2.0, 0.9, 0.3, 1e-6])
    demand = StackedDemand(means[:, None], np.zeros((3, 1, 1)))
    found = tabulate(demand, np.ones(3), by_state=False).last_above(np.tile(chances, (3, 1)))
    assert (found == np.nan_to_num(stats.poisson.isf(chances, means[:, None]))).all()


def test_parts_with_long_tables_get_blocks_of_their_own():
    demand = Demand(np.ones(5, int), np.array([1, 1, 3e6, 3e6, 1]), np.zeros(5))
    assert table_blocks(demand, np.ones(5)) == [slice(0, 3), slice(3, 4), slice(4, 5)]

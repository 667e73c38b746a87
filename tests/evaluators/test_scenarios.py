"""The law of demand under scenarios, against sums of negative binomials and the simulator."""

import numpy as np
import pytest
from scipy import stats

from evaluators.demand.fitting import count_variance, from_moments, from_scenarios
from evaluators.demand.lead_time import Scrap, tabulate
from evaluators.demand.markov import mean_rates, stacks
from evaluators.demand.process import Demand
from evaluators.demand.scenarios import SHAPE, Scenarios
from evaluators.dual_index.parts import NEVER, RepairableParts, Uses
from evaluators.dual_index.performance import evaluate
from evaluators.dual_index.simulation import Simulator

ONE = Scenarios(np.array([[0.7, 0.3]]), np.array([[1.0, 6.0]]), np.array([[0.5, 4.0]]))
UNITS = np.arange(400)


def law_of(scenarios, time, scrap=None, seen=False):
    ((_, stack),) = stacks(Demand.of_scenarios(scenarios))
    return tabulate(stack, np.array([time]), scrap, by_state=False, seen_by_demand=seen)


def summed(orders, size):
    """The sizes of n orders add up to a negative binomial count of n times the shape."""
    counts = np.arange(150)[:, None]
    shapes = np.maximum(counts * SHAPE, 1e-300)
    each = stats.nbinom.pmf(UNITS, shapes, SHAPE / (SHAPE + size))
    return (stats.poisson.pmf(counts, orders) * each).sum(axis=0)


@pytest.mark.parametrize("seen", [False, True])
@pytest.mark.parametrize(("share", "bought"), [(0, 0), (0.25, 5), (0.25, 0.5)])
def test_the_lead_time_demand_is_a_mixture_of_compound_poisson_laws(seen, share, bought):
    both, rest = (min(2, bought), abs(2 - bought)) if share else (2, 0)
    counted, chances = share if bought > 2 else 1 - share, np.zeros(len(UNITS))
    for chance, rate, size in np.vstack(ONE).T:
        whole = summed(rate / size * both, size)
        if seen:
            whole = np.convolve(whole, stats.nbinom.sf(UNITS, SHAPE, SHAPE / (SHAPE + size)) / size)
        each = np.convolve(whole, summed(rate / size * rest, size * counted))[: len(UNITS)]
        chances += each * chance * (rate / ONE.mean_rates[0] if seen else 1)
    law = law_of(ONE, 2.0, Scrap(np.array([1.0 * share]), np.array([1.0 * bought])), seen)
    tails = chances[::-1].cumsum()[::-1]
    assert law.tail(0 * UNITS, UNITS) == pytest.approx(tails, abs=1e-12)
    assert law.loss(0 * UNITS, UNITS)[:-1] == pytest.approx(tails[:0:-1].cumsum()[::-1], abs=1e-10)


@pytest.mark.parametrize(("rate", "size"), [(1e-4, 900), (3, 0.02), (2e5, 0.02), (5e4, 3e3)])
def test_a_table_of_any_size_keeps_the_mean_and_the_variance(rate, size):
    scenarios = Scenarios(ONE.chances, rate * ONE.rates / 6, np.full((1, 2), 1.0 * size))
    law, mean = law_of(scenarios, 1.0), scenarios.mean_rates[0]
    assert [law.tails[0, 0], law.losses[0]] == pytest.approx([1, mean], rel=1e-8)
    variance = 2 * law.losses.sum() - mean - mean**2
    assert variance == pytest.approx(count_variance(Demand.of_scenarios(scenarios))[0], rel=1e-6)


def test_on_off_demand_has_the_scenarios_mean_and_comes_nearer_their_tail_than_by_the_variance():
    rare = Scenarios(np.array([[0.9, 0.1]]), np.array([[0.5, 4.0]]), np.array([[2.0, 20.0]]))
    law, span = law_of(rare, 1.0), np.ones(1)
    (mean, variance, third), matched = rare.moments(span), from_scenarios(rare, span, 7.0)
    chances = -np.diff(law.tails[:, 0], append=0)
    assert third == pytest.approx(chances @ (np.arange(len(chances)) - mean) ** 3)
    assert mean_rates(matched) * 7 == pytest.approx(mean)
    stock = np.argmax(law.losses < 0.03 * mean)
    by_tail, by_variance = (
        tabulate(next(stacks(demand))[1], 7 * span, by_state=False).losses[stock]
        / law.losses[stock]
        for demand in (matched, from_moments(mean, variance, 7.0))
    )
    assert abs(np.log(by_tail)) < abs(np.log(by_variance)) / 2


def test_the_dual_index_simulator_agrees_beside_other_demand_and_with_scrap():
    plain = from_moments(np.array([2.0]), np.array([5.0]))
    demand = Demand.joined([Demand.of_scenarios(ONE), plain]).take(np.array([0, 1, 0, 0, 0]))
    scrap = Scrap(np.array([0, 0, 0.3, 0.5, 0]), np.array([0, 0, 4.0, 3.0, 0]))
    parts = RepairableParts(demand, np.array([1.5, 1, 1, 0, 0]), np.zeros(5), scrap)
    policies = np.column_stack([[6, 3, 8, 4, 1], np.full((5, 2), NEVER)])
    uses = Uses(np.array([0, 2, 3, 4, 5, 6]), np.array([0.25, 0.75, 1, 1, 1, 1]))
    seen = Simulator(parts, policies, uses=uses).run(np.full(5, 2e5), np.random.default_rng(0))
    exact, part = evaluate(parts, policies), [0, 0, 1, 2, 3, 4]
    assert seen.backorders == pytest.approx(exact.backorders[part] * uses.share, rel=0.04)
    assert seen.served_rate / seen.demand_rate == pytest.approx(exact.fill_rate[part], abs=0.01)
    assert seen.demand_rate == pytest.approx(mean_rates(demand)[part] * uses.share, rel=0.02)

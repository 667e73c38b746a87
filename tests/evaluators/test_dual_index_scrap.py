"""Scrap and overhauls under modulated demand, against a dense chain that counts every unit."""

import numpy as np
import pytest
from scipy.linalg import expm, null_space

from evaluators.demand.fitting import count_variance, from_moments, with_overhauls
from evaluators.demand.lead_time import Scrap
from evaluators.demand.markov import mean_rates
from evaluators.demand.process import Demand
from evaluators.dual_index import overlap
from evaluators.dual_index.parts import RepairableParts
from evaluators.dual_index.performance import evaluate
from tests.evaluators.chains import random_demand

POINTS = 64
CIRCLE = np.exp(-2j * np.pi * np.arange(POINTS // 2 + 1) / POINTS)


def exact(rates, generator, fixed, wait, share, bought, thresholds):
    """The law of all that is away: over time, and as a demand finds it."""
    states, levels = len(rates), np.max(thresholds) + 1
    is_regular = np.arange(levels)[:, None] < np.broadcast_to(thresholds, states)
    rises = np.kron(np.eye(levels, k=1), np.diag(rates * (1 - share))) * is_regular.reshape(-1, 1)
    falls = np.kron(np.diag(np.arange(1, levels) / wait, -1), np.eye(states))
    chain = np.kron(np.eye(levels), generator) + rises + falls - np.diag((rises + falls).sum(1))
    steady = null_space(chain.T)[:, 0]
    steady, waiting = steady / steady.sum(), np.repeat(np.arange(levels), states)
    both, values = min(fixed, bought), []
    for z in CIRCLE:
        demand = (z - 1) * np.diag(rates)
        scrapped = expm((bought - both) * (chain + share * np.kron(np.eye(levels), demand)))
        by_state = (steady @ scrapped * z**waiting).reshape(levels, states).sum(axis=0)
        by_state = by_state @ expm((fixed - both) * (generator + (1 - share) * demand))
        values.append(by_state @ expm(both * (generator + demand)))
    joint = np.fft.irfft(values, POINTS, axis=0)
    return joint.sum(axis=1), joint @ rates / (joint @ rates).sum()


def both_ways(rates, generator, terms, level):
    """Backorders and unfilled demand, ours and exact, at the least stock with so few backorders."""
    fixed, wait, share, bought, thresholds = terms
    law, seen = exact(rates, generator, *terms)
    losses = np.array([law @ (np.arange(POINTS) - stock).clip(0) for stock in range(POINTS)])
    stock = int(np.argmax(losses < level))
    demand = Demand(np.array([len(rates)]), rates, generator.ravel())
    times, scrap = np.array([[fixed], [wait]]), Scrap(np.array([share]), np.array([bought]))
    policy = np.array([[stock, *np.broadcast_to(thresholds, len(rates))]])
    found = evaluate(RepairableParts(demand, *times, scrap), policy)
    return [found.backorders[0], 1 - found.fill_rate[0]], [losses[stock], seen[stock:].sum()]


@pytest.mark.parametrize("states", [1, 2, 3])
@pytest.mark.parametrize(
    "terms",
    [
        (2.0, 1.0, 0.3, 6.0, 0),
        (2.0, 1.0, 0.6, 0.5, 0),
        (1.5, 2.0, 0.4, 1.0, 3),
        (1.0, 1.0, 1, 3, 0),
        (1.0, 2.0, 0.3, 6.0, 4),
        (1.0, 1e-3, 0.3, 6.0, 2),
    ],
    ids=["slow", "quick", "quick and waits", "consumable", "slow and waits", "short waits"],
)
def test_scrap_is_exact_however_long_a_purchase_takes(states, terms):
    demand = random_demand(states, states)
    ours, truth = both_ways(demand.rates[0], demand.generators[0], terms, 0.1)
    assert ours == pytest.approx(truth, rel=1e-8)


@pytest.mark.parametrize("thresholds", [(2, 2), (9, 3), (4, 18)])
@pytest.mark.parametrize(
    ("rates", "up", "down"),
    [([0, 5], 0.6, 2.4), ([0.4, 2.4], 1 / 40, 1 / 6)],
    ids=["bursts", "overhaul"],
)
def test_a_surge_of_waiting_and_scrapped_units_is_exact(rates, up, down, thresholds):
    """Taking scrapped and waiting units as independent would be up to 37% too low here."""
    generator = np.array([[-up, up], [down, -down]])
    ours, truth = both_ways(np.array(rates, float), generator, (1, 3.0, 0.25, 20, thresholds), 0.1)
    assert ours == pytest.approx(truth, rel=1e-7)


@pytest.mark.parametrize("states", [2, 3])
def test_the_bounds_for_a_large_part_enclose_its_exact_values(states, monkeypatch):
    terms = random_demand(states, states), np.ones(1), np.array([3.0])
    scrap, rule = Scrap(np.array([0.25]), np.array([12.0])), np.array([5, 8, 3])
    truth = overlap.OverlapEvaluator(*terms, scrap).rule(0, rule).most
    monkeypatch.setattr(overlap, "MOST_UPDATES", 0)
    bounded = overlap.OverlapEvaluator(*terms, scrap).rule(0, rule)
    for least, true, most in zip(bounded.least, truth, bounded.most, strict=True):
        assert np.all(least[:15] <= true[:15] + 1e-12)
        assert np.all(true[:15] <= most[:15] + 1e-12)
        assert np.any(least[:15] < 0.9 * most[:15])
    assert bounded.most.backorders[0] == pytest.approx(truth.backorders[0])


@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize("refit", [False, True])
def test_an_overhaul_adds_its_mean_and_variance_to_those_of_bursty_demand(refit, phases):
    campaign = [np.array([value]) for value in (48.0, 200.0, 30.0, phases, refit)]
    bursty = with_overhauls(from_moments(np.array([0.5]), np.array([2.0])), *campaign)
    alone = with_overhauls(
        from_moments(np.zeros(1), np.zeros(1)), *campaign[:-1], np.zeros(1, bool)
    )
    assert mean_rates(bursty) == pytest.approx(0.5 + 48 / 230)
    assert count_variance(bursty) == pytest.approx(
        2 + count_variance(alone), 0.01 if refit else 1e-9
    )
    assert (bursty.rates[::2] == 0).all() == refit

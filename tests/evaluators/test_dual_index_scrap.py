"""Scrap and overhauls under modulated demand, against a dense chain that counts every unit."""

import numpy as np
import pytest
from scipy.linalg import expm, null_space

from evaluators.demand.fitting import count_variance, from_moments, with_overhauls
from evaluators.demand.lead_time import Scrap
from evaluators.demand.markov import mean_rates
from evaluators.demand.process import Demand
from evaluators.dual_index.parts import RepairableParts
from evaluators.dual_index.performance import evaluate
from tests.evaluators.chains import random_demand

POINTS = 64
CIRCLE = np.exp(-2j * np.pi * np.arange(POINTS // 2 + 1) / POINTS)


def exact(rates, generator, fixed, wait, share, bought, threshold):
    """The law of all that is away: over time, and as a demand finds it."""
    states, levels = len(rates), threshold + 1
    rises = np.kron(np.eye(levels, k=1), np.diag(rates * (1 - share)))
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
    fixed, wait, share, bought, threshold = terms
    law, seen = exact(rates, generator, *terms)
    losses = np.array([law @ (np.arange(POINTS) - stock).clip(0) for stock in range(POINTS)])
    stock = int(np.argmax(losses < level))
    demand = Demand(np.array([len(rates)]), rates, generator.ravel())
    times, scrap = np.array([[fixed], [wait]]), Scrap(np.array([share]), np.array([bought]))
    policy = np.array([[stock, *[threshold] * len(rates)]])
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
    ],
    ids=["slow purchase", "quick purchase", "quick purchase and waits", "consumable"],
)
def test_scrap_is_exact_unless_slow_purchases_overlap_with_waits(states, terms):
    demand = random_demand(states, states)
    ours, truth = both_ways(demand.rates[0], demand.generators[0], terms, 0.1)
    assert ours == pytest.approx(truth, rel=1e-8)


@pytest.mark.parametrize("threshold", [2, 6, 18])
@pytest.mark.parametrize(
    ("rates", "up", "down"),
    [([0, 5], 0.6, 2.4), ([0.4, 2.4], 1 / 40, 1 / 6)],
    ids=["bursts", "overhaul"],
)
def test_the_overlap_is_approximated_to_within_8_percent(rates, up, down, threshold):
    """Taking scrapped and waiting units as independent would be up to 37% too low here."""
    generator = np.array([[-up, up], [down, -down]])
    ours, truth = both_ways(np.array(rates, float), generator, (1, 3.0, 0.25, 20, threshold), 0.1)
    assert ours == pytest.approx(truth, rel=0.08)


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

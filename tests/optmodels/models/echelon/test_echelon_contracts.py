"""Contracts for bases with several systems, local repair and sub-parts, and on deeper trees."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import optmodels
from evaluators.echelon.outage_streams import Streams, chance
from optmodels.models.echelon.instance import EchelonInstance

PARTS = (
    {"mtbf": 700, "repair_time": 50, "local_repair": 0.4, "local_repair_time": 6, "price": 9},
    {"parent": "P0", "share": 0.6, "repair_time": 30},
    {"mtbf": 1500, "quantity": 2, "repair_time": 70, "price": 4},
    {"mtbf": 400, "repair_time": 25, "local_repair": 0.2, "local_repair_time": 3, "price": 6},
)
TERMS = {"horizon": 365, "interval_availability": 0.93, "confidence": 0.9}


def test_the_inversion_gives_the_law_of_a_compound_poisson_sum():
    streams = Streams(*(np.array([[each]]) for each in (3.0, 0.7, 0.02, 0.0)))
    counts = np.arange(1, 60)
    for loss in (0.005, 0.04, 0.15):
        exact = np.exp(-3) + stats.poisson.pmf(counts, 3) @ stats.gamma.cdf(
            loss / 0.02, 0.7 * counts
        )
        assert chance(streams.within(np.array([loss])))[0] == pytest.approx(exact, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("systems", [1, 6, 24])
def test_the_survival_function_is_near_the_simulations(network, systems):
    problem = network([(systems, 3), (systems, 6), (systems, 5)], *PARTS, horizon=365)
    plan = optmodels.solve(problem, "greedy", set={"min_availability": 0.92})
    computed = optmodels.evaluate(problem, plan).measures["interval"]
    seen = optmodels.simulate(problem, plan, runs=2 + systems // 2).measures["interval"]
    for ours, true in zip(computed, seen, strict=True):
        assert ours["mean"] == pytest.approx(true["mean"], abs=0.06 * true["variance"] ** 0.5)
        assert np.abs(np.subtract(ours["survival"], true["survival"])).max() < 0.03


@pytest.mark.slow
def test_a_contract_for_two_fleets_on_a_tree_holds_in_the_simulation(network):
    problem = network([(None, 4), (None, 2), (None, 5)], *PARTS, **TERMS)
    problem["sites"][2]["parent"] = "B0"
    places = [("Jet", "B0", 3), ("Jet", "B1", 8), ("Prop", "B1", 4), ("Prop", "B2", 6)]
    problem["fleets"] = [{"fleet": f, "site": s, "assets": n} for f, s, n in places]
    problem["uses"] = [{"part": "P0", "fleet": "Jet"}, {"part": "P2", "fleet": "Prop"}]
    result = optmodels.solve(problem)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective <= optmodels.solve(problem, "mean-target").objective
    for limit in optmodels.simulate(problem, result, runs=6).limits:
        assert limit["value"] == pytest.approx(limit["computed"], abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_and_the_plan_enclose_the_optimum(network, seed):
    random = np.random.default_rng(seed)
    parts = [part | {"price": int(random.integers(1, 9))} for part in PARTS[2:]]
    problem = network([(2 + seed, 3), (4, 6)], *parts, **TERMS | {"interval_availability": 0.96})
    instance = EchelonInstance(optmodels.load(problem))
    stocks = np.reshape(list(product(range(5), repeat=6)), (-1, 2, 3))
    costs = stocks.sum(axis=2) @ instance.stocking.price
    best = next(
        costs[row]
        for row in np.argsort(costs, kind="stable")
        if all(
            law.survival[0] >= 0.9
            for law in instance.interval_evaluator(stocks[row], np.array([0.96]))
        )
    )
    result = optmodels.solve(problem)
    assert 0 < result.bound <= best == result.objective


def test_a_contract_says_what_it_cannot_heed(network):
    problem = network([(3, 2)], PARTS[2], **TERMS)
    limits = [{"limit": "shelf", "measure": "stock", "at_most": 9}]
    with pytest.raises(optmodels.InputError, match="takes no other limits"):
        optmodels.solve(problem | {"limits": limits})
    with pytest.raises(optmodels.InputError, match="moves no stock"):
        optmodels.solve(
            problem | {"stock": [{"part": "P0", "site": "D", "owned": 1}]}, set={"move_cost": 1}
        )

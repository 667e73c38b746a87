import json
from pathlib import Path

import numpy as np
import pytest

import optmodels
from benchmarks import pooling_cases
from evaluators.pooling.bounds import birth_death_empty, neighbourhood_empty
from evaluators.pooling.exact import exact_empty
from evaluators.pooling.performance import evaluate

CASES = json.loads((Path(__file__).parents[3] / "reference/pooling_cases.json").read_text())


def plan_of(*stock):
    return [{"part": "P0", "site": f"S{site}", "stock": count} for site, count in enumerate(stock)]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_each_reference_case_comes_out(case):
    if "plan" in case:
        result = optmodels.evaluate(case["problem"], case["plan"])
    else:
        result = optmodels.solve(case["problem"])
        assert result.status == "optimal"
    assert result.objective == pytest.approx(case["expect"]["objective"], rel=1e-6)
    for name, value in case["expect"].get("measures", {}).items():
        assert result.measures[name] == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("evaluator", ["exact", "av", "ert", "ipp", "scaling"])
def test_one_stocked_site_is_an_erlang_loss_system(pool, evaluator):
    problem = pool([[0.1, 0.1]], [(0, 1, 3)], stockout="emergency", evaluator=evaluator)
    measures = optmodels.evaluate(problem, plan_of(2, 0)).measures
    assert measures["blocking"] == pytest.approx(2 / (1 + 2 + 2))
    assert measures["transfer_wait"] == pytest.approx(0.5 * 0.6 * 3)
    assert list(measures["loans"]) == [
        {"from": "S0", "to": "S1", "rate": pytest.approx(0.06), "time": 3}
    ]


@pytest.mark.parametrize("stock", [(200, 0), (175, 175), (10_000, 0)])
def test_a_large_surplus_never_runs_out(pool, stock):
    measures = optmodels.evaluate(pool([[0.1, 0.1]], [(0, 1, 3)]), plan_of(*stock)).measures
    assert measures["mean_wait"] == pytest.approx(0 if stock[1] else 1.5)


def test_lanes_serve_both_ways_and_missing_pairs_take_the_quickest_path(pool):
    problem = pool([[0, 0, 1e-9]], [(1, 0, 2), (1, 2, 3), (2, 1, 7)])
    measures = optmodels.evaluate(problem, plan_of(1, 0, 0)).measures
    assert measures["transfer_wait"] == pytest.approx(5)
    assert measures["transfer_cost"] == pytest.approx(1e-9 * 2 * 5, rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(20))
def test_bounds_stay_below_the_exact_chain_and_approximations_near_it(seed):
    random = np.random.default_rng(seed)
    network, part = pooling_cases.network(6, random), pooling_cases.part(6, random)
    stock = random.integers(0, 3, 6) + (np.arange(6) == 0)
    terms = part.load, network.order, stock
    exact = exact_empty(*terms)
    assert (birth_death_empty(*terms) <= exact + 1e-9).all()
    assert (neighbourhood_empty(*terms, 20, 2) <= exact + 1e-9).all()
    true = evaluate(network, part, stock, "exact").transfer_wait
    assert evaluate(network, part, stock, "ipp").transfer_wait == pytest.approx(true, rel=0.1)


def test_the_simulation_covers_the_exact_chain(random_pool):
    errors = []
    for seed in range(8):
        problem, plan = random_pool(seed), plan_of(1, 0, 1, seed % 3)
        computed = optmodels.evaluate(problem, plan).measures
        seen = optmodels.simulate(problem, plan, seed=seed, runs=20, length=2e5).measures
        for name in ("cost", "blocking", "transfer_wait", "queue_wait"):
            errors.append(abs(seen[name] - computed[name]) / (seen["half_widths"][name] or 1))
            assert seen["half_widths"][name] <= 0.2 * computed[name]
    assert max(errors) < 2
    assert np.mean(np.array(errors) <= 1) >= 0.85


@pytest.mark.parametrize("seed", range(6))
def test_the_sampled_chain_errs_a_little_on_the_cautious_side(seed):
    random = np.random.default_rng(seed)
    network, part = pooling_cases.network(6, random), pooling_cases.part(6, random)
    stock = random.integers(0, 3, 6) + (np.arange(6) == 0)
    true, full, brief = (
        evaluate(network, part, stock, name) for name in ("exact", "simulation", "brief-simulation")
    )
    assert 0.998 <= full.transfer_wait / true.transfer_wait <= 1.03
    assert 0.998 <= brief.transfer_wait / full.transfer_wait <= 1.25
    assert full.served == pytest.approx(true.served, abs=0.01)


def test_a_large_chain_is_refused_as_exact_and_simulated_as_auto(pool):
    rates, lanes, plan = (
        [[0.1] * 12],
        [(site, site + 1, 1) for site in range(11)],
        plan_of(*[4] * 12),
    )
    with pytest.raises(optmodels.InputError, match="244,140,625 states"):
        optmodels.evaluate(pool(rates, lanes, evaluator="exact"), plan)
    result = optmodels.evaluate(pool(rates, lanes), plan)
    assert result.evaluator == "simulation"
    assert "were simulated" in result.warnings[0]


@pytest.mark.parametrize(
    ("lanes", "words"),
    [([(0, 1, 1)], '"S2" has demand or stock, but no lanes'), ([(0, 1, 1), (1, 7, 1)], "S7")],
)
def test_faulty_lanes_are_named(pool, lanes, words):
    with pytest.raises(optmodels.InputError, match=words):
        optmodels.load(pool([[1, 1, 1]], lanes))

from itertools import product

import numpy as np
import pytest

import optmodels
from evaluators.echelon import long_run
from optmodels.config import Config
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.studies.run import Run
from solvers.search.effort import EchelonEffort, EffortSettings
from solvers.search.terms import Search

MOST = 2


def pinned(problem):
    sites = [site["site"] for site in problem["sites"]]
    pins = [
        {"part": p["part"], "site": s, "max_stock": MOST} for p in problem["parts"] for s in sites
    ]
    pins[0]["owned"] = 1
    return problem | {"stock": pins}


def every_stock(instance):
    low = instance.stocking.min_stock
    for levels in product(*(range(least, MOST + 1) for least in low.ravel())):
        yield np.reshape(levels, low.shape)


def two_parts(random, nested=False, local=0.0):
    first, second = (
        {"price": int(random.integers(1, 9)), "repair_time": random.uniform(10, 40)} for _ in "ab"
    )
    first |= {"mtbf": random.uniform(80, 200), "local_repair": local, "local_repair_time": 2}
    return first, second | ({"parent": "P0", "share": 0.6} if nested else {"mtbf": 150})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_each_long_run_question_equals_brute_force(network, seed):
    parts = two_parts(np.random.default_rng(seed), nested=seed % 2, local=0.3)
    evaluator = ["vari-metric", "metric"][seed % 3 == 0]
    problem = pinned(network([(2, 3), (3, 6)], *parts, evaluator=evaluator))
    instance, table = EchelonInstance(optmodels.load(problem)), []
    stocking = instance.stocking
    for stock in every_stock(instance):
        short = long_run.service(stocking.network, stock, stocking.evaluator).backorders
        worst = long_run.availability(stocking.network, short).min()
        table.append((stocking.cost(stock), short[stocking.network.installed, 1:].sum(), worst))
    cost, backorders, worst = np.transpose(table)
    limit, target = np.quantile(backorders, 0.3), np.quantile(worst, 0.7)
    for setting, value, best in (
        ("budget", 15, backorders[cost <= 15].min()),
        ("max_backorders", limit, cost[backorders <= limit].min()),
        ("min_availability", target, cost[worst >= target].min()),
    ):
        result = optmodels.solve(problem, set={setting: value}, gap=0)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_contracts_bound_and_plan_enclose_the_optimum(network, seed):
    terms = {"horizon": 200, "interval_availability": 0.95, "confidence": 0.85}
    parts = two_parts(np.random.default_rng(seed))
    problem = pinned(network([(1, 3), (1, 3 + 3 * (seed % 2))], *parts, **terms))
    instance = EchelonInstance(optmodels.load(problem))
    best = next(
        instance.stocking.cost(stock)
        for stock in sorted(every_stock(instance), key=instance.stocking.cost)
        if all(
            law.survival[0] >= 0.85 for law in instance.interval_evaluator(stock, np.array([0.95]))
        )
    )
    result = optmodels.solve(problem)
    assert 0 < result.bound <= best == result.objective
    for method in ("mean-target", "greedy"):
        assert optmodels.solve(problem, method).objective >= best


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"max_backorders": 0}, "max_backorders of 0"),
        ({"min_availability": 1}, "100%"),
        ({"min_availability": 0.999}, '"B0"'),
        ({"horizon": 99, "interval_availability": 0.99, "confidence": 0.99}, '"B0"'),
    ],
)
def test_what_no_plan_meets_is_named(network, settings, words):
    result = optmodels.solve(pinned(network([(1, 5)], {"mtbf": 5}, **settings)))
    assert result.status == "infeasible"
    assert words in result.warnings[-1]


def test_the_frontier_buys_availability(network):
    problem = network([(2, 3)], {"mtbf": 50}, {"mtbf": 80, "price": 3}, min_availability=0.95)
    points = optmodels.frontier(problem, 5).points
    levels = [point.measures["availability"] for point in points]
    assert levels == sorted(levels)
    assert points[2].objective == optmodels.solve(problem).objective < points[4].objective


def test_a_contract_needs_its_confidence_and_horizon(network):
    with pytest.raises(optmodels.InputError) as refusal:
        optmodels.load(network([(1, 1)], {"mtbf": 9}, interval_availability=0.9))
    assert len(refusal.value.faults) == 2


def test_a_contract_with_too_many_stocks_to_try_says_so(network):
    search = Search(effort=EffortSettings(echelon=EchelonEffort(tabulation_work=0)))
    terms = {"horizon": 100, "interval_availability": 0.9, "confidence": 0.9}
    result = Run(optmodels.load(network([(1, 1)], {"mtbf": 20}, **terms)), Config(), search).solve()
    assert (result.status, result.method) == ("feasible", "mean-target")
    assert "mean-target" in result.warnings[0]


@pytest.mark.parametrize("proof_work", [0, 1e8])
def test_guessed_assemblies_get_a_true_bound_with_or_without_their_proof(network, proof_work):
    parts = two_parts(np.random.default_rng(1), nested=True, local=0.3)
    problem = optmodels.load(network([(2, 3), (3, 6)], *parts, max_backorders=0.1))
    effort = EchelonEffort(guess_work=0, proof_work=proof_work, small_search=0)
    found = Run(problem, Config(), Search(effort=EffortSettings(echelon=effort))).solve()
    best = optmodels.solve(problem, gap=0)
    assert 0 < found.bound <= best.objective <= found.objective
    assert (found.bound == pytest.approx(best.lp_bound, rel=1e-3)) == bool(proof_work)

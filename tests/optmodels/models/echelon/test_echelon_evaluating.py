import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import optmodels

CASES = json.loads((Path(__file__).parents[3] / "reference/echelon_cases.json").read_text())
SIMULATED = [case for case in CASES if "interval" in case["expect"]["measures"]]
NESTED = (
    {"parent": "P2", "share": 0.5, "local_repair": 0.3, "local_repair_time": 2},
    {"parent": "P0", "share": 0.6, "repair_time": 5},
    {"mtbf": 40, "quantity": 2, "local_repair": 0.4, "local_repair_time": 3},
)


def name_of(case):
    return case["name"]


@pytest.mark.parametrize("case", [c for c in CASES if c not in SIMULATED], ids=name_of)
def test_each_long_run_reference_case_comes_out(case):
    if "plan" in case:
        result = optmodels.evaluate(case["problem"], case["plan"])
    else:
        result = optmodels.solve(case["problem"], gap=0)
        assert result.status == "optimal"
    expected = case["expect"]["measures"]["backorders"]
    assert result.measures["backorders"] == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("command", [optmodels.evaluate, optmodels.simulate])
@pytest.mark.parametrize("case", SIMULATED, ids=name_of)
def test_the_survival_function_is_near_the_reference_simulation(case, command):
    (known,) = case["expect"]["measures"]["interval"]
    options = {"runs": 4} if command is optmodels.simulate else {}
    found = command(case["problem"], case["plan"], **options).measures["interval"][0]
    assert found["site"] == known["site"]
    assert found["mean"] == pytest.approx(known["mean"], abs=0.015)
    for level, chance in known["survival"]:
        assert found["survival"][round(100 * level)] == pytest.approx([level, chance], abs=0.03)


@pytest.mark.parametrize(("evaluator", "error"), [("beta", 1e-4), ("convolution", 0.01)])
def test_one_part_without_spares_is_a_two_state_chain(network, evaluator, error):
    fail, mend, horizon = 0.02, 0.1, 50
    problem = network([(1, 0)], {"mtbf": 50}, horizon=horizon, interval_evaluator=evaluator)
    (law,) = optmodels.evaluate(problem).measures["interval"]
    up, decay = mend / (fail + mend), (fail + mend) * horizon
    variance = 2 * up * (1 - up) * (decay - 1 + math.exp(-decay)) / decay**2
    assert law["mean"] == pytest.approx(up, rel=error)
    assert law["always_up"] == pytest.approx(up * math.exp(-fail * horizon), rel=error)
    assert law["variance"] == pytest.approx(variance, rel=2 * error)


@pytest.mark.parametrize("shipping", ["fixed", "exponential"])
def test_unlike_bases_each_get_their_own_curve(network, plan_of, shipping):
    parts = [{"mtbf": 200, "repair_time": 60}, {"mtbf": 500, "quantity": 2, "repair_time": 90}]
    problem = network([(1, 2), (1, 10), (1, 10)], *parts, horizon=365, shipping=shipping)
    plan = plan_of([1, 0, 0, 1], [2, 1, 0, 0])
    computed = optmodels.evaluate(problem, plan).measures["interval"]
    seen = optmodels.simulate(problem, plan, runs=4).measures["interval"]
    for ours, true in zip(computed, seen, strict=True):
        assert np.abs(np.subtract(ours["survival"], true["survival"])).max() < 0.03
        assert (np.diff(np.array(ours["survival"])[:, 1]) <= 1e-12).all()


def shortage(own, waits, stock, with_variance):
    """The mean and variance of backorders, where each wait is (its moments, the site's share)."""
    mean = own + sum(share * m for (m, _), share in waits)
    variance = own + sum(share * (1 - share) * m + share**2 * v for (m, v), share in waits)
    law = stats.poisson(mean)
    if with_variance and variance > mean * (1 + 1e-12):
        law = stats.nbinom(mean**2 / (variance - mean), mean / variance)
    counts = np.arange(200)
    short, chance = np.maximum(counts - stock, 0), law.pmf(counts)
    return short @ chance, short**2 @ chance - (short @ chance) ** 2


@pytest.mark.parametrize("evaluator", ["metric", "vari-metric"])
def test_a_sub_part_delays_its_assembly_as_sherbrooke_has_it(network, plan_of, evaluator):
    assembly = {"mtbf": 20, "local_repair": 0.25, "local_repair_time": 3}
    problem = network([(4, 2)], assembly, {"parent": "P0", "share": 0.5}, evaluator=evaluator)
    found = optmodels.evaluate(problem, plan_of([2, 1], [1, 0])).measures["backorders"]
    vari = evaluator == "vari-metric"
    inner_depot = shortage(0.1 * 10, [], 1, vari)
    inner_base = shortage(0.025 * 2, [(inner_depot, 0.25)], 0, vari)
    depot = shortage(0.15 * 10, [(inner_depot, 0.75)], 2, vari)
    base = shortage(0.05 * 3 + 0.15 * 2, [(depot, 1), (inner_base, 1)], 1, vari)
    assert found == pytest.approx(base[0], rel=1e-9)


def test_nested_sub_parts_in_any_order_agree_with_the_simulation(network, plan_of):
    problem = network([(3, 2), (5, 4)], *NESTED, max_backorders=10)
    problem["sites"].reverse()
    plan = plan_of([2, 0, 1], [1, 0, 0], [3, 1, 2])
    computed, seen = optmodels.evaluate(problem, plan), optmodels.simulate(problem, plan, runs=8)
    assert [row["site"] for row in computed.plan[:3]] == ["B1", "B0", "D"]
    for ours, true in zip(computed.plan, seen.plan, strict=True):
        assert ours["backorders"] == pytest.approx(true["backorders"], rel=0.05, abs=0.005)


def test_without_spares_the_simulation_covers_palms_theorem(network):
    problem = network([(3, 2)], {"mtbf": 30}, max_backorders=5)
    (limit,) = optmodels.simulate(problem, runs=10, repair_times="lognormal").limits
    assert abs(limit["value"] - 0.1 * 12) < 1.5 * limit["half_width"] < 0.02


def test_a_system_that_stops_failing_when_down_is_up_more(network):
    parts = [{"mtbf": 20}] * 2
    installed, operating = (
        optmodels.simulate(network([(1, 0)], *parts, failures=rule), runs=4).measures[
            "availability"
        ]
        for rule in ("installed", "operating")
    )
    assert (installed, operating) == pytest.approx((4 / 9, 1 / 2), abs=0.005)


def test_the_interval_evaluator_refuses_by_name_what_it_does_not_cover(network):
    problem = network([(3, 2)], *NESTED, horizon=100)
    with pytest.raises(optmodels.InputError, match="beta covers only bases with one"):
        optmodels.evaluate(problem, set={"interval_evaluator": "beta"})
    problem["stock"] = [{"part": "P2", "site": "B0", "variance_to_mean": 2}]
    with pytest.raises(optmodels.InputError, match="do not cover bursty demand"):
        optmodels.evaluate(problem)
    assert optmodels.simulate(problem, runs=2, length=1000).measures["interval"]


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ([{"parent": "P1", "share": 1}, {"parent": "P0", "share": 1}], "circle: P0 -> P1 -> P0"),
        ([{"mtbf": 9}, {"parent": "P7", "share": 1}], "P7"),
        ([{"mtbf": 9}, *[{"parent": "P0", "share": 0.6}] * 2], "add up to 120%"),
        ([{"mtbf": 9}, {"parent": "P0", "share": 1, "mtbf": 5}], "follows from its share"),
        ([{"mtbf": 9, "local_repair": 0.5}], "local_repair_time"),
        ([{"mtbf": 1e-6}], "Check the units"),
    ],
)
def test_faulty_parts_are_named(network, parts, words):
    with pytest.raises(optmodels.InputError, match=words):
        optmodels.load(network([(1, 1)], *parts))

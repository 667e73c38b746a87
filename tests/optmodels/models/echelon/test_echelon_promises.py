"""What is shown as met holds by the exact law, or in a simulation with other random numbers."""

from pathlib import Path

import numpy as np
import pytest

import optmodels
from benchmarks.promises import TOLERATED, outcome, tight_problem
from optmodels.models.echelon import instance
from tests.awkward import seeds

FAULTS = Path(__file__).parents[3] / "faults"
MISSED = FAULTS / "echelon-misses-its-limit.json"
ROUGH = {"evaluator": "vari-metric"}


def with_sub_part(**settings):
    """VARI-METRIC is far too hopeful where all waits come from an empty depot."""
    return {
        "settings": {"model": "echelon", "time_unit": "day", **settings},
        "sites": [{"site": "D"}, {"site": "B", "parent": "D", "ship_time": 5, "systems": 20}],
        "parts": [
            {"part": "Engine", "price": 200, "mtbf": 100, "repair_time": 60},
            {"part": "Pump", "price": 150, "parent": "Engine", "share": 0.2, "repair_time": 10},
        ],
    }


def test_poisson_demand_is_planned_by_the_exact_law():
    result = optmodels.solve(MISSED)
    assert (result.evaluator, result.status, result.objective) == ("exact", "optimal", 8_800_000)
    assert "bound_evaluator" not in result.measures


def test_an_approximation_that_is_named_is_kept_and_its_miss_is_told():
    rough = optmodels.solve(MISSED, set=ROUGH)
    assert (rough.evaluator, rough.status) == ("vari-metric", "optimal")
    assert "misses Backorders (0.04" in rough.warnings[0]
    assert optmodels.evaluate(MISSED, rough).status == "violated"


def test_a_part_too_long_for_exact_pricing_is_checked_exactly_and_repaired(monkeypatch):
    monkeypatch.setattr(instance, "MOST_SEARCHED_EXACTLY", 5)
    result = optmodels.solve(MISSED)
    assert (result.evaluator, result.status) == ("exact", "feasible")
    assert result.measures["bound_evaluator"] == "vari-metric"
    assert result.objective >= 8_800_000
    assert optmodels.evaluate(MISSED, result, set={"evaluator": "exact"}).status == "feasible"


@pytest.mark.slow
def test_a_plan_with_sub_parts_is_repaired_until_it_holds_in_a_simulation():
    problem = with_sub_part(max_backorders=0.05)
    rough, result = optmodels.solve(problem, set=ROUGH), optmodels.solve(problem)
    assert optmodels.simulate(problem, rough, runs=8).status == "violated"
    assert optmodels.evaluate(problem, rough).status == "violated"
    seen = optmodels.simulate(problem, result, runs=8).limits[0]
    assert seen["value"] < 0.05
    assert result.limits[0]["value"] == pytest.approx(seen["value"], rel=0.1)
    assert (result.status, result.evaluator) == ("feasible", "simulation")
    assert (result.bound, result.measures["bound_evaluator"]) == (rough.bound, "vari-metric")
    assert "rests on the vari-metric approximation" in " ".join(str(result).split())
    again = optmodels.evaluate(problem, result, threads=1)
    assert again.limits[0]["value"] == result.limits[0]["value"]
    fewer, own = list(optmodels.explain(problem, "Engine", result))[1:3]
    assert (fewer["missed"], own["missed"]) == (["Backorders"], [])


@pytest.mark.slow
def test_a_search_that_is_out_of_time_is_still_checked():
    problem = with_sub_part(max_backorders=0.05)
    result = optmodels.solve(problem, time_limit=1e-3)
    assert optmodels.simulate(problem, result, runs=8).limits[0]["value"] < 0.05


@pytest.mark.slow
def test_pins_that_leave_only_a_seeming_plan_give_none():
    problem = with_sub_part(max_backorders=0.05)
    rough = optmodels.solve(problem, set=ROUGH)
    pins = [{"part": r["part"], "site": r["site"], "max_stock": r["stock"]} for r in rough.plan]
    with pytest.raises(optmodels.SolveError, match="miss Backorders when they are checked"):
        optmodels.solve(problem | {"stock": pins})


@pytest.mark.slow
def test_a_budget_reports_the_simulated_backorders_above_its_bound():
    result = optmodels.solve(problem := with_sub_part(budget=4000))
    seen = optmodels.simulate(problem, result, runs=8).measures["backorders"]
    assert result.objective == pytest.approx(seen, rel=0.05)
    assert max(result.lp_bound, result.bound) <= result.objective


def test_many_parts_that_seldom_wait_are_estimated_together():
    """With shipping times of 0, exponential shipping is simulated although the law is exact."""
    parts = [
        {"part": f"P{n}", "price": 1, "mtbf": 50 * 1.02**n, "repair_time": 5 + n % 40}
        for n in range(300)
    ]
    problem = {
        "settings": {"model": "echelon", "time_unit": "day"},
        "sites": [{"site": "D"}, {"site": "B", "parent": "D", "ship_time": 0, "systems": 1}],
        "parts": parts,
        "stock": [{"part": part["part"], "site": "B", "owned": 2} for part in parts],
    }
    exact, seen = (
        optmodels.evaluate(problem, set={"shipping": s}) for s in ("fixed", "exponential")
    )
    assert (exact.evaluator, seen.evaluator) == ("exact", "simulation")
    assert seen.measures["backorders"] == pytest.approx(exact.measures["backorders"], rel=0.04)
    rare = [np.array(each.plan.columns["backorders"][-100:]) for each in (exact, seen)]
    assert rare[1] == pytest.approx(rare[0], rel=0.3)


def test_a_contract_holds_in_a_simulation():
    path = FAULTS / "echelon-contract-just-missed.json"
    result = optmodels.solve(path)
    seen = optmodels.simulate(path, result, runs=8)
    assert min(limit["value"] for limit in seen.limits) >= 0.9
    assert result.measures["bound_evaluator"] == "convolution"


def test_a_contracts_chance_is_right_for_a_plan_without_spares():
    """The formula is off by more than 0.02 here."""
    path = FAULTS / "echelon-contract-just-missed.json"
    laws = [
        np.array(result.measures["interval"][0]["survival"])[:, 1]
        for result in (
            optmodels.simulate(path, runs=4),
            optmodels.evaluate(path),
            optmodels.evaluate(path, set={"interval_evaluator": "convolution"}),
        )
    ]
    assert np.abs(laws[1] - laws[0]).max() < 0.01 < 0.02 < np.abs(laws[2] - laws[0]).max()


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(3))
def test_random_tight_problems_keep_their_limits(seed):
    assert outcome(tight_problem(6 * (seed // 3) + seed % 3), {}, 10).certain_excess <= TOLERATED


def test_a_target_beyond_rounding_blames_no_pin():
    with pytest.raises(optmodels.InputError, match="too high to compute"):
        optmodels.solve(MISSED, set={"max_backorders": 1e-15})


def test_a_fill_rate_names_the_parts_that_it_leaves_without_a_spare():
    parts = [{"part": "Seal", "price": 1, "mtbf": 10}, {"part": "Rotor", "price": 900, "mtbf": 900}]
    problem = with_sub_part() | {
        "parts": [part | {"repair_time": 5} for part in parts],
        "limits": [{"limit": "All", "measure": "fill_rate", "at_least": 0.95}],
    }
    assert list(optmodels.solve(problem).limits[0]["without_spare"]) == ["Rotor"]


@pytest.mark.slow
def test_a_plan_stays_within_three_times_the_demand_seen():
    """A cheap part was demanded once, in a lump of 4, so that at most 17 are supported."""
    months = [f"2025-{month:02}" for month in range(1, 13)]
    history = [
        {"part": part, "site": "B", "period": month, "quantity": quantity}
        for part, quantities in (("Washer", [0] * 11 + [4]), ("Engine", [2, 3] * 6))
        for month, quantity in zip(months, quantities, strict=True)
    ]
    parts = [{"part": "Washer", "price": 1}, {"part": "Engine", "price": 9e6}]
    problem = with_sub_part(evaluator="vari-metric") | {
        "parts": [part | {"repair_time": 60} for part in parts],
        "history": history,
    }

    def washers(result):
        return sum(row["stock"] for row in result.plan if row["part"] == "Washer")

    capped = optmodels.solve(problem, set={"max_backorders": 0.1})
    free = optmodels.solve(problem, set={"max_backorders": 0.1, "beyond_history": "allow"})
    assert washers(capped) <= 17 < washers(free)
    assert "beyond_history" in str(capped)
    why = optmodels.explain(problem, "Washer", set={"max_backorders": 0.1})
    assert "Its history decides" in str(why)
    refused = optmodels.solve(problem, set={"max_backorders": 1e-4})
    assert (refused.status, "beyond_history=allow" in refused.warnings[-1]) == ("infeasible", True)
    named = refused.measures["supported_targets"]["max_backorders"]
    assert washers(optmodels.solve(problem, set={"max_backorders": named})) == 17
    assert optmodels.solve(problem, set={"max_backorders": named / 1.2}).status == "infeasible"


def test_a_target_that_the_holdout_test_refutes_is_refused():
    """Demand trebles in the last third of the history, which a fit on the rest cannot foresee."""
    random = np.random.default_rng(0)
    months = [f"{2023 + month // 12}-{month % 12 + 1:02}" for month in range(36)]
    history = [
        {"part": f"P{part}", "site": "B", "period": month, "quantity": int(quantity)}
        for part in range(40)
        for month, quantity in zip(months, random.poisson([2] * 25 + [6] * 11), strict=True)
    ]
    parts = [{"part": f"P{part}", "price": 10, "repair_time": 30} for part in range(40)]
    problem = with_sub_part(evaluator="vari-metric") | {"parts": parts, "history": history}
    refused = optmodels.solve(problem, set={"max_backorders": 5}, gap=0.05)
    assert (refused.status, "holdout test" in refused.warnings[-1]) == ("infeasible", True)
    supported = optmodels.solve(problem, set=refused.measures["supported_targets"], gap=0.05)
    assert supported.status != "infeasible"
    allowed = optmodels.solve(problem, set={"max_backorders": 5, "beyond_history": "allow"})
    assert allowed.measures["replayed_over_promised"] > 3

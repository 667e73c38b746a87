"""A plan stays within what its history supports, and a refusal names a target that does solve."""

import json
import os
import threading

import numpy as np
import pytest

import optmodels
from evaluators.demand import fits
from optmodels.models.fleet import solving
from tests.histories import MONTHS, drifting, problem_of

SEEDS = int(os.environ.get("OPTMODELS_SEEDS", "1"))
PARTS, SOLVED = 30, ("optimal", "feasible")
HALVES = np.where(np.arange(PARTS) % 2, "North", "South")


def short(seed):
    """Lead times that are longer than the whole history, so that the cap binds."""
    history, _, price = drifting(PARTS, 6, seed, usual_rate=0.6)
    return history, np.full(PARTS, 12.0), price


def surging(seed, among=slice(None)):
    """Steady demand that triples just where the holdout test begins."""
    random = np.random.default_rng(seed)
    rates = np.tile(random.uniform(2, 8, (PARTS, 1)), 30)
    rates[among, 21:] *= 3
    return 1.0 * random.poisson(rates), np.full(PARTS, 2.0), random.lognormal(3, 1, PARTS).round(2)


def with_fleets(past):
    fleets = [
        {"fleet": "North", "assets": 400, "min_availability": 0.99},
        {"fleet": "South", "min_fill_rate": 0.98},
    ]
    return problem_of(*past, {"fleet": HALVES}) | {"fleets": fleets}


def with_classes(past):
    limits = [
        {"limit": "Far north", "measure": "fill_rate", "at_least": 0.98, "where": "side=North"},
        {"limit": "Waiting", "measure": "backorders", "at_most": 4},
    ]
    return problem_of(*past, {"side": HALVES}) | {"limits": limits}


def with_expediting(past):
    rushed = {"expedited_lead_time": np.where(np.arange(PARTS) < 3, 0.8 * past[1], None)}
    return problem_of(*past, rushed, max_backorders=3, max_load=0.5)


TARGETS = {
    "backorders": lambda past: problem_of(*past, max_backorders=3),
    "availability": lambda past: problem_of(
        *past, assets=400, min_availability=0.99, max_backorders=5
    ),
    "fill rate": lambda past: problem_of(*past, min_fill_rate=0.98),
    "own fill rates": lambda past: problem_of(*past, {"min_fill_rate": np.full(PARTS, 0.98)}),
    "fleets": with_fleets,
    "classes": with_classes,
    "expediting": with_expediting,
}


def stocks(result):
    return np.array(result.plan.columns["stock"])


def cap(history):
    return 3 * history.sum(axis=1) + 5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("kind", TARGETS)
def test_a_refusal_names_targets_that_solve_within_the_cap(kind, seed):
    is_capped = (list(TARGETS).index(kind) + seed) % 2 == 0
    past, why = (short, "3 times all") if is_capped else (surging, "holdout test")
    problem = TARGETS[kind](past(seed))
    refused = optmodels.solve(problem, gap=0.01)
    assert refused.status == "infeasible"
    assert why in refused.warnings[-1]
    assert "beyond_history=allow" in refused.warnings[-1]
    named = optmodels.solve(problem, set=refused.measures["supported_targets"], gap=0.01)
    assert named.status in SOLVED
    assert (stocks(named) <= cap(past(seed)[0])).all()


def test_the_named_target_is_what_every_part_at_its_cap_achieves():
    problem = problem_of(*(past := short(0)), max_backorders=3)
    fullest = [{"part": f"P{row}", "stock": most} for row, most in enumerate(cap(past[0]))]
    best = optmodels.evaluate(problem, fullest).measures["backorders"]
    named = optmodels.solve(problem).measures["supported_targets"]["max_backorders"]
    assert best <= named <= 1.02 * best


@pytest.mark.parametrize(
    ("method", "past"), [("per-part", short), ("greedy", surging), ("fixed-lead-time", short)]
)
def test_other_methods_are_refused_alike(method, past):
    problem = problem_of(*past(0), max_backorders=3)
    named = optmodels.solve(problem, method, gap=0.01).measures["supported_targets"]
    assert optmodels.solve(problem, method, set=named, gap=0.01).status in SOLVED


@pytest.mark.parametrize("change", [{"beyond_history": "allow"}, {"fit": "moments"}])
def test_the_setting_and_the_plain_fits_overrule_the_cap_and_the_test(change):
    beyond = optmodels.solve(problem_of(*short(0), max_backorders=0.1), set=change)
    assert (stocks(beyond) > cap(short(0)[0])).any()
    assert "among plans" not in str(beyond)
    refuted = optmodels.solve(problem_of(*surging(0), max_backorders=3), set=change)
    assert "broke their promise" in refuted.warnings[-1]
    assert refuted.measures["replayed_over_promised"] > 5


def test_a_budget_alone_gets_its_plan_and_a_warning():
    result = optmodels.solve(problem_of(*surging(0), budget=20_000), gap=0.01)
    assert "more backorders on this history" in result.warnings[-1]


def test_only_the_fleet_whose_own_parts_refute_it_is_loosened():
    refused = optmodels.solve(with_fleets(surging(0, HALVES == "North")), gap=0.01)
    assert list(refused.measures["supported_targets"]) == ["fleets.North.min_availability"]


def test_a_ceiling_of_the_users_own_is_not_blamed_on_the_history():
    problem = problem_of(*short(0), {"max_stock": np.ones(PARTS)}, max_backorders=3)
    assert optmodels.solve(problem).warnings[-1].startswith("No plan meets the max_backorders")


@pytest.fixture(scope="module")
def capped():
    """The first part is cheap and was hardly seen. The next two are owned and pinned above it."""
    history, lead_time, price = drifting(PARTS, 24, usual_rate=0.6)
    history[:3], price[0], lead_time[0] = np.eye(24)[20], 0.001, 12
    columns = {"owned": 50 * np.eye(PARTS)[1], "min_stock": 60 * np.eye(PARTS)[2]}
    return optmodels.load(problem_of(history, lead_time, price, columns, max_backorders=20))


def test_the_cap_holds_a_cheap_part_back_and_the_proof_says_so(capped):
    result = optmodels.solve(capped, gap=0)
    assert list(stocks(result)[:3]) == [8, 50, 60]
    assert "No plan is cheaper, among plans that stock no part above 3 times" in str(result)
    assert optmodels.explain(capped, "P0", result).decided_by == "beyond_history"


def test_an_old_plan_beyond_the_cap_is_warned_of_and_not_kept(capped):
    old = optmodels.solve(capped.with_setting("beyond_history", "allow"))
    assert stocks(old)[0] > 8
    assert "above 3 times all its demand" in optmodels.evaluate(capped, old).warnings[-1]
    assert stocks(optmodels.solve(capped, from_=old, gap=0.05))[0] <= 8


def test_the_cap_sees_no_period_after_fit_until(capped):
    early = capped.with_setting("fit_until", MONTHS[19])
    assert stocks(optmodels.solve(early))[0] <= 5


def test_an_added_constraint_that_conflicts_with_the_cap_is_told_of_it(capped):
    result = optmodels.solve(capped, extend=lambda model: model.buy["P0"].setlb(9))
    assert (result.status, "beyond_history=allow" in result.warnings[-1]) == ("infeasible", True)


def test_a_frontier_leaves_out_what_the_history_refuses_and_says_so():
    problem = problem_of(*short(0), max_backorders=10)
    named = optmodels.solve(problem).measures["supported_targets"]["max_backorders"]
    points = list(optmodels.frontier(problem, points=5, gap=0.01))
    assert 0 < len(points) < 3
    for point in points:
        assert point.limits[0]["limit"] >= named
        assert "does not support a max_backorders of 10" in point.warnings[-1]
    refuted = optmodels.frontier(problem_of(*surging(0), max_backorders=10), points=3, gap=0.01)
    assert [point.status for point in refuted] == ["infeasible"]


def test_one_freak_order_refutes_nothing_and_is_not_quoted():
    history, lead_time, price = surging(0, among=[])
    history[0, 25] = 500
    result = optmodels.solve(problem_of(history, lead_time, price, max_backorders=25))
    assert result.status in SOLVED
    assert "replayed_over_promised" not in result.measures


@pytest.mark.slow
@pytest.mark.parametrize("command", ["solve", "compare", "frontier", "backtest", "explain"])
def test_every_command_ends_with_code_3(command, run, tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(problem_of(*short(0), max_backorders=0.01)))
    own = {"explain": ["P0"], "backtest": ["--fit", "auto", "--origins", 1]}.get(command, [])
    ran = run(command, "p.json", *own, "--gap", 0.01)
    assert ran.code == 3
    assert "The tightest target that it supports" in " ".join((ran.out + ran.err).split())


def test_a_holdout_test_that_is_only_noise_is_not_quoted():
    result = optmodels.solve(problem_of(*drifting(12, 24, usual_rate=1), max_backorders=0.2))
    assert "too few shortages" in result.measures["track_record"]
    assert "replayed_over_promised" not in result.measures
    assert result.warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "fit"), [("learned_scenarios", "auto"), ("holdout_test", "predictive")]
)
def test_a_fit_or_a_test_that_outlasts_the_time_limit_is_cut_short(step, fit, monkeypatch):
    problem = optmodels.load(problem_of(*drifting(240, 18), max_backorders=100, fit=fit))
    slow, released = getattr(fits, step), threading.Event()
    monkeypatch.setattr(fits, step, lambda *terms: released.wait(600) and slow(*terms))
    try:
        result = optmodels.solve(problem, time_limit=0.1)
    finally:
        released.set()
    assert result.measures["fit"] == "predictive"
    assert any(warning.startswith("The run was stopped before") for warning in result.warnings)
    if fit == "auto":
        assert "in a trial" in optmodels.evaluate(problem).measures["fit_reason"]
    else:
        assert result.measures["track_record"] == "This plan's promise is untested."


def test_bulk_parts_are_refused_or_given_up_without_waiting_for_their_tables(monkeypatch):
    random, released = np.random.default_rng(0), threading.Event()
    history = random.integers(8000, 24_000, (20, 20)) * (random.random((20, 20)) < 0.2)
    problem = problem_of(history, np.full(20, 30.0), np.ones(20), min_fill_rate=0.95)
    monkeypatch.setattr(solving, "solve", lambda *terms: released.wait(60))
    try:
        refused = optmodels.solve(problem, time_limit=0.1)
        with pytest.raises(optmodels.SolveError, match="takes long to tabulate"):
            optmodels.solve(problem, time_limit=0.1, set={"beyond_history": "allow"})
    finally:
        released.set()
    assert "supports nothing tighter than a min_fill_rate" in refused.warnings[-1]

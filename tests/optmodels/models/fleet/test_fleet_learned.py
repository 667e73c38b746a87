"""Plans from a history: the fit that is taken, its record, and the quantities that stand out."""

import numpy as np
import openpyxl
import pytest

import optmodels
from tests.histories import MONTHS, drifting, problem_of

pytestmark = pytest.mark.slow

PAST = drifting(260, 24)


@pytest.fixture(scope="module")
def problem():
    history = PAST[0].copy()
    history[:3] = 0
    history[2, 5] = 300
    owned = {"owned": [4, *[0] * 259]}
    return optmodels.load(problem_of(history, *PAST[1:], owned, max_backorders=20))


@pytest.fixture(scope="module")
def plan(problem):
    return optmodels.solve(problem)


def test_auto_says_what_it_took_and_how_such_plans_did(problem, plan):
    assert plan.measures["fit"] == "learned"
    assert "better than predictive" in plan.measures["fit_reason"] in str(plan)
    assert f"up to {MONTHS[16]}" in plan.measures["track_record"] in str(plan)
    assert plan.plan == optmodels.solve(problem.with_setting("fit", "learned")).plan
    first = optmodels.fit(problem).parts[0]
    assert (first["source"], first["model"]) == ("history, learned", "scenarios")
    rates = [case["chance"] * case["rate"] for case in first["scenarios"]]
    assert sum(rates) == pytest.approx(first["demand_rate"])


@pytest.mark.parametrize(("parts", "periods"), [(40, 24), (260, 11)])
def test_few_parts_or_periods_get_predictive(parts, periods):
    small = problem_of(*drifting(parts, periods, usual_rate=1), max_backorders=10)
    auto, learned, predictive = (
        optmodels.solve(small, set={"fit": fit}) for fit in ("auto", "learned", "predictive")
    )
    assert auto.plan == learned.plan == predictive.plan
    assert auto.measures["fit"] == learned.measures["fit"] == "predictive"
    assert "200 parts" in auto.measures["fit_reason"]
    assert set(learned.warnings) - set(auto.warnings) == {
        "The fit learned needs 200 parts with demand and 12 periods: took predictive."
    }


@pytest.mark.parametrize(
    ("fit", "limit", "words"),
    [("auto", 200, ""), ("poisson", 20, "broke their promise")],
)
def test_only_a_promise_that_the_history_does_not_support_is_warned_of(fit, limit, words):
    result = optmodels.solve(problem_of(*PAST, fit=fit, max_backorders=limit))
    assert [words in warning for warning in result.warnings] == [True] * bool(words)


def test_neither_the_fit_nor_its_record_sees_past_fit_until():
    calm, wild = (
        optmodels.solve(
            problem_of(np.c_[PAST[0], np.full((260, 3), later)], *PAST[1:], max_backorders=20),
            set={"fit_until": MONTHS[23]},
        )
        for later in (0, 90)
    )
    assert list(calm.plan.columns["stock"]) == list(wild.plan.columns["stock"])
    assert calm.measures["track_record"] == wild.measures["track_record"]


def test_every_kind_of_part_is_planned_and_the_simulator_agrees():
    kind = np.arange(260) % 26

    def only(number, value):
        return np.where(kind == number, value, None)

    columns = {
        "expedited_lead_time": only(0, 0.4),
        "scrap_rate": only(1, 0.3),
        "purchase_lead_time": only(1, 6),
        "pack_size": only(2, 5),
        "min_fill_rate": only(3, 0.95),
    }
    lead_time = PAST[1] * np.where(kind % 2, 0.3, 1.25)
    mixed = problem_of(PAST[0], lead_time, PAST[2], columns, max_backorders=30, max_load=1)
    mixed = optmodels.load(mixed, set={"fit": "learned", "beyond_history": "allow"})
    models = np.array(optmodels.fit(mixed).parts.columns["model"])
    assert list(models == "scenarios") == list(kind != 0)
    result = optmodels.solve(mixed, gap=0.01)
    assert (result.evaluator, result.limits.status) == ("exact", "feasible")
    for limit in optmodels.simulate(mixed, result, runs=12).limits:
        assert abs(limit["value"] - limit["computed"]) < 2 * limit["half_width"]


def test_the_time_unit_does_not_change_a_learned_fit(plan):
    found = [
        optmodels.evaluate(
            problem_of(*PAST, time_unit=unit, fit="learned"),
            plan,
            set={"parts.lead_time": "10 weeks"},
        ).measures["backorders"]
        for unit in ("month", "day")
    ]
    assert found[0] == pytest.approx(found[1], rel=1e-6)


def test_purchases_beyond_the_history_and_dead_stock_are_listed(problem, plan, tmp_path):
    seen, price = problem.history.quantities.sum(axis=1), PAST[2]
    stock, buy = (np.array(plan.plan.columns[name]) for name in ("stock", "buy"))
    beyond, found = (stock > seen) & (buy > 0), plan.measures["beyond_history"]
    assert (found["parts"], found["units"]) == (beyond.sum(), buy[beyond].sum())
    assert found["cost"] == pytest.approx(buy[beyond] @ price[beyond])
    assert plan.measures["dead_stock"] == {"parts": 1, "units": 4, "value": 4 * price[0]}

    plan.save(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    rows = {sheet.title: list(sheet.values) for sheet in book}
    listed = {row[0] for row in rows["Purchases beyond all demand"]}
    assert listed >= {f"P{part}" for part in np.flatnonzero(beyond)}
    assert [row[1] for row in rows["Dead stock"] if row[0] == "P0"] == [4]
    for name in ("max_cover", "handling_cost"):
        (row,) = (row for row in rows["Summary"] if str(row[0]).startswith(f"{name} ="))
        curbed = optmodels.solve(problem.with_setting(name, found[name]))
        assert row[1] == pytest.approx(curbed.measures["cost"], rel=0.01)
        assert row[3] < buy.sum()


@pytest.mark.parametrize(("periods", "fit"), [(24, "learned"), (7, "predictive")])
def test_a_stray_row_long_before_the_records_begin_teaches_nothing(periods, fit):
    history = np.c_[np.eye(260, 1), np.zeros((260, 27)), PAST[0][:, :periods]]
    parts = optmodels.fit(problem_of(history, *PAST[1:])).parts
    assert parts[0]["source"] == f"history, {fit}"
    assert sum(parts.columns["demand_rate"]) < 2 * history[:, -6:].mean(axis=1).sum()


def test_a_loose_target_is_not_called_tight_because_much_is_owned():
    rich = problem_of(*PAST, {"owned": 3 * PAST[0].sum(axis=1) + 9}, max_backorders=200)
    assert optmodels.solve(rich, set={"fit": "predictive"}).warnings == ()


def test_the_record_says_where_its_plans_are_unlike_this_one():
    quick = problem_of(PAST[0], PAST[1] / 10, PAST[2], max_backorders=5, fit="predictive")
    assert "but with lead times of at least a period" in str(optmodels.solve(quick))

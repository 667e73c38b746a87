"""A plan that leaves things open, and what people are told about it."""

import pytest

import optmodels
from optmodels.models.fleet.model import MODEL
from optmodels.models.fleet.view import rule_in_words


def view(result):
    return MODEL.view(result.problem, result)


def test_the_stock_owned_gets_the_best_thresholds_within_the_load(depot):
    document = depot({"owned": 4, "expedited_lead_time": 0.5}, max_load=0.4)
    tried = [
        optmodels.evaluate(document, [{"part": "P1", "stock": 4, "thresholds": threshold}]).plan[0]
        for threshold in range(8)
    ]
    allowed = [row for row in tried if row["expedited_rate"] <= 0.4]
    result = optmodels.evaluate(document)
    assert result.plan[0] == min(allowed, key=lambda row: row["backorders"])
    assert any("No thresholds are given" in warning for warning in result.warnings)
    assert view(result).headline.startswith("The stock owned leaves")


def test_chosen_thresholds_leave_room_for_the_given_ones(depot):
    rush = {"owned": 3, "expedited_lead_time": 0.5}
    plan = [{"part": "P1", "stock": 3, "thresholds": 0}]
    result = optmodels.evaluate(depot(rush, rush, max_load=1.8), plan)
    assert 1.5 < result.limits[1]["value"] <= 1.8
    assert any("leaves out 1 part (P2)" in warning for warning in result.warnings)


def test_an_evaluation_needs_no_limit(depot):
    result = optmodels.evaluate(depot({}, max_backorders=None))
    assert (result.status, result.limits[0]["limit"]) == ("feasible", None)
    assert result.limits[0]["value"] == pytest.approx(3)


def test_surplus_is_what_can_go_for_a_hundredth_of_the_limit(depot):
    document = depot({"owned": 30}, {"owned": 4, "demand_rate": 0}, {"owned": 2})
    before = optmodels.solve(document)
    assert [row["surplus"] for row in before.plan] == [20, 4, 0]
    lean = [{"part": row["part"], "stock": row["stock"] - row["surplus"]} for row in before.plan]
    after = optmodels.evaluate(document, lean)
    assert 0 < after.measures["backorders"] - before.measures["backorders"] <= 0.001


def test_the_view_leads_with_the_decision_and_lists_purchases_by_spend(rail):
    result = optmodels.solve(rail)
    shown = view(result)
    bought = sum(row["buy"] for row in result.plan)
    assert shown.headline == f"Buy {bought} parts for kEUR {result.objective:.0f}."
    (purchases,) = (section for section in shown.sections if section.title == "Purchases")
    costs = [row["Cost"] for row in purchases.rows]
    assert costs == sorted(costs, reverse=True)
    assert sum(costs) == result.objective


@pytest.mark.parametrize(
    ("thresholds", "words"),
    [
        ({"all": 11}, "Expedite when 11 or more are waiting for repair."),
        ({"calm": 0, "overhaul": 0}, "Always expedite."),
        ({"calm": None, "overhaul": 0}, "In calm, never expedite. In overhaul, always expedite."),
    ],
)
def test_rules_are_in_plain_words(thresholds, words):
    assert rule_in_words(thresholds) == words

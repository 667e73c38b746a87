"""The limits table, targets in the user's terms, what caps a purchase, and limits that conflict."""

import math
import re

import pytest
from scipy.stats import poisson

import optmodels
from optmodels.examples.catalogue import document


def limited(content, **limit):
    return content | {"limits": [{"limit": "Mine", **limit}]}


def stocks(result):
    return [row["stock"] for row in result.plan]


def least_for(fill_rate, pipeline=3):
    return int(poisson.ppf(fill_rate, pipeline)) + 1


@pytest.fixture
def shelved(depot):
    return depot({"volume": 2, "Kind": "a"}, {"volume": 1, "Kind": "b", "price": 900})


@pytest.mark.parametrize(
    ("limit", "column", "words"),
    [
        ({"where": "Kind=c"}, "where", 'no part has "c"'),
        ({"where": "Knid=a"}, "where", 'Did you mean "Kind"'),
        ({"where": "Kind"}, "where", "COLUMN=VALUE"),
        ({"where": "volume>=1"}, "where", "COLUMN=VALUE"),
        ({"weight": "mass"}, "weight", 'no column "mass"'),
        ({"weight": "part"}, "weight", "holds text"),
        ({"at_most": None}, "at_most", "no level"),
        ({"at_most": "5%"}, "at_most", "cannot be a percentage"),
        ({"measure": "fill_rate", "at_most": 97}, "at_most", "above 1"),
        ({"measure": "wait"}, "measure", "not a choice"),
    ],
)
def test_a_bad_limit_is_named_by_row_and_column(shelved, limit, column, words):
    with pytest.raises(optmodels.InputError, match=words) as caught:
        optmodels.load(limited(shelved, **{"measure": "stock", "at_most": 50} | limit))
    assert [(f.table, f.row, f.column) for f in caught.value.faults] == [
        ("table limits", 1, column)
    ]


@pytest.mark.parametrize("cell", [None, "big", -1])
def test_a_weight_must_be_a_number_for_each_part_that_counts(shelved, cell):
    shelved["parts"][1]["volume"] = cell
    with pytest.raises(optmodels.InputError) as caught:
        optmodels.load(limited(shelved, measure="stock", weight="volume", at_most=50))
    assert [(f.row, f.column) for f in caught.value.faults] == [(2, "volume")]


@pytest.mark.parametrize("where", ["kind = B", "price=900.0", "volume=1", "part=p2"])
def test_where_matches_text_in_any_case_and_numbers_however_written(shelved, where):
    result = optmodels.solve(limited(shelved, measure="buy", where=where, at_least=20))
    assert (stocks(result)[1], result.limits[1]["side"]) == (20, "at_least")
    assert stocks(result)[0] < 20


def test_a_limit_on_a_rate_takes_its_unit(depot):
    content = depot({"expedited_lead_time": 1})
    result = optmodels.solve(limited(content, measure="expedited_rate", at_most="1 per 2 weeks"))
    assert result.limits[1]["value"] <= result.limits[1]["limit"] == 0.5


def test_a_limit_on_a_fleet_counts_its_share_of_the_backorders_and_all_of_the_stock():
    content = document("railway")
    content["limits"] = [
        {"limit": measure, "measure": measure, "where": "Fleet=suburban", "at_most": 1e6, **more}
        for measure, more in (("backorders", {"weight": "criticality"}), ("stock", {}))
    ]
    result = optmodels.evaluate(content)
    values = {limit["name"]: limit["value"] for limit in result.limits}
    rows = [*content["uses"], *content["parts"]]
    used = {row["Part no"] for row in rows if row["Fleet"] == "Suburban"}
    assert values["backorders"] == pytest.approx(values["Suburban"])
    assert values["stock"] == sum(row["stock"] for row in result.plan if row["part"] in used)


def test_each_level_that_a_conflict_proposes_can_be_met_and_none_much_nearer(shelved):
    content = limited(shelved, measure="stock", weight="volume", at_most=12)
    reason = optmodels.solve(content).warnings[-1]
    assert 'fleet "all" together with the limit "Mine" (stock at most 12)' in reason
    levels = map(float, re.findall(r'" to (\d+(?:\.\d+)?)', reason))
    for name, level in zip(("max_backorders", "limits.Mine.at_most"), levels, strict=True):
        assert optmodels.solve(content, set={name: level}).status == "optimal"
        assert optmodels.solve(content, set={name: 0.98 * level}).status == "infeasible"


@pytest.mark.parametrize(
    ("cells", "limit", "words"),
    [
        ({"max_stock": 9}, {"measure": "buy", "at_least": 12}, "Relax it to 9."),
        ({"max_stock": 6}, {"measure": "fill_rate", "at_least": 0.99}, "Relax it to 91.6%."),
        ({}, {"measure": "fill_rate", "at_least": 1}, "some demand waits"),
        ({"min_fill_rate": 0.99, "max_stock": 7}, None, "a stock of 9, and max_stock allows 7"),
    ],
)
def test_a_limit_that_nothing_reaches_says_how_far_it_must_give(depot, cells, limit, words):
    result = optmodels.solve(limited(depot(cells), **limit) if limit else depot(cells))
    assert result.status == "infeasible"
    assert words in result.warnings[-1]


def test_a_protection_level_needs_no_other_limit_and_is_checked(depot):
    content = depot({"min_fill_rate": "98%"}, {"min_fill_rate": 0.9}, max_backorders=None)
    assert stocks(optmodels.solve(content)) == [least_for(0.98), least_for(0.9)]
    short = optmodels.evaluate(content, [{"part": "P1", "stock": least_for(0.98) - 1}])
    assert (short.status, short.limits[-1]["value"]) == ("violated", 2)
    assert len({point.objective for point in optmodels.frontier(content).points}) > 3


def test_a_target_is_answered_in_its_own_terms(depot):
    content = depot({"quantity": 2}, {}, max_backorders=None, assets=4, min_availability=0.8)
    result = optmodels.solve(content)
    first, second = (row["backorders"] for row in result.plan)
    assert result.limits[0]["availability"] == pytest.approx(1 - (first + second) / 4)
    product_form = (1 - first / 8) ** 2 * (1 - second / 4)
    assert result.measures["product_form_availability"] == pytest.approx(product_form)
    assert re.search(r"Availability +yes +8\d\.\d+% +80%", str(result))
    filled = optmodels.solve(content, set={"min_fill_rate": "95%"})
    assert [(limit["kind"], limit["limit"]) for limit in filled.limits] == [("fill_rate", 0.95)]
    assert "fill rate from" in str(optmodels.frontier(content, 3, set={"min_fill_rate": 0.95}))


def test_a_part_without_a_price_is_stocked_to_a_fill_rate_and_listed_apart(depot):
    content = depot({"price": 0}, {}, {"price": 0, "min_fill_rate": 0.9}, max_backorders=1)
    result = optmodels.solve(content)
    assert stocks(result)[::2] == [least_for(0.99), least_for(0.9)]
    assert str(result).splitlines()[1].startswith(f"Buy {stocks(result)[1]} parts for")
    assert re.search(r"Parts without a price\n.*\n.*\nP1 .*\nP3 ", str(result))
    assert stocks(optmodels.solve(content, set={"unpriced_fill_rate": 0.999}))[0] == least_for(
        0.999
    )


def test_handling_and_max_cover_each_stop_a_mountain_of_penny_parts(depot):
    content = depot({"price": 0.01}, {"price": 900}, max_backorders=0.135)
    plain, handled = (optmodels.solve(content, set={"handling_cost": cost}) for cost in (0, 5000))
    assert stocks(handled)[0] < stocks(plain)[0]
    assert handled.measures["handling_cost"] == 5000 * sum(stocks(handled))
    assert handled.objective == handled.measures["cost"] + handled.measures["handling_cost"]
    assert stocks(optmodels.solve(content, set={"max_cover": "5 weeks"})) == [6, 6]


def test_what_is_in_repair_or_on_order_is_owned_and_packs_come_on_top(depot):
    content = depot({"owned": 1, "in_repair": 1, "on_order": 1, "pack_size": 10})
    (row,) = optmodels.solve(content).plan
    assert (row["stock"], row["buy"]) == (13, 10)


def test_a_consumable_needs_no_repair_time_and_its_replacements_are_apart(depot):
    result = optmodels.solve(depot({"lead_time": None, "scrap_rate": 1, "purchase_lead_time": 2}))
    assert result.objective == optmodels.solve(depot({})).objective
    assert result.measures["replacement_cost"] == pytest.approx(150)
    with pytest.raises(optmodels.InputError, match="purchase_lead_time"):
        optmodels.load(depot({"scrap_rate": 0.1}))


def test_a_criticality_in_words_stays_the_users_own_column(depot):
    content = depot({"Criticality": "vital"}, {"Criticality": "minor"})
    result = optmodels.solve(limited(content, measure="buy", where="criticality=vital", at_least=9))
    assert (result.plan[0]["Criticality"], result.plan[0]["buy"]) == ("vital", 9)
    classes = optmodels.evaluate(depot({"criticality": 1}, {"criticality": 3}))
    assert "is a weight" in classes.warnings[0]


def test_an_extension_buys_whole_packs_beyond_any_need(depot):
    def frame(model):
        model.buy["P1"].setlb(101)

    assert stocks(optmodels.solve(depot({"pack_size": 6}), extend=frame)) == [102]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["railway", "airline"])
def test_simulated_values_cover_the_computed_ones(name):
    plan = optmodels.solve(document(name), gap=0.01)
    assert plan.evaluator == "exact"
    seen = optmodels.simulate(document(name), plan, runs=12)
    for limit in seen.limits:
        assert abs(limit["value"] - limit["computed"]) < 1.7 * limit["half_width"]
    for key in ("replacement_cost", "backorders", "product_form_availability"):
        assert math.isclose(seen.measures[key], plan.measures[key], rel_tol=0.02)


def test_a_replay_follows_each_fleet_and_leaves_the_overhaul_out():
    content = document("railway")
    replayed = optmodels.simulate(content, replay=True, runs=4)
    for limit in replayed.limits[:3]:
        assert limit["value"] == pytest.approx(limit["computed"], rel=0.25)
    assert any("overhauls of 1 part (TM-2010)" in warning for warning in replayed.warnings)

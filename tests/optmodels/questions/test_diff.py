import json
from pathlib import Path

import pytest

import optmodels
from optmodels.examples.catalogue import document, example_paths

RELEASED = Path(__file__).parents[2] / "release/format1"


def causes(old, new):
    return {change["part"]: change["cause"] for change in optmodels.diff(old, new)}


def stocks(result):
    found = {}
    for row in result.plan:
        name = row.get("part", row.get("site"))
        found[name] = found.get(name, 0) + row["stock"]
    return found


@pytest.mark.slow
def test_more_demand_is_named_in_every_model_and_form(small, tmp_path):
    old, new = optmodels.solve(small), optmodels.solve(small, set={"parts.demand*": 1.4})
    was, now = stocks(old), stocks(new)
    moved = {name: (was[name], now[name]) for name in was if was[name] != now[name]}
    assert not optmodels.diff(old, old.to_dict()).changes
    for suffix in ("json", "xlsx", "csv"):
        old.save(file := tmp_path / f"old.{suffix}")
        found = optmodels.diff(file, new)
        assert {c["part"]: (c["old"], c["new"]) for c in found if c["old"] != c["new"]} == moved
        rises = [change for change in found if change["new"] > change["old"]]
        assert rises
        assert bool(found.warnings) == (suffix == "csv")
        if suffix != "csv":  # A workbook lacks the demand of sub-parts, which have no mtbf.
            named = [change["cause"].startswith("demand") for change in rises]
            assert any(named) if (suffix, old.model) == ("xlsx", "echelon") else all(named)
    (cost,) = (row for row in optmodels.diff(old, new).measures if row["measure"] == "cost")
    assert (cost["old"], cost["new"]) == (old.measures["cost"], new.measures["cost"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"demand_rate": 4}, "demand"),
        ({"variance_to_mean": 4}, "demand"),
        ({"price": 2}, "price"),
        ({"lead_time": 0.5}, "lead time"),
        ({"owned": 15}, "stock owned"),
        ({"min_stock": 15}, "min_stock"),
        ({"max_stock": 6}, "max_stock"),
        ({"pack_size": 12}, "pack_size"),
    ],
)
def test_a_fleet_parts_own_change_is_its_cause_either_way(depot, cells, cause):
    others = [{"price": 30 * number} for number in range(1, 9)]
    old, new = (optmodels.solve(depot(own, *others, max_backorders=0.2)) for own in ({}, cells))
    for pair in ((old, new), (new, old)):
        found = causes(*pair)
        assert found.pop("P1").startswith(cause)
        assert set(found.values()) <= {"shadow price", "rebalancing"}


def test_a_fleet_shadow_price_is_the_cause_only_for_the_parts_that_it_bears_on():
    old = optmodels.solve(document("rail"))
    new = optmodels.solve(document("rail"), set={"fleets.City.max_backorders*": 0.1})
    changes = {change["part"]: change for change in optmodels.diff(old, new)}
    assert changes["P4"]["cause"] == "shadow price"
    assert "City backorders +" in changes["P4"]["detail"]
    assert not any(
        "City" in changes[part]["detail"] for part in changes.keys() & {"P1", "P2", "P3"}
    )


def test_fleet_parts_come_and_go_and_a_unit_of_time_is_no_change(depot):
    old = optmodels.solve(depot({}, {}, {}))
    in_days = {"lead_time": 14, "demand_rate": 1.5 / 7}
    content = depot(in_days, in_days, in_days | {"part": "N"}, time_unit="day")
    new = optmodels.solve(content, set={"max_backorders": 0.01})
    assert causes(old, new) == {
        "P1": "shadow price",
        "P2": "shadow price",
        "P3": "removed part",
        "N": "new part",
    }


@pytest.mark.parametrize("model", ["fleet", "pooling", "echelon", "closed_loop"])
def test_the_results_of_a_release_open(model):
    new = optmodels.solve(RELEASED / model / "problem.json", set={"parts.demand*": 1.3})
    found = [optmodels.diff(RELEASED / model / f"result.{s}", new) for s in ("json", "xlsx", "csv")]
    stored = json.loads((RELEASED / model / "result.json").read_text())
    for each in found:
        change = sum(row["new"] - row["old"] for row in each)
        assert change == sum(stocks(new).values()) - sum(row["stock"] for row in stored["plan"]) > 0
        assert str(each).startswith("From result.")
    assert found[0].warnings


def test_a_released_fleet_result_still_shows_a_price_and_the_stock_owned():
    changes = {"parts.P1.price*": 0.25, "parts.P6.owned": 40}
    new = optmodels.solve(RELEASED / "fleet/problem.json", set=changes)
    found = causes(RELEASED / "fleet/result.json", new)
    assert (found["P1"].split(",")[0], found["P6"]) == ("price", "stock owned")


def test_a_fleet_plan_with_a_title_and_a_total_has_only_its_parts(tmp_path):
    (file := tmp_path / "old.csv").write_text("Plan of May\n\nPart no.;Stock\nA;3\nB;4\nTotal;7\n")
    assert causes(file, [{"part": "A", "stock": 3}, {"part": "B", "stock": 5}]) == {"B": "unknown"}


def test_the_fleet_command_writes_each_form_and_refuses_what_is_no_result(run):
    rail = example_paths()["rail"]
    run("solve", rail, "--out", "old.json")
    run("solve", rail, "--set", "parts.lead_time*=0.8", "--out", "new.json")
    code, out, _ = run(
        "diff", "old.json", "new.json", "--json", "--out", "d.xlsx", "--out", "d.csv"
    )
    assert code == 0
    assert {"part", "old", "new", "cause"} <= json.loads(out)["changes"][0].keys()
    assert Path("d.csv").read_text().startswith("part,old,new,cause")
    run("solve", rail, "--set", "fleets.City.max_backorders=0", "--out", "none.json")
    Path("twice.csv").write_text("part,stock\nP1,3\nP1,4\nP2,many\nP3,\n")
    for other, words in [
        (rail, "this is no result"),
        ("none.json", "infeasible"),
        ("missing.json", "no such file"),
        (RELEASED / "echelon/result.json", "different models"),
        ("twice.csv", 'row 3: "P1" stands twice'),
        ("twice.csv", 'row 4, column "stock"'),
        ("twice.csv", 'row 5, column "stock": this is blank'),
    ]:
        code, _, err = run("diff", "old.json", other)
        assert (code, words in err) == (2, True), err
    assert run("diff", "old.json", "new.json", "--out", "new.json").code == 2

import json

import numpy as np
import openpyxl
import pytest
from scipy.stats import poisson

import optmodels
from optmodels.examples.catalogue import document, example_paths

LEAD_TIMES = {"fleet": "lead_time", "pooling": "resupply_time", "echelon": "repair_time"}


def name_of(row):
    return row.get("part", row.get("site"))


def priced(result, solved):
    """The objective, with each limit at the solved plan's shadow price."""
    pairs = zip(result.limits, solved.limits.each, strict=True)
    return result.objective + sum(
        limit["value"] * (own.shadow_price or 0) * (-1 if own.is_minimum else 1)
        for limit, own in pairs
    )


@pytest.mark.slow
def test_each_step_is_what_evaluate_gives_for_that_plan(small):
    solved = optmodels.solve(small)
    name = name_of(solved.plan[-1])
    found = optmodels.explain(small, name, solved)
    own = [step["stock"] for step in found].index(found.stock)
    assert len(found.steps) >= 4
    for side in (found.steps[own:], found.steps[own::-1]):
        plan = list(solved.plan)
        for step in side:
            rows = [row for row in plan if name_of(row) == name]
            moved = next(row for row in rows if step.get("site") in (None, row.get("site")))
            moved["stock"] += step["stock"] - sum(row["stock"] for row in rows)
            judged = optmodels.evaluate(small, plan)
            rows = [row for row in judged.plan if name_of(row) == name]
            assert bool(step["missed"]) == (judged.status == "violated")
            assert step["availability"] == pytest.approx(judged.measures.get("availability"))
            if judged.model == "fleet":
                for key in ("stock", "cost", "backorders", "fill_rate"):
                    assert step[key] == pytest.approx(rows[0][key], rel=1e-12)
            elif judged.model == "pooling":
                part = judged.measures["parts"][-1]
                assert step["cost"] == pytest.approx(part["cost"])
                assert step["backorders"] == pytest.approx(part["wait"] * 0.084)
            else:
                assert step["cost"] == sum(row["cost"] for row in rows)
            if step["net_gain"] is not None and abs(step["stock"] - found.stock) == 1:
                gain = priced(solved, solved) - priced(judged, solved)
                extra = judged.objective - solved.objective
                assert step["net_gain"] + extra == pytest.approx(gain + extra, rel=0.02)


@pytest.mark.slow
def test_a_day_less_is_worth_what_the_shorter_problem_shows(small):
    if small["settings"].get("model") == "closed-loop":  # A simulation's noise hides one day.
        small = small | {"settings": small["settings"] | {"evaluator": "product-form"}}
    solved = optmodels.solve(small)
    name = name_of(solved.plan[-1 if solved.model != "closed-loop" else 1])
    saving = optmodels.explain(small, name, solved).shorter_repair
    time = saving["lead_time"] - saving["time"]
    if solved.model == "closed-loop":
        shorter = optmodels.evaluate(small, solved, set={f"sites.{name}.repair_rate": 1 / time})
        gained = shorter.measures["working"] - solved.measures["working"]
        assert (saving["backorders"], saving["worth"]) == (pytest.approx(gained), None)
    else:
        change = {f"parts.{name}.{LEAD_TIMES[solved.model]}": time}
        shorter = optmodels.evaluate(small, solved, set=change)
        gain = priced(solved, solved) - priced(shorter, solved)
        assert saving["worth"] == pytest.approx(gain, rel=0.01)
        assert gain > 0


def test_a_plain_fleet_part_has_its_poisson_figures(depot):
    found = optmodels.explain(depot({}, {"price": 900}), "p1")
    units = np.arange(60)

    def backorders(stock, mean):
        return np.maximum(units - stock, 0) @ poisson.pmf(units, mean)

    assert (found.part, found.demand, found.pipeline) == ("P1", 1.5, 3)
    for step in found:
        assert step["backorders"] == pytest.approx(backorders(step["stock"], 3))
        assert step["fill_rate"] == pytest.approx(poisson.cdf(step["stock"] - 1, 3))
    saved = backorders(found.stock, 3) - backorders(found.stock, 1.5 * 13 / 7)
    assert found.shorter_repair["backorders"] == pytest.approx(saved)


@pytest.mark.parametrize(
    ("cells", "settings", "reason", "words"),
    [
        ({}, {}, "limit", 'The target "Backorders" decides'),
        ({}, {"max_backorders": None, "budget": 900}, "limit", "The budget decides"),
        ({}, {"max_backorders": None, "budget": 1e6}, "ample", "No target decides"),
        ({"min_stock": 12}, {}, "min_stock", "allows no fewer"),
        ({"min_stock": 1, "max_stock": 30}, {}, "limit", "target"),
        ({"price": 1, "max_stock": 6}, {}, "max_stock", "allows no more"),
        ({"price": 1, "demand_rate": 0.5}, {"max_cover": 6}, "max_cover", "max_cover"),
        ({"owned": 11}, {}, "owned", "What you own"),
        ({"pack_size": 5}, {}, "pack_size", "whole packs of 5"),
        ({"min_fill_rate": 0.999}, {}, "min_fill_rate", "own min_fill_rate"),
        ({"price": 0}, {}, "unpriced_fill_rate", "no price"),
        ({"demand_rate": 0}, {}, "demand", "no demand"),
    ],
)
def test_what_decides_a_fleet_stock_is_named(depot, cells, settings, reason, words):
    found = optmodels.explain(depot(cells, {}, **settings), "P1")
    assert found.decided_by == reason
    assert words in str(found)
    assert set(np.diff(found.steps.columns["stock"])) == {cells.get("pack_size", 1)}


def test_a_fleet_plan_of_ones_own_is_explained_at_the_problems_prices(depot):
    plan = [{"part": "P1", "stock": 14}, {"part": "P2", "stock": 7}]
    found = optmodels.explain(depot({}, {}), "P1", plan)
    assert (found.stock, found.decided_by) == (14, "plan")
    assert found.steps[1]["net_gain"] == pytest.approx(100, abs=0.1)
    unlimited = optmodels.explain(depot({}, {}, max_backorders=None), "P1", plan)
    assert unlimited.steps[1]["backorders"] == found.steps[1]["backorders"]
    assert (unlimited.steps[1]["net_gain"], unlimited.limit) == (None, None)


def test_the_fleet_command_gives_the_same_from_each_stored_plan(run):
    rail = example_paths()["rail"]
    run("solve", rail, "--out", "plan.json", "--out", "plan.xlsx", "--out", "plan.csv")
    fresh = json.loads(
        run("explain", rail, "P1", "--json", "--out", "why.xlsx", "--out", "why.csv").out
    )
    for name in ("plan.json", "plan.xlsx", "plan.csv"):
        steps = json.loads(run("explain", rail, "P1", "--plan", name, "--json").out)["steps"]
        for step, same in zip(steps, fresh["steps"], strict=True):
            assert step["backorders"] == same["backorders"]
            assert step["net_gain"] == pytest.approx(same["net_gain"], abs=1e-3)
    rows = list(openpyxl.load_workbook("plan.xlsx")["Shorter repairs"].values)
    assert (rows[1][0], rows[1][-1]) == ("P1", pytest.approx(fresh["shorter_repair"]["worth"]))
    assert [row[-1] for row in rows[1:]] == sorted((row[-1] for row in rows[1:]), reverse=True)
    assert run("explain", rail, "P1", "--plan", "plan.json", "--out", "plan.json").code == 2
    assert run("explain", rail, "P1", "--set", "fleets.City.max_backorders=0").code == 3


def test_an_unknown_fleet_part_is_refused_before_any_solve(monkeypatch):
    monkeypatch.setattr("optmodels.studies.run.Run.solve", lambda *_: pytest.fail("it solved"))
    with pytest.raises(optmodels.InputError, match=r'no part "P11"\. Did you mean "P1"'):
        optmodels.explain(document("rail"), "P11")


def test_a_solved_fleet_plan_is_explained_alike_when_it_is_given():
    solved = optmodels.solve(rail := optmodels.load(document("rail")))
    reasons = {optmodels.explain(rail, row["part"], solved).decided_by for row in solved.plan}
    assert reasons == {"limit"}


def test_a_fleet_plans_old_shadow_prices_are_not_used_for_other_prices(depot):
    content = depot({}, {"price": 300})
    solved = optmodels.solve(content)
    now, dearer = (
        optmodels.explain(content, "P1", solved, set={"parts.price*": factor}) for factor in (1, 10)
    )
    assert dearer.shorter_repair["worth"] == pytest.approx(10 * now.shorter_repair["worth"])


def test_handling_counts_in_what_one_more_fleet_spare_costs(depot):
    content = depot({"price": 1}, {}, handling_cost=50)
    price = optmodels.solve(content).limits[0]["shadow_price"]
    found = optmodels.explain(content, "P1")
    more = found.steps[3]
    assert more["net_gain"] == pytest.approx(price * more["backorders_saved"] - 51)
    assert "One more would cost 51 and" in str(found)

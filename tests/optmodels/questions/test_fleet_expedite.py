import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import poisson

import optmodels
from benchmarks.daily_review import runs
from evaluators import DemandProcess, DualIndexEvaluator
from optmodels.examples.catalogue import document, example_paths

RAIL = example_paths()["rail"]


@pytest.fixture(scope="module")
def plan():
    return optmodels.solve(RAIL)


def orders_of(**counts):
    return [{"order": f"{part}-{n}", "part": part} for part in counts for n in range(counts[part])]


def with_prices(rows, content, **prices):
    """A stored result of these rows, at these shadow prices."""
    stored = optmodels.evaluate(content, rows).to_dict()
    for limit in stored["limits"]:
        limit["shadow_price"] = prices[limit["kind"]]
    return stored


def test_the_excess_over_the_threshold_is_rushed_oldest_first_and_best_first(plan):
    thresholds = {row["part"]: row["thresholds"] for row in plan.plan}
    orders = orders_of(P3=thresholds["P3"]["all"] + 3, P2=2, P1=12, P6=1)
    for day, order in enumerate(orders):
        order |= {"opened": f"{28 - day % 20}.11.2026", "status": "waiting"}
    orders.append({"order": "busy", "part": "P3", "status": "In Work", "opened": "1.1.2026"})
    for state in (None, "overhaul"):
        found = optmodels.expedite(RAIL, plan, orders, state=state)
        rushed = [order for order in found if order["expedite"]]
        for part, waiting in {"P2": 2, "P1": 12}.items():
            excess = max(waiting - thresholds[part][state or "calm"], 0)
            assert sum(order["part"] == part for order in rushed) == excess
        last = [order["order"] for order in orders if order["order"].startswith("P3")][:-4:-1]
        assert [order["order"] for order in rushed if order["part"] == "P3"] == last
        ratios = [order["gain"] / order["load"] for order in rushed]
        assert (ratios, rushed) == (sorted(ratios, reverse=True), found.orders[: len(rushed)])
        assert len(found.orders) == len(orders)
        for shop in found.shops:
            assert shop["load"] == sum(o["load"] for o in rushed if o["shop"] == shop["shop"])
        assert ("assumed to be in its usual state, calm" in str(found)) == (state is None)


@pytest.mark.parametrize("state", [0, 1])
def test_a_gain_is_the_fall_in_the_relative_value_of_value_iteration(state):
    process = DemandProcess([1, 5], [[-0.02, 0.02], [0.1, -0.1]])
    best = DualIndexEvaluator(process, 5, 2).value_iteration(12, 30.0, 4.0)
    names = ["calm", "busy"]
    content = {
        "settings": {"max_backorders": 1, "max_load": 1},
        "parts": [{"part": "A", "price": 1, "lead_time": 5, "expedited_lead_time": 2}],
        "demand_states": [
            {"part": "A", "state": n, "rate": r} for n, r in zip(names, [1, 5], strict=True)
        ],
        "transitions": [
            {"part": "A", "from": "calm", "to": "busy", "rate": 0.02},
            {"part": "A", "from": "busy", "to": "calm", "rate": 0.1},
        ],
    }
    rows = [
        {"part": "A", "stock": 12, "thresholds": dict(zip(names, best.thresholds, strict=True))}
    ]
    stored = with_prices(rows, content, backorders=30.0, load=4.0)
    found = optmodels.expedite(content, stored, orders_of(A=20), state=names[state])
    falls = np.diff(best.relative_values[:21, state])[::-1]
    assert found.orders.columns["gain"] == pytest.approx(falls, rel=1e-5)
    assert found.orders.columns["expedite"] == (falls >= 4).tolist()


@pytest.mark.parametrize("threshold", [0, 3, "never"])
def test_a_gain_counts_unmet_demand_where_a_fill_rate_is_asked(depot, threshold):
    """Against the Poisson equation of the birth and death chain, solved as it stands."""
    content = depot({"lead_time": 3, "expedited_lead_time": 1}, max_load=1)
    content["settings"] |= {"max_backorders": None, "min_fill_rate": 0.9}
    rows = [{"part": "P1", "stock": 6, "thresholds": threshold}]
    stored = with_prices(rows, content, fill_rate=500.0, load=7.0)
    levels = np.arange(60)
    inflow = 1.5 * (levels < (59 if threshold == "never" else threshold))
    generator = np.diag(inflow[:-1], 1) + np.diag(levels[1:] / 2, -1)
    generator -= np.diag(generator.sum(axis=1))
    costs = 500 * poisson.sf(5 - levels, 1.5) + 7 * (1.5 - inflow)
    values = np.linalg.solve(np.c_[-np.ones(60), generator[:, 1:]], -costs)
    falls = np.diff(np.r_[0, values[1:10]])[::-1]
    found = {o["order"]: o["gain"] for o in optmodels.expedite(content, stored, orders_of(P1=9))}
    assert [found[f"P1-{n}"] for n in range(9)] == pytest.approx(falls, rel=1e-6)


def test_following_the_list_each_day_gives_the_plans_backorders_and_load(depot):
    """A rushed repair starts up to a day late, and some start by themselves meanwhile."""
    times = {"lead_time": 8, "expedited_lead_time": 2}
    content = depot(times | {"demand_rate": 0.6}, times | {"demand_rate": 0.3}, max_load=0.25)
    solved = optmodels.solve(content, set={"max_backorders": 0.5})
    late = optmodels.evaluate(
        content, solved, set={"parts.lead_time": 8 + 1 / 7, "parts.expedited_lead_time": 2 + 1 / 7}
    )
    backorders, load = runs(content, solved, 1 / 7, 25_000, 2).mean(axis=0).sum(axis=0)
    assert 0.97 * solved.measures["backorders"] < backorders < 1.03 * late.measures["backorders"]
    assert load == pytest.approx(solved.measures["expedited_rate"], rel=0.07)
    never = [row | {"thresholds": "never"} for row in solved.plan]
    assert optmodels.evaluate(content, never).measures["backorders"] > 2 * backorders


def test_unknown_parts_and_more_orders_than_spares_are_named(run, plan):
    plan.save("plan.xlsx")
    rows = [f"{order['order']};{order['part']};waiting" for order in orders_of(P2=40, p6=1, Q7=1)]
    Path("orders.csv").write_text("\n".join(["Work order;Part no.;Status", *rows]))
    flags = ["--plan", "plan.xlsx", "--orders", "orders.csv", "--out", "list.xlsx"]
    code, out, _ = run("expedite", RAIL, *flags, "--json")
    orders, err = json.loads(out)["orders"], " ".join(json.loads(out)["warnings"])
    assert (code, len(orders)) == (0, 42)
    assert 'orders.csv, row 43, column "Part no."' in err
    assert 'Q7-0 ("Q7")' in err
    assert "P2 (40 orders" in err
    assert "P6" not in err
    assert [orders[-1][key] for key in ("part", "expedite", "why")] == ["Q7", False, "unknown part"]
    assert run("expedite", RAIL, *flags, "--out", "orders.csv").code == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("order,part\n1,P1\n1,P2", 'row 3, column "order".*also in row 2'),
        ("order,part\n1,P1\n2,", 'row 3, column "part".*blank'),
        ("order,part,status\n1,P1,lost", 'row 2, column "status".*"waiting" or "in work"'),
        ("order,part,opened\n1,P1,soon", 'row 2, column "opened".*not a date'),
        ("order,part,state\n1,P1,storm", 'row 2, column "state".*"calm" and "overhaul"'),
        ("order,part,state\n1,P1,calm\n2,P1,overhaul", 'row 3, column "state".*says "calm"'),
        ("ticket,part\n1,P1", 'column "order".*missing'),
    ],
)
def test_a_bad_order_is_refused_by_row_and_column(plan, tmp_path, text, words):
    (file := tmp_path / "orders.csv").write_text(text)
    with pytest.raises(optmodels.InputError, match=words):
        optmodels.expedite(RAIL, plan, file)


def test_a_quiet_morning_a_fixed_lead_time_and_another_model(plan, depot, tmp_path):
    (file := tmp_path / "orders.csv").write_text("order,part\n")
    for nothing in (file, []):
        found = optmodels.expedite(RAIL, plan, nothing)
        assert (found.to_dict()["orders"], "no open orders" in str(found)) == ([], True)
    (order,) = optmodels.expedite(depot({}), optmodels.solve(depot({})), orders_of(P1=1))
    assert (order["expedite"], order["why"]) == (False, "cannot be expedited")
    with pytest.raises(optmodels.InputError, match="does not expedite"):
        optmodels.expedite(document("mines"), [], [])
    with pytest.raises(optmodels.InputError, match='No part has a demand state "storm"'):
        optmodels.expedite(RAIL, plan, orders_of(P1=1), state="storm")


def test_an_order_of_several_units_counts_each_and_the_afternoon_is_later(plan):
    threshold = plan.plan[2]["thresholds"]["all"]
    orders = [
        {"order": "A", "part": "P3", "qty": threshold, "opened": "3/14/2026 1:00 PM"},
        {"order": "B", "part": "P3", "qty": 2, "opened": "3/14/2026 9:00 AM"},
    ]
    found = optmodels.expedite(RAIL, plan, orders)
    assert [order["order"] for order in found if order["expedite"]] == ["B/1", "B/2"]

"""Obsolete and superseded parts, against the same problem written without them."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.stats import poisson

import optmodels
from optmodels.examples.catalogue import example_paths
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.registry import MODELS
from tests.awkward import seeds

FLEETS = [
    {"fleet": "A", "max_backorders": 0.2, "assets": 10, "utilisation": "60 FH/week"},
    {"fleet": "B", "max_backorders": 0.3, "assets": 5, "utilisation": "40 FH/week"},
]
VALVE = {"part": "Valve", "price": 8, "lead_time": 3, "demand_rate": 1}
OLD = {"part": "Old", "price": 70, "lead_time": 9, "owned": 2, "superseded_by": "New"}
NEW = {"part": "New", "price": 100, "lead_time": 4, "owned": 1}
GONE = {"part": "Gone", "price": 100, "lead_time": 3, "owned": 2, "obsolete": "yes"}


def depot(*parts, **settings):
    settings = {"time_unit": "week", "max_backorders": 0.1, **settings}
    return {"settings": settings, "parts": [*parts, VALVE]}


def weeks(*quantities):
    return {f"2025-W{week:02}": quantity for week, quantity in enumerate(quantities, 1)}


def by_part(result, column):
    return {row["part"]: row[column] for row in result.plan}


def faults(content):
    with pytest.raises(optmodels.InputError) as caught:
        optmodels.load(content)
    return [(fault.row, fault.column, fault.message) for fault in caught.value.faults]


@pytest.mark.parametrize("method", ["column-generation", "restricted-master", "greedy", "per-part"])
def test_an_obsolete_part_is_not_bought_and_its_backorders_count(method):
    result = optmodels.solve(depot(GONE | {"demand_rate": 1}, max_backorders=1.3), method)
    counts = np.arange(60)
    by_stock = (counts - counts[:, None]).clip(0) @ poisson.pmf(counts, 3)
    assert by_part(result, "backorders")["Gone"] == pytest.approx(by_stock[2])
    assert by_part(result, "buy") == {"Gone": 0, "Valve": np.argmax(by_stock[2] + by_stock <= 1.3)}
    unreachable = optmodels.solve(depot(GONE | {"demand_rate": 1}), method)
    assert unreachable.status == "infeasible"
    assert 'Part "Gone" is obsolete' in unreachable.warnings[-1]


@pytest.mark.parametrize("demand", [{"demand_rate": 1}, weeks(2, 0, 1), weeks(0, 0, 0)])
@pytest.mark.parametrize("scrap_rate", [0.05, 1])
def test_an_obsolete_part_that_is_used_up_is_refused(demand, scrap_rate):
    """Its stock would run out, so no long-run service may be promised."""
    used_up = GONE | {"scrap_rate": scrap_rate, "purchase_lead_time": 3} | demand
    [(row, column, message)] = faults(depot(used_up))
    assert (row, column) == (1, "obsolete")
    assert "obsolete_demand=ignore" in message
    unneeded = optmodels.evaluate(depot(used_up, obsolete_demand="ignore"))
    assert by_part(unneeded, "backorders")["Gone"] == 0


def test_an_obsolete_consumable_is_refused_only_where_it_has_or_inherits_demand():
    consumable = {"obsolete": "yes", "scrap_rate": 1, "purchase_lead_time": 3}
    optmodels.load(depot(GONE | consumable | {"demand_rate": 0}))
    optmodels.load(depot(OLD | consumable | {"demand_rate": 1}, NEW))
    [(row, column, _)] = faults(depot(OLD | {"demand_rate": 1}, NEW | consumable))
    assert (row, column) == (2, "obsolete")


def test_no_budget_frontier_old_plan_or_constraint_buys_an_obsolete_part():
    def many(model):
        model.many = pyo.Constraint(expr=model.buy["Gone"] + model.buy["Valve"] >= 60)

    content = depot(GONE | {"demand_rate": 1, "price": 1}, max_backorders=1.3)
    old = optmodels.solve(content, set={"parts.obsolete": "no"})
    assert by_part(old, "buy")["Gone"] > 0
    for result in (
        optmodels.solve(content, set={"budget": 1000}),
        optmodels.solve(content, from_=old, gap=0.9),
        optmodels.solve(content, extend=many),
        *optmodels.frontier(content, 3).points,
    ):
        assert by_part(result, "stock")["Gone"] == 2
    assert any("marked obsolete" in each for each in optmodels.evaluate(content, old).warnings)
    assert optmodels.explain(content, "Gone").decided_by == "obsolete"


@pytest.mark.parametrize("demand", [{"demand_rate": 1}, {"mtbf": "9 weeks"}, weeks(3, 0, 4), {}])
def test_ignoring_obsolete_demand_plans_as_if_the_part_were_not_there(demand):
    gone = GONE | demand | {"min_fill_rate": 0.99}
    result = optmodels.solve(depot(gone, obsolete_demand="ignore", assets=9))
    assert by_part(result, "buy") == {"Gone": 0} | by_part(optmodels.solve(depot()), "buy")
    assert by_part(result, "fitted_demand")["Gone"] == 0


def test_an_obsolete_part_that_misses_its_own_fill_rate_is_named():
    result = optmodels.solve(
        depot(GONE | {"demand_rate": 1, "min_fill_rate": 0.9}, max_backorders=9)
    )
    assert result.status == "infeasible"
    assert 'part "Gone", which is obsolete' in result.warnings[-1]


@pytest.mark.parametrize("parts", [[GONE], [OLD, NEW]])
def test_a_min_stock_that_would_have_to_be_bought_is_a_fault(parts):
    def pinned(least):
        return depot(parts[0] | {"demand_rate": 1, "min_stock": least}, *parts[1:])

    assert [fault[:2] for fault in faults(pinned(3))] == [(1, "min_stock")]
    optmodels.load(pinned(2))


OVERHAUL = {"overhaul_interval": 50, "overhaul_duration": 10}


@pytest.mark.parametrize(
    ("old", "new", "together"),
    [
        ({"demand_rate": 1}, {"demand_rate": 0.5}, {"demand_rate": 1.5}),
        ({"demand_rate": 1, "obsolete": "yes"}, {}, {"demand_rate": 1}),
        ({}, {"demand_rate": 1}, {"demand_rate": 1}),
        (
            {"demand_rate": 1, "variance_to_mean": 5},
            {"demand_rate": 3},
            {"demand_rate": 4, "variance_to_mean": 2},
        ),
        ({"mtbf": "600 FH", "quantity": 2}, {"demand_rate": 0}, {"demand_rate": 2}),
        ({"mtbf": "600 FH"}, {"mtbf": "20 weeks"}, {"demand_rate": 1.5}),
        (weeks(3, 1, 0, 0), weeks(0, 1, 2, 1), weeks(3, 2, 2, 1)),
        (weeks(3, 1, 0, 2), {"demand_rate": 0}, weeks(3, 1, 0, 2)),
        ({"demand_rate": 1}, weeks(0, 0, 0, 0), {"demand_rate": 1}),
        ({"demand_rate": 1, **OVERHAUL}, {"demand_rate": 1}, {"demand_rate": 2, **OVERHAUL}),
        ({"demand_rate": 1, "criticality": 2.5}, {}, {"demand_rate": 1, "criticality": 2.5}),
    ],
)
def test_a_successor_is_planned_with_the_demand_and_stock_of_both(old, new, together):
    terms = {"assets": 10, "utilisation": "60 FH/week", "beyond_history": "allow"}
    result = optmodels.solve(depot(OLD | old, NEW | new, obsolete_demand="ignore", **terms), gap=0)
    expected = optmodels.solve(depot(NEW | together | {"owned": 3}, **terms), gap=0)
    for column in ("stock", "buy", "backorders", "fitted_demand"):
        assert by_part(result, column) == pytest.approx({"Old": 0} | by_part(expected, column))


def test_demand_states_go_to_the_successor():
    def with_states(content, part):
        states = [{"part": part, "state": s, "rate": r} for s, r in (("calm", 0.2), ("busy", 2))]
        moves = [{"from": "calm", "to": "busy"}, {"from": "busy", "to": "calm"}]
        moves = [{"part": part, "rate": 0.1} | each for each in moves]
        return content | {"demand_states": states, "transitions": moves}

    result = optmodels.solve(with_states(depot(OLD, NEW), "Old"))
    expected = optmodels.solve(with_states(depot(NEW | {"owned": 3}), "New"))
    assert by_part(result, "stock") == {"Old": 0} | by_part(expected, "stock")
    clash = faults(with_states(depot(OLD, NEW | {"demand_rate": 1}), "Old"))
    assert [fault[:2] for fault in clash] == [(1, "superseded_by")]


def test_a_chain_is_followed_to_its_end_and_a_part_may_name_itself():
    chain = [
        OLD | {"part": f"V{n}", "superseded_by": f"V{min(n + 1, 5)}", "demand_rate": 0.1}
        for n in (3, 0, 5, 1, 4, 2)
    ]
    result = optmodels.solve(depot(*chain))
    assert {part: stock for part, stock in by_part(result, "stock").items() if stock}.keys() == {
        "V5",
        "Valve",
    }
    assert by_part(result, "stock")["V5"] - by_part(result, "buy")["V5"] == 12
    assert by_part(result, "fitted_demand")["V5"] == pytest.approx(0.6)
    assert optmodels.explain(depot(*chain), "V0").decided_by == "superseded_by"


def test_open_orders_of_a_superseded_part_wait_in_its_successors_queue():
    content = depot(OLD | {"demand_rate": 1}, NEW | {"expedited_lead_time": 1}, max_load=0.3)
    plan = optmodels.solve(content)
    threshold = by_part(plan, "thresholds")["New"]["all"]
    orders = [{"order": f"R{n}", "part": ("Old", "New")[n % 2]} for n in range(threshold + 2)]
    assert sum(order["expedite"] for order in optmodels.expedite(content, plan, orders)) == 2


def test_a_floor_on_stock_is_not_met_with_a_superseded_part():
    content = depot(OLD | {"demand_rate": 1, "price": 1}, NEW)
    content["limits"] = [{"limit": "shelf", "measure": "stock", "at_least": 40}]
    assert by_part(optmodels.solve(content), "stock")["Old"] == 0


@pytest.mark.parametrize(
    ("old", "new", "row", "column", "words"),
    [
        ({"demand_rate": 1}, {"superseded_by": "Old"}, 1, "superseded_by", "Old -> New -> Old"),
        (weeks(1, 2), {"demand_rate": 1}, 1, "superseded_by", "cannot be added"),
        ({"demand_rate": 1}, {"max_stock": 2}, 2, "max_stock", "that it supersedes"),
        ({}, {}, 2, "demand_rate", "demand is missing"),
        (
            {"demand_rate": 1, **OVERHAUL},
            OVERHAUL | {"overhaul_duration": 5},
            1,
            "overhaul_interval",
            "only one",
        ),
    ],
)
def test_a_supersession_that_cannot_be_applied_is_a_fault_in_its_row(old, new, row, column, words):
    (fault,) = faults(depot(OLD | old, NEW | new, assets=10))
    assert fault[:2] == (row, column)
    assert words in fault[2]


def common_parts(random):
    """Five parts, each in one fleet or both, by rows of `uses` or by repeated rows."""
    parts, uses, by_history = [], [], random.random() < 0.3
    for number in range(5):
        part = NEW | {"part": f"P{number}"}
        fleets, is_repeated = random.choice(["A", "B", "AB"]), random.random() < 0.4
        form = "history" if by_history else random.choice(["rate", "mtbf", "mtbf", "total"])
        if form == "mtbf":
            part["mtbf"] = random.choice(["900 FH", "900 FH", "30 weeks"])
        part |= OVERHAUL if random.random() < 0.15 else {}
        rows = [{"fleet": fleet, "quantity": int(random.integers(1, 4))} for fleet in fleets]
        for row in rows if form == "rate" or (form == "total" and is_repeated) else ():
            row["demand_rate"] = random.choice([0, 0.3, 1])
        if is_repeated:
            parts += [part | row | weeks(*random.integers(1, 4, 3 * by_history)) for row in rows]
        else:
            part |= weeks(*random.integers(1, 4, 3 * by_history))
            parts.append(part | ({"demand_rate": 0.7} if form == "total" else {}))
            uses += [{"part": part["part"]} | row for row in rows]
    settings = {"time_unit": "week", "fit": "poisson"}
    return {"settings": settings, "fleets": FLEETS, "parts": parts, "uses": uses}


def demand_by_fleet(problem):
    """The mean demand by part and fleet, overhauls included."""
    instance, found = FleetInstance.of(problem), np.zeros((5, 2))
    np.add.at(found, (instance.uses.part, instance.uses.fleet), instance.use_demand)
    return found


@pytest.mark.parametrize("seed", seeds(25))
def test_each_fleet_keeps_its_demand_and_draws_it_from_the_successor(seed):
    random = np.random.default_rng(seed)
    content = common_parts(random)
    expected = demand_by_fleet(optmodels.load(content))
    for number in range(4):
        if random.random() < 0.6:
            heir = int(random.integers(number + 1, 5))
            expected[heir], expected[number] = expected[heir] + expected[number], 0
            for row in content["parts"]:
                row |= {"superseded_by": f"P{heir}"} if row["part"] == f"P{number}" else {}
    problem = optmodels.load(content)
    assert demand_by_fleet(problem) == pytest.approx(expected)
    assert demand_by_fleet(MODELS["fleet"].prepare(problem)) == pytest.approx(expected)


def pool(parts, demand, **settings):
    return {
        "settings": {"model": "pooling", "time_unit": "week", "max_wait": 0.2, **settings},
        "sites": [{"site": "X"}, {"site": "Y"}],
        "lanes": [{"from": "X", "to": "Y", "time": 0.3}],
        "parts": [{"holding_cost": 1, "resupply_time": 3} | part for part in parts],
        "demand": [
            dict(zip(("part", "site", "rate", "owned"), row, strict=True)) for row in demand
        ],
    }


def test_a_pool_hands_demand_and_stock_to_the_successor_site_by_site():
    parts = [{"part": "Old", "superseded_by": "New"}, {"part": "New"}]
    rows = [("Old", "X", 0.3, 1), ("Old", "Y", 0.1, 6), ("New", "X", 0.2, 1)]
    result = optmodels.solve(pool(parts, rows))
    expected = optmodels.solve(pool(parts[1:], [("New", "X", 0.5, 2), ("New", "Y", 0.1, 6)]))
    assert list(result.plan.columns["stock"]) == [0, 0, *expected.plan.columns["stock"]]
    assert result.objective == pytest.approx(expected.objective)


def test_a_pool_buys_no_obsolete_part():
    parts = [{"part": "Gone", "obsolete": "yes"}, {"part": "New"}]
    rows = [("Gone", "X", 0.3, 1), ("New", "X", 0.3, 0)]
    assert 'Part "Gone" is obsolete' in optmodels.solve(pool(parts, rows)).warnings[-1]
    for settings in ({"max_wait": 2}, {"obsolete_demand": "ignore"}):
        stock = list(optmodels.solve(pool(parts, rows, **settings)).plan.columns["stock"])
        assert stock[:2] == [1, 0]


@pytest.mark.slow
def test_a_large_pool_proves_that_an_obsolete_part_puts_its_limit_out_of_reach():
    result = optmodels.solve(example_paths()["airports"], set={"parts.DME-115.obsolete": "yes"})
    assert result.status == "infeasible"
    assert 'Part "DME-115" is obsolete' in result.warnings[-1]

"""`pack_size`, `min_order`, `min_fill_rate` and `max_cover` on a network, as a user meets them."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import poisson

import optmodels
from evaluators.echelon import long_run
from optmodels.models.echelon import instance
from tests.awkward import seeds

SITES = [
    {"site": "A", "parent": "D", "ship_time": 3},
    {"site": "D"},
    {"site": "B", "parent": "D", "ship_time": 5},
]
"""The depot is not the first row, so the network's order is not the file's."""
MOST = 4
"""The `max_stock` at each site in the problems that are enumerated."""


def network_of(*parts, stock=None, **settings):
    """Unless `stock` says otherwise, each part has a demand of 0.1 a day at both bases."""
    parts = [
        {"part": n, "price": 5, "repair_time": 10, **p} for n, p in zip("PQR", parts, strict=False)
    ]
    usual = [{"part": p["part"], "site": s, "demand_rate": 0.1} for p in parts for s in "AB"]
    settings = {"model": "echelon", "time_unit": "day", **settings}
    return {"settings": settings, "sites": SITES, "parts": parts, "stock": stock or usual}


def drawn(random):
    def sometimes(chance, **cells):
        return cells if random.random() < chance else {}

    parts, stock = [], []
    for name in "PQ":
        part = {"price": int(random.integers(1, 20))}
        part |= sometimes(0.6, pack_size=int(random.integers(2, 5)))
        part |= sometimes(0.3, min_order=int(random.integers(3, 7)))
        parts.append(part | sometimes(0.6, min_fill_rate=random.choice([0.5, 0.8, 0.95])))
        for site in "DAB":
            row = {
                "part": name,
                "site": site,
                "max_stock": MOST,
                "owned": int(random.random() < 0.3),
            }
            stock.append(row | {"demand_rate": random.choice([0.03, 0.08]) * (site != "D")})
    return network_of(*parts, stock=stock, **sometimes(0.5, max_cover=random.choice([45, 70])))


def allowed_plans(problem):
    """The cost and the backorders of every plan that keeps the parts' own rules."""
    network, tables = instance.EchelonInstance(optmodels.load(problem)).network, []
    for number, part in enumerate(problem["parts"]):
        rows = problem["stock"][3 * number : 3 * number + 3]
        owned, rate = (np.array([row[name] for row in rows]) for name in ("owned", "demand_rate"))
        stock = np.array(list(product(*(range(least, MOST + 1) for least in owned))))
        service = long_run.service(network.subset(np.full(len(stock), number)), stock, "exact")
        bought = stock.sum(axis=1) - owned.sum()
        covered = max(rate.sum() * problem["settings"].get("max_cover", np.inf) + 1e-9, 1)
        is_order = (bought % part.get("pack_size", 1) == 0) & (bought >= part.get("min_order", 0))
        is_allowed = (bought == 0) | (is_order & (stock.sum(axis=1) <= covered))
        is_allowed &= (1 - service.unfilled[:, 1:] >= part.get("min_fill_rate", 0) - 1e-12).all(1)
        table = np.column_stack([part["price"] * bought, service.waiting.sum(axis=1)])
        tables.append(table[is_allowed])
    return (tables[0][:, None] + tables[1]).reshape(-1, 2).T


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(5))
def test_the_best_plan_under_the_parts_rules_equals_brute_force(seed):
    problem = drawn(np.random.default_rng(seed))
    cost, backorders = allowed_plans(problem)
    for setting, level, best in (
        ("max_backorders", 0.15, cost[backorders <= 0.15].min(initial=np.inf)),
        ("budget", 120, backorders[cost <= 120].min(initial=np.inf)),
    ):
        result = optmodels.solve(problem, set={setting: level}, gap=0)
        if best == np.inf:
            assert result.status == "infeasible"
        else:
            assert (result.status, result.objective) == ("optimal", pytest.approx(best))


def test_a_fill_rate_alone_gives_the_poisson_quantile_at_each_base():
    """With an empty depot, a base's pipeline is Poisson over the repair and the shipment."""
    problem = network_of({"min_fill_rate": 0.95}, {})
    problem["stock"].append({"part": "P", "site": "D", "max_stock": 0})
    result = optmodels.solve(problem, gap=0)
    rows = {row["site"]: row for row in result.plan if row["part"] == "P"}
    for site, pipeline in (("A", 1.3), ("B", 1.5)):
        assert rows[site]["stock"] == poisson.ppf(0.95, pipeline) + 1
        assert rows[site]["fill_rate"] == pytest.approx(
            poisson.cdf(rows[site]["stock"] - 1, pipeline)
        )
    assert rows["D"]["fill_rate"] is None
    assert "No limit asks for 1 part (Q): none is bought." in result.warnings


def test_a_given_plan_is_held_to_the_fill_rates_and_warned_of_its_purchases():
    problem = network_of({"min_fill_rate": 0.95, "pack_size": 4}, {"min_order": 9}, max_cover=20)
    plan = [{"part": p, "site": "A", "stock": stock} for p, stock in (("P", 3), ("Q", 5))]
    result = optmodels.evaluate(problem, plan)
    assert (result.status, result.limits[-1]["value"]) == ("violated", 1)
    for words in (
        "min_fill_rate is not met for 1 part (P)",
        "no whole number of packs for 1 part (P)",
        "less than the min_order for 1 part (Q)",
        "beyond max_cover for 1 part (Q)",
    ):
        assert any(words in warning for warning in result.warnings), words
    assert optmodels.simulate(problem, plan, runs=3, length=2000).status == "violated"


def test_a_fill_rate_that_the_approximation_overstates_is_repaired(monkeypatch):
    """The search is made to use VARI-METRIC, and the level lies between its value and the truth."""
    monkeypatch.setattr(instance, "MOST_SEARCHED_EXACTLY", 0)
    stock = [{"part": "P", "site": "A", "demand_rate": 0.3}]
    stock += [{"part": "P", "site": "D", "min_stock": 5, "max_stock": 5}]
    network = instance.EchelonInstance(optmodels.load(network_of({}, stock=stock))).network
    rough, true = (
        1 - long_run.service(network, np.array([[5, 7, 0]]), name).unfilled[0, 1]
        for name in ("vari-metric", "exact")
    )
    problem = network_of({"min_fill_rate": (rough + true) / 2}, stock=stock)
    unchecked = optmodels.solve(problem, set={"evaluator": "vari-metric"})
    assert unchecked.plan[0]["stock"] == 7
    assert "By the exact law this plan misses Parts below" in unchecked.warnings[0]
    assert optmodels.solve(problem).plan[0]["stock"] == 8


def test_a_fill_rate_under_bursts_holds_in_an_independent_simulation():
    stock = [{"part": "P", "site": s, "demand_rate": 0.1, "variance_to_mean": 3} for s in "AB"]
    problem = network_of({"min_fill_rate": 0.9, "pack_size": 3}, stock=stock)
    result = optmodels.solve(problem, gap=0.01)
    assert (result.evaluator, sum(row["buy"] for row in result.plan) % 3) == ("simulation", 0)
    seen = optmodels.simulate(problem, result, runs=5, length=2e5)
    assert min(row["fill_rate"] for row in seen.plan if row["site"] != "D") > 0.9


def test_a_fill_rate_that_the_history_cannot_support_is_refused_with_one_that_it_can():
    problem = network_of({"min_fill_rate": 1 - 1e-7}, evaluator="vari-metric") | {"stock": []}
    problem["history"] = [
        {"part": "P", "site": "A", "period": f"2024-{month:02}", "quantity": int(month == 5)}
        for month in range(1, 13)
    ]
    refused = optmodels.solve(problem)
    assert refused.status == "infeasible"
    looser = refused.measures["supported_targets"]
    assert list(looser) == ["parts.min_fill_rate"]
    assert 0 < optmodels.solve(problem, set=looser).objective <= 5 * (3 * 1 + 5)


@pytest.mark.parametrize(
    ("part", "settings", "words"),
    [
        ({"min_fill_rate": 1}, {}, 'min_fill_rate of 100% of part "P"'),
        ({"min_fill_rate": 0.99}, {"max_cover": 10}, 'part "P" together with max_cover'),
        ({"min_fill_rate": 0.9}, {"budget": 5}, "does not buy what the parts' min_fill_rate takes"),
        ({"pack_size": 9}, {"max_cover": 40, "max_backorders": 1}, "max_cover or pack_size"),
    ],
)
def test_a_rule_that_no_plan_can_keep_is_named(part, settings, words):
    result = optmodels.solve(network_of(part, **settings))
    assert result.status == "infeasible"
    assert words in result.warnings[-1]


@pytest.mark.parametrize(
    ("part", "settings"),
    [
        ({"pack_size": 2}, {}),
        ({"min_order": 2}, {}),
        ({"min_fill_rate": 0.5}, {}),
        ({}, {"max_cover": 99}),
    ],
)
def test_the_search_for_a_contract_refuses_a_rule_that_it_cannot_obey(network, part, settings):
    terms = {"horizon": 100, "interval_availability": 0.9, "confidence": 0.9}
    with pytest.raises(optmodels.InputError, match=f"cannot obey {next(iter(part | settings))}"):
        optmodels.solve(network([(1, 1)], {"mtbf": 50} | part, **terms, **settings))


def test_a_sub_parts_fill_rate_and_a_pack_that_fits_no_pin_are_faults(network):
    parts = {"mtbf": 50, "pack_size": 5}, {"parent": "P0", "share": 0.5, "min_fill_rate": 0.9}
    pins = [{"part": "P0", "site": site, "min_stock": 1, "max_stock": 2} for site in ("D", "B0")]
    with pytest.raises(optmodels.InputError) as refusal:
        optmodels.load(network([(1, 1)], *parts) | {"stock": pins})
    found = [(fault.row, fault.column) for fault in refusal.value.faults]
    assert found == [(1, "pack_size"), (2, "min_fill_rate")]


def test_an_exports_order_columns_are_read_without_a_question():
    part = {"Pack size": 4, "MOQ": 6, "Min fill rate": "90%"}
    parts = optmodels.load(network_of(part, max_cover="1 year")).tables["parts"]
    read = [parts.numbers(name)[0] for name in ("pack_size", "min_order", "min_fill_rate")]
    assert read == [4, 6, 0.9]


@pytest.mark.parametrize(
    ("part", "settings", "rule", "step"),
    [
        ({"pack_size": 3}, {"max_backorders": 0.2}, "pack_size", 3),
        ({"min_fill_rate": 0.95}, {"max_backorders": 9}, "min_fill_rate", 1),
        ({}, {"budget": 99, "max_cover": 20}, "max_cover", 1),
    ],
)
def test_explain_names_the_rule_that_decides_a_parts_total(part, settings, rule, step):
    explanation = optmodels.explain(network_of(part, **settings), "P")
    assert explanation.decided_by == rule
    assert set(np.diff([row["stock"] for row in explanation.steps])) == {step}

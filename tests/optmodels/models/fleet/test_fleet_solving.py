"""Awkward problems have answers, which closed forms and brute force confirm."""

import itertools

import numpy as np
import pytest
from scipy import stats

import optmodels

RUSH = {"expedited_lead_time": 0.5}


def poisson_backorders(mean, stock):
    counts = np.arange(200)
    return stats.poisson.pmf(counts, mean) @ np.maximum(counts - stock, 0)


def least_stock(mean, limit):
    return next(stock for stock in range(99) if poisson_backorders(mean, stock) <= limit)


def column(result, name):
    return [row[name] for row in result.plan]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("cells", [{"demand_rate": 0}, {"lead_time": 0}])
@pytest.mark.parametrize("limit", [0, 0.1])
def test_without_demand_or_lead_time_nothing_is_needed(depot, cells, limit):
    result = optmodels.solve(depot(cells, max_backorders=limit))
    assert (result.status, result.objective, column(result, "stock")) == ("optimal", 0, [0])


def test_owned_stock_that_meets_the_limits_costs_nothing(rail):
    result = optmodels.solve(rail, set={"parts.owned": 80})
    assert (result.status, result.objective, result.gap) == ("optimal", 0, 0)


def test_a_resource_that_no_part_uses_is_listed_as_idle(depot):
    document = depot(RUSH | {"resource": "Shop"})
    document["resources"] = [{"resource": name, "max_load": 0.2} for name in ("Spare", "Shop")]
    _, spare, shop = optmodels.solve(document).limits
    assert (spare["name"], spare["value"], spare["shadow_price"]) == ("Spare", 0, 0)
    assert shop["value"] <= 0.2


@pytest.mark.parametrize("rule", ["any", "up-to-stock"])
@pytest.mark.parametrize("load", [0, 1])
def test_a_max_load_of_0_means_never(depot, rule, load):
    """By Palm's theorem the pipeline is then Poisson, whatever the repair time's shape."""
    result = optmodels.solve(depot(RUSH | {"load": load}, max_load=0, thresholds=rule))
    assert column(result, "thresholds") == [{"all": None}]
    assert column(result, "stock") == [least_stock(3, 0.1)]


def test_without_a_max_load_every_repair_is_expedited(depot):
    result = optmodels.solve(depot(RUSH, {"expedited_lead_time": 2, "demand_rate": 0}))
    assert column(result, "thresholds") == [{"all": 0}, {"all": None}]
    assert column(result, "expedited_rate") == pytest.approx([1.5, 0])
    assert column(result, "stock") == [least_stock(0.75, 0.1), 0]
    assert warned(result, "expediting is free")


def test_prices_from_cents_to_millions_give_the_optimum(depot):
    prices = np.array([0.02, 900, 4e6])
    result = optmodels.solve(depot(*({"price": price} for price in prices)), gap=0)
    backorders = [poisson_backorders(3, stock) for stock in range(25)]
    best = min(
        prices @ stocks
        for stocks in itertools.product(range(25), repeat=3)
        if sum(backorders[stock] for stock in stocks) <= 0.1
    )
    assert result.bound == result.objective == pytest.approx(best, abs=0.001)


def test_availability_limits_backorders_by_the_assets(depot):
    result = optmodels.solve(depot({}, max_backorders=None, assets=50, min_availability=0.99))
    assert result.limits[0]["limit"] == pytest.approx(0.5)
    assert column(result, "stock") == [least_stock(3, 0.5)]
    assert result.measures["availability"] >= 0.99


def test_pins_hold_and_the_rest_is_optimised_around_them(depot):
    result = optmodels.solve(depot({"min_stock": 12}, {"max_stock": 5}, {}, max_backorders=0.2))
    left = 0.2 - poisson_backorders(3, 12) - poisson_backorders(3, 5)
    assert column(result, "stock") == [12, 5, least_stock(3, left)]


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"fleets.City.max_backorders": 0}, "City"),
        ({"parts.P1.max_stock": 2, "thresholds": "any"}, "Village"),
    ],
)
def test_a_limit_that_no_plan_meets_is_named(rail, changes, name):
    result = optmodels.solve(rail, set=changes)
    assert result.status == "infeasible"
    assert warned(result, f'fleet "{name}"')


def test_a_budget_buys_the_fewest_backorders_relative_to_each_limit(depot):
    document = depot({"fleet": "A"}, {"fleet": "B", "price": 70}, max_backorders=None, budget=800)
    document["fleets"] = [{"fleet": "A", "max_backorders": 0.1}, {"fleet": "B"}]
    best = min(
        poisson_backorders(3, a) / 0.1 + poisson_backorders(3, (800 - 100 * a) // 70)
        for a in range(9)
    )
    result = optmodels.solve(document, gap=0)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert optmodels.evaluate(document, result).objective == pytest.approx(best)


def test_a_budget_below_the_pins_is_infeasible(depot):
    result = optmodels.solve(depot({"min_stock": 3}, budget=250))
    assert result.status == "infeasible"
    assert warned(result, "budget of 250")


def test_each_point_of_the_frontier_is_the_best_for_its_limit(depot):
    points = optmodels.frontier(depot({}), points=5).points
    limits = [point.limits[0]["limit"] for point in points]
    assert 0.1 in limits
    assert limits == sorted(limits, reverse=True)
    assert [point.objective for point in points] == [100 * least_stock(3, at) for at in limits]


def test_the_frontier_of_a_budget_spends_more_for_fewer_backorders(depot):
    points = optmodels.frontier(depot({}, max_backorders=None, budget=300), points=3).points
    expected = [poisson_backorders(3, stock) for stock in (1, 3, 9)]
    assert [point.objective for point in points] == pytest.approx(expected)

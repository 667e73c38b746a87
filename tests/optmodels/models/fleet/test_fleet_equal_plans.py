"""Parts without a price, and the choice among plans of equal cost, against Poisson sums."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.stats import poisson

import optmodels

COUNTS = np.arange(200)


def backorders(pipeline, stock):
    return float(poisson.pmf(COUNTS, pipeline) @ (COUNTS - stock).clip(0))


def least_stock(pipeline, most_backorders):
    return next(stock for stock in COUNTS if backorders(pipeline, stock) <= most_backorders)


def stocks(result):
    return [row["stock"] for row in result.plan]


@pytest.fixture
def one_free(depot):
    """At a fill rate of 99% the free part takes so much of the limit that P1 needs a fourth."""
    parts = {"price": 1000, "demand_rate": 1}, {"price": 0, "demand_rate": 5}
    return depot(*parts, max_backorders=0.22)


@pytest.mark.parametrize("method", ["column-generation", "restricted-master", "lp-rounding"])
def test_a_free_part_gets_just_the_stock_that_the_cheapest_plan_needs(one_free, method):
    result = optmodels.solve(one_free, method, gap=0)
    assert result.bound <= 3000
    held = stocks(result)[0]
    assert held == 3 or method == "lp-rounding"
    assert stocks(result)[1] == max(least_stock(10, 0.22 - backorders(2, held)), 19)


def test_a_shelf_without_room_for_the_standard_stock_is_no_conflict(one_free):
    one_free["limits"] = [{"limit": "Shelf", "measure": "stock", "at_most": 19}]
    result = optmodels.solve(one_free, gap=0)
    held = next(n for n in range(19) if backorders(2, n) + backorders(10, 19 - n) <= 0.22)
    assert (result.status, stocks(result)) == ("optimal", [held, 19 - held])


def test_a_free_part_fills_a_floor_and_no_more(one_free):
    one_free["limits"] = [{"limit": "Frame", "measure": "buy", "at_least": 500}]
    assert stocks(optmodels.solve(one_free, gap=0)) == [3, 497]


def test_under_a_budget_a_free_part_is_stocked_only_to_within_the_gap(one_free):
    result = optmodels.solve(one_free, set={"budget": 3000}, gap=0.01)
    assert result.bound <= backorders(2, 3) / 0.22 * (1 + 1e-9)
    assert result.gap <= 0.01
    assert stocks(result) == [3, least_stock(10, 0.005 * backorders(2, 3))]


def test_a_free_part_keeps_a_users_constraint(one_free):
    def extend(model):
        model.twice = pyo.Constraint(expr=model.stock["P2"] >= 9 * model.stock["P1"])

    result = optmodels.solve(one_free, extend=extend, gap=0)
    assert (result.status, stocks(result)) == ("optimal", [3, 27])
    assert result.limits[-1]["value"] == result.limits[-1]["limit"]


def test_of_equally_cheap_stocks_the_one_with_the_fewest_backorders_is_taken(depot):
    rates, prices = [0.3, 1.5, 0.8, 1.1], [100, 200, 100, 100]
    parts = [{"demand_rate": r, "price": p} for r, p in zip(rates, prices, strict=True)]
    every = np.array(list(np.ndindex(7, 7, 7, 7)))
    by_part = np.array([[backorders(2 * rate, stock) for stock in range(7)] for rate in rates])
    short = by_part[np.arange(4), every].sum(axis=1)
    for limit in (1.0, 2.5, 4.0, 6.9):
        result = optmodels.solve(depot(*parts, max_backorders=limit), gap=0)
        least = short[every @ prices <= result.objective].min()
        assert result.measures["backorders"] == pytest.approx(least, rel=1e-3)


@pytest.fixture
def well_stocked(depot):
    """Forty parts whose stock meets the limit even if nothing is expedited."""
    rates = np.random.default_rng(0).uniform(0.3, 1.5, 40)
    parts = [{"demand_rate": rate, "owned": 3, "expedited_lead_time": 0.5} for rate in rates]
    return depot(*parts, max_backorders=12, max_load=10)


def test_expediting_that_costs_nothing_is_used(well_stocked):
    result, today = optmodels.solve(well_stocked), optmodels.evaluate(well_stocked)
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.measures["backorders"] == pytest.approx(today.measures["backorders"], rel=2e-3)


def test_no_point_of_a_frontier_is_dominated(well_stocked):
    points = optmodels.frontier(well_stocked, 4, gap=0.02).points
    pairs = [(each.objective, each.measures["backorders"]) for each in points]
    today = 0, optmodels.evaluate(well_stocked).measures["backorders"]
    assert pairs[0][0] == 0
    for pair in pairs:
        assert not any(np.all(np.less_equal(o, pair)) and o != pair for o in [*pairs, today])

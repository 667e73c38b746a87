"""Minimum orders. `test_fleet_mixes.py` holds them to brute force beside all other features."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.stats import poisson

import optmodels
from solvers.portfolio.allowed_stocks import AllowedStocks
from tests.awkward import seeds

COUNTS = np.arange(200)


def depot(gearbox, **settings):
    parts = [
        {"part": "GBX", "price": 50_000, "lead_time": 45, "owned": 2, "demand_rate": 24 / 365},
        {"part": "VLV", "price": 800, "lead_time": 30, "owned": 3, "demand_rate": 36 / 365},
    ]
    parts[0] |= gearbox
    return {"settings": {"max_backorders": 0.1, **settings}, "parts": parts}


def bought(result):
    return [row["buy"] for row in result.plan]


@pytest.mark.parametrize("pack", [1, 2, 5])
@pytest.mark.parametrize("least", [0, 1, 4, 5, 11])
def test_rounding_finds_the_nearest_stock_in_a_list_of_all_that_are_allowed(pack, least):
    listed = [7 + buy for buy in range(-20, 60) if buy % pack == 0 and not 0 < buy < least]
    stock = np.arange(40)
    allowed = AllowedStocks(*(np.full(40, each) for each in (7, pack, least)))
    assert allowed.round_up(stock).tolist() == [min(s for s in listed if s >= n) for n in stock]
    assert allowed.round_down(stock).tolist() == [max(s for s in listed if s <= n) for n in stock]


@pytest.mark.parametrize(
    "method",
    [
        "column-generation",
        "restricted-master",
        "lp-rounding",
        "greedy",
        "per-part",
        "fixed-lead-time",
    ],
)
def test_every_method_buys_the_minimum_order(method):
    result = optmodels.solve(depot({"min_order": 25}), method)
    assert bought(result) == [25, 3]
    assert result.objective == 25 * 50_000 + 3 * 800
    assert (result.bound or 0) <= result.objective


def test_a_minimum_order_is_rounded_up_to_whole_packs():
    assert bought(optmodels.solve(depot({"min_order": 25, "pack_size": 10}))) == [30, 3]


def test_a_part_without_a_price_gets_nothing_or_its_minimum_order():
    assert bought(optmodels.solve(depot({"min_order": 25, "price": 0})))[0] == 25
    assert bought(optmodels.solve(depot({"min_order": 25, "price": 0, "owned": 9})))[0] == 0


def test_a_cap_below_the_minimum_order_leaves_nothing_to_buy():
    result = optmodels.solve(depot({"min_order": 25, "max_stock": 20}))
    assert result.status == "infeasible"
    assert "min_order" in result.warnings[-1]


def test_pins_between_which_no_order_fits_are_a_fault():
    with pytest.raises(optmodels.InputError) as caught:
        optmodels.load(depot({"min_order": 25, "min_stock": 3, "max_stock": 20}))
    assert [(fault.row, fault.column) for fault in caught.value.faults] == [(1, "min_order")]


def test_a_given_plan_below_the_minimum_order_is_evaluated_with_a_warning():
    plan = [{"part": "GBX", "stock": 8}, {"part": "VLV", "stock": 6}]
    result = optmodels.evaluate(depot({"min_order": 25}), plan)
    assert bought(result) == [6, 3]
    assert any("less than the min_order for 1 part (GBX)" in each for each in result.warnings)


def test_an_explanation_steps_over_the_quantities_that_cannot_be_ordered():
    found = optmodels.explain(depot({"min_order": 25}), "GBX")
    assert [step["stock"] for step in found.steps if step["allowed"]] == [2, 27, 28, 29]
    assert found.decided_by == "min_order"


def test_an_old_quantity_below_the_minimum_order_is_not_kept():
    old = optmodels.solve(depot({}))
    assert 0 < bought(old)[0] < 7
    assert bought(optmodels.solve(depot({"min_order": 7}), from_=old, gap=0.5))[0] == 7


@pytest.mark.parametrize("seed", seeds(3))
def test_a_constraint_that_wants_stock_beyond_any_demand_keeps_the_minimum_orders(seed):
    """The master then buys spares that no pricer offers. Brute force gives the optimum."""
    random = np.random.default_rng(seed)
    parts = [
        {
            "part": name,
            "price": int(random.integers(5, 30)),
            "lead_time": 1,
            "demand_rate": 0.5,
            "owned": int(random.choice([0, 2, 30])),
            "min_order": int(random.choice([4, 9, 35])),
            "pack_size": int(random.choice([1, 1, 2])),
            **({"max_stock": int(random.integers(70, 130))} if random.random() < 0.5 else {}),
        }
        for name in "ABC"
    ]
    wanted = int(random.choice([random.integers(36, 42), random.integers(70, 140)]))

    def total(model):
        model.total = pyo.Constraint(expr=sum(model.buy[name] for name in "ABC") >= wanted)

    buys, backorders = [], []
    for part in parts:
        buy = np.arange(
            0, min(part.get("max_stock", 999) - part["owned"], 142) + 1, part["pack_size"]
        )
        buys.append(buy[(buy == 0) | (buy >= part["min_order"])])
        short = (COUNTS - part["owned"] - buys[-1][:, None]).clip(0)
        backorders.append(short @ poisson.pmf(COUNTS, 0.5))
    is_kept = (sum(np.ix_(*buys)) >= wanted) & (sum(np.ix_(*backorders)) <= 0.6)
    cost = sum(part["price"] * buy for part, buy in zip(parts, np.ix_(*buys), strict=True))
    problem = {"settings": {"max_backorders": 0.6}, "parts": parts}
    result = optmodels.solve(problem, extend=total, gap=0)
    assert (result.objective, result.status) == (cost[is_kept].min(), "optimal")
    assert all(buy in allowed for buy, allowed in zip(bought(result), buys, strict=True))

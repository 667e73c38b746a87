"""Limits that force stock far from what demand needs, against a brute force with its own range."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest

import optmodels
from evaluators.echelon import long_run
from optmodels.models.echelon.instance import EchelonInstance
from tests.awkward import seeds

FAULTS = Path(__file__).parents[3] / "faults"
SITES = [
    {"site": "D"},
    {"site": "A", "parent": "D", "ship_time": 3},
    {"site": "B", "parent": "D", "ship_time": 5},
]
MOST = 26
"""At one site. The product's range for these parts would end at 13 to 20 by demand alone."""


@pytest.mark.parametrize(("name", "cost"), [("optimum", 35), ("infeasible", 165)])
def test_a_surplus_that_must_leave_a_shelf_has_somewhere_to_go(name, cost):
    result = optmodels.solve(FAULTS / f"echelon-moves-false-{name}.json")
    assert (result.status, result.objective) == ("optimal", cost)


def test_a_users_constraint_can_send_a_surplus_to_a_site_without_demand():
    import pyomo.environ as pyo

    def shelves(model):
        model.shelves = pyo.Constraint(expr=model.stock["P", "A"] + model.stock["P", "D"] <= 4)

    problem = {
        "settings": {"model": "echelon", "time_unit": "day", "max_backorders": 1, "move_cost": 2},
        "sites": SITES,
        "parts": [{"part": "P", "price": 50, "repair_time": 10}],
        "stock": [{"part": "P", "site": "A", "owned": 30, "demand_rate": 0.01}],
    }
    assert optmodels.solve(problem, extend=shelves, gap=0).objective == 2 * 26


def forced_problem(random):
    """One part with a large surplus, which may be idle or free, and one with few choices."""
    owned = np.zeros(3, int)
    owned[random.integers(3)] = random.choice([0, 15, 22])
    owned[random.integers(3)] += random.integers(3)
    rates = random.choice([0.0, 0.003, 0.03], 2)
    stock = [
        {"part": "P", "site": site, "owned": int(count), "demand_rate": float(rate)}
        for site, count, rate in zip("DAB", owned, [0, *rates], strict=True)
    ]
    stock += [
        {"part": "Q", "site": site, "max_stock": most, "demand_rate": rate}
        for site, most, rate in (("D", 0, 0), ("A", 2, 0.02), ("B", 0, 0))
    ]
    parts = [{"part": "P", "price": int(random.choice([0, 3, 8]))}, {"part": "Q", "price": 5}]
    if random.random() < 0.7:
        parts[0]["move_cost"] = float(random.choice([0, 1, 11]))
    parts = [part | {"repair_time": 10} for part in parts]
    settings = {"model": "echelon", "time_unit": "day"}
    return {"settings": settings, "sites": SITES, "parts": parts, "stock": stock}


def every_plan(problem):
    """The cost, purchases, backorders and stock by site of each, as columns."""
    network, part = EchelonInstance(optmodels.load(problem)).network, problem["parts"][0]
    owned = np.array([row["owned"] for row in problem["stock"][:3]])
    stock = np.array(list(product(range(MOST + 1), repeat=3)))
    is_kept = stock.sum(axis=1) >= owned.sum() if "move_cost" in part else (stock >= owned).all(1)
    stock = stock[is_kept]

    def waiting(part, stocks):
        copies = network.subset(np.full(len(stocks), part))
        return long_run.service(copies, stocks, "exact").waiting.sum(axis=1)

    bought = stock.sum(axis=1) - owned.sum()
    cost = part["price"] * bought + part.get("move_cost", 0) * (owned - stock).clip(0).sum(axis=1)
    first = np.column_stack([cost, bought, waiting(0, stock), stock])
    other = np.outer(range(3), [0, 1, 0])
    second = np.column_stack([5 * other[:, 1], other[:, 1], waiting(1, other), other])
    return (first[:, None] + second).reshape(-1, 6).T


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(4))
def test_shelves_floors_and_surpluses_equal_brute_force(seed):
    random = np.random.default_rng(seed)
    problem = forced_problem(random)
    cost, bought, short, *by_site = every_plan(problem)
    tight, other = random.permutation(3)[:2]
    shelves = [
        ({"measure": "stock", "where": f"site={'DAB'[site]}", "at_most": 3}, by_site[site] <= 3)
        for site in (tight, other)
    ]
    at_other = {"measure": "stock", "where": f"site={'DAB'[other]}"}
    for rows in (
        shelves[:1],
        shelves,
        [shelves[0], (at_other | {"at_least": 21}, by_site[other] >= 21)],
        [*shelves, ({"measure": "buy", "at_least": 2}, bought >= 2)],
        [({"measure": "cost", "at_least": 17}, cost >= 17)],
        [({"measure": "backorders", "at_least": 0.05}, short >= 0.05)],
    ):
        limits = [{"limit": f"L{number}", **row} for number, (row, _) in enumerate(rows)]
        is_kept = np.all([short <= 0.2, *(holds for _, holds in rows)], axis=0)
        result = optmodels.solve(
            problem | {"limits": limits}, set={"max_backorders": 0.2}, gap=0, time_limit=5
        )
        if is_kept.any():
            assert result.bound - 1e-9 <= cost[is_kept].min() <= result.objective + 1e-9, limits
            assert result.status == "optimal" or "time limit" in result.warnings[-1], limits
        else:
            assert result.status == "infeasible", limits

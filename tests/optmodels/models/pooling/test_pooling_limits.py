"""The fleet's availability, a price in place of a holding cost, and the table of limits."""

from itertools import product

import numpy as np
import pytest

import optmodels
from tests.awkward import seeds


def two_sites(random, parts=2, **settings):
    return {
        "settings": {"model": "pooling", "time_unit": "day", "holding_rate": "25%", **settings},
        "sites": [{"site": "A"}, {"site": "B"}],
        "lanes": [{"from": "A", "to": "B", "time": 0.5, "cost": 40}],
        "parts": [
            {"part": f"P{n}", "price": int(random.integers(2, 9)) * 1000, "resupply_time": 20}
            for n in range(parts)
        ],
        "demand": [
            {"part": f"P{n}", "site": site, "rate": random.uniform(0.005, 0.05), "max_stock": 4}
            for n, site in product(range(parts), "AB")
        ],
    }


def test_with_assets_availability_is_the_fleets():
    problem = two_sites(np.random.default_rng(0), assets=30)
    waiting = 20 * sum(row["rate"] for row in problem["demand"])
    assert optmodels.evaluate(problem).measures["availability"] == pytest.approx(1 - waiting / 30)
    by_availability = optmodels.solve(problem, set={"min_availability": 0.999})
    by_wait = optmodels.solve(problem, set={"max_wait": 0.03 / (waiting / 20)})
    assert by_availability.objective == pytest.approx(by_wait.objective)


def test_a_price_is_held_at_the_yearly_rate():
    problem = two_sites(np.random.default_rng(0), 1)
    found = optmodels.evaluate(problem, [{"part": "P0", "site": "A", "stock": 3}]).measures
    assert found["purchase_cost"] == 3 * problem["parts"][0]["price"]
    assert found["holding_cost"] * 365.25 == pytest.approx(0.25 * found["purchase_cost"], rel=1e-3)
    del problem["settings"]["holding_rate"]
    with pytest.raises(optmodels.InputError, match="holding_rate=20%"):
        optmodels.load(problem)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(3))
def test_limits_by_site_equal_brute_force(seed):
    problem = two_sites(np.random.default_rng(seed), stockout=["backorder", "emergency"][seed % 2])
    rate, each = np.reshape([row["rate"] for row in problem["demand"]], (2, 2)), []
    for stock in product(range(5), repeat=2):
        plan = [
            {"part": r["part"], "site": r["site"], "stock": s}
            for r, s in zip(problem["demand"], stock * 2, strict=True)
        ]
        result = optmodels.evaluate(problem, plan)
        wait, fill = (
            np.reshape([row[name] for row in result.plan], (2, 2)) * rate / rate.sum(axis=0)
            for name in ("wait", "fill_rate")
        )
        cost = [row["cost"] for row in result.measures["parts"]]
        each.append(np.column_stack([cost, wait, fill[:, 0], [stock[1]] * 2]))
    each = np.array(each)
    cost, at_a, at_b, fill, shelf = (each[:, None, 0] + each[None, :, 1]).reshape(-1, 5).T
    most_a, most_b, least = np.quantile(at_a, 0.2), np.quantile(at_b, 0.5), np.quantile(fill, 0.7)
    waits = [
        {
            "limit": "A",
            "measure": "wait",
            "at_most": f"{24 * most_a + 1e-7} hours",
            "where": "site=A",
        },
        {"limit": "B", "measure": "wait", "at_most": most_b + 1e-9, "where": "site=B"},
    ]
    others = [
        {"limit": "fill", "measure": "fill_rate", "at_least": least - 1e-9, "where": "site=A"},
        {"limit": "shelf", "measure": "stock", "at_least": 3, "where": "site=B"},
    ]
    for limits, is_kept in (
        (waits, (at_a <= most_a) & (at_b <= most_b)),
        (others, (fill >= least) & (shelf >= 3)),
    ):
        result = optmodels.solve(problem | {"limits": limits}, gap=0)
        assert (result.status, result.objective) == ("optimal", pytest.approx(cost[is_kept].min()))
    for limit in optmodels.simulate(problem | {"limits": waits}, result, runs=10).limits:
        assert abs(limit["value"] - limit["computed"]) < 2 * limit["half_width"]


def test_a_wait_that_the_pins_rule_out_is_named():
    problem = two_sites(np.random.default_rng(0))
    problem["limits"] = [{"limit": "A", "measure": "wait", "at_most": 1e-7, "where": "site=A"}]
    result = optmodels.solve(problem)
    assert result.status == "infeasible"
    assert 'within max_stock meets the limit "A"' in result.warnings[-1]
    with pytest.raises(optmodels.InputError, match="does not heed the table"):
        optmodels.solve(problem, "isa")


def test_limits_by_site_have_every_report(tmp_path):
    problem = two_sites(np.random.default_rng(0), assets=30)
    problem["limits"] = [{"limit": "A", "measure": "wait", "at_most": "6 hours", "where": "site=A"}]
    result = optmodels.solve(problem)
    result.save(*(tmp_path / f"plan.{kind}" for kind in ("html", "xlsx", "json", "lp")))
    assert "6 hours" in str(result)
    assert not optmodels.diff(tmp_path / "plan.json", result).changes
    assert "Keep" in str(optmodels.explain(problem, "P0", plan=result))
    costs = [point.objective for point in optmodels.frontier(problem, 3).points]
    assert costs[0] < costs[1] < costs[2]


def test_a_floor_on_a_part_without_demand_buys_no_more_than_it_asks_for(pool):
    """One such part was once given the whole floor at every site, and that was called optimal."""
    problem = pool([[0.1, 0.1], [0, 0]], [(0, 1, 1)])
    free = optmodels.solve(problem).objective
    problem["limits"] = [{"limit": "idle", "measure": "stock", "where": "part=P1", "at_least": 7}]
    found = optmodels.solve(problem)
    assert (found.status, found.objective) == ("optimal", pytest.approx(free + 7))


def test_a_part_that_a_fill_rate_leaves_without_a_spare_is_named(pool):
    problem = pool([[0.5, 0.5], [0.001, 0]], [(0, 1, 1)], {"emergency_cost": 0})
    problem["limits"] = [{"limit": "shelf", "measure": "fill_rate", "at_least": 0.8}]
    assert optmodels.solve(problem).limits[0]["without_spare"] == ["P1"]

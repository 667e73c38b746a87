"""The one loop behind every model's frontier."""

import pytest

import optmodels
from optmodels.core.limits import Limit, Limits
from optmodels.core.result import ResultData
from optmodels.examples.catalogue import document
from optmodels.studies.frontier import _best_for


def test_each_point_of_a_fleet_frontier_is_the_optimum_for_its_own_limits():
    points = optmodels.frontier(document("rail"), 3, gap=0).points
    assert len(points) == 3
    for point in points:
        limits = {f"fleets.{row['name']}.max_backorders": row["limit"] for row in point.limits[:2]}
        assert point.objective == optmodels.solve(document("rail"), set=limits, gap=0).objective


def test_a_fleet_frontier_leaves_out_the_points_that_no_plan_meets():
    pins = {"parts.max_stock": 19}
    assert 0 < len(optmodels.frontier(document("rail"), 5, set=pins).points) < 5
    (only,) = optmodels.frontier(document("rail"), 2, set={"parts.max_stock": 5})
    assert only.status == "infeasible"


def point(cost, backorders, limit, bound):
    limits = Limits([Limit("all", "backorders", backorders, limit)])
    return ResultData("fleet", "any", "exact", "feasible", cost, bound, limits=limits)


@pytest.mark.parametrize(
    ("other", "cost"),
    [(point(95, 1.9, 1.9, 94), 95), (point(95, 2.1, 3, 80), 100), (point(101, 1, 1, 99), 100)],
)
def test_a_point_takes_anothers_plan_only_if_that_is_cheaper_and_keeps_its_limits(other, cost):
    best = _best_for(point(100, 1.95, 2, 90), [other])
    assert (best.objective, best.bound, best.limits[0]["limit"]) == (cost, 90, 2)

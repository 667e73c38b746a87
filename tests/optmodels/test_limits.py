"""A result's status and its report agree on which limits are broken."""

import pytest

import optmodels
from optmodels.core.limits import Limit
from optmodels.examples.catalogue import document


@pytest.mark.parametrize(
    ("limit", "is_broken"),
    [
        (Limit("a", "load", 2 + 1e-12, 2), False),
        (Limit("a", "load", 2.001, 2), True),
        (Limit("a", "load", 2.1, 2, half_width=0.2), False),
        (Limit("a", "availability", 0.89, 0.9, is_minimum=True), True),
        (Limit("a", "availability", 0.89, 0.9, is_minimum=True, half_width=0.02), False),
        (Limit("a", "backorders", 9, None), False),
    ],
)
def test_a_limit_is_broken_beyond_rounding_and_beyond_its_interval(limit, is_broken):
    assert limit.is_broken == is_broken


def test_under_a_budget_a_fleets_own_limit_is_not_said_to_be_broken():
    plan = [{"part": "P1", "stock": 9}]
    result = optmodels.evaluate(document("rail"), plan, set={"budget": 10})
    assert result.limits[0]["value"] > result.limits[0]["limit"]
    assert "It breaks 1 limit: Budget." in str(result)


def test_a_fleet_that_buys_nothing_saves_nothing_by_relaxing_a_limit():
    result = optmodels.solve(document("rail"), set={"parts.owned": 40})
    assert result.objective == 0
    assert [limit["shadow_price"] for limit in result.limits] == [0, 0, 0, 0]

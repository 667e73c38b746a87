"""Large problems in which the LP splits a part between policies that lie far apart."""

import optmodels
from benchmarks.real_fleet import plain, real


def test_a_dive_brings_a_fleets_rounded_plan_far_closer_to_the_bound():
    problem = optmodels.load(real(plain(3, 1200, 3, expedited=True), 3))
    rounded, dived = (optmodels.solve(problem, "lp-rounding", gap=gap) for gap in (1, 1e-4))
    assert dived.gap < rounded.gap / 1.5
    assert not [warning for warning in dived.warnings if "failed" in warning or "weak" in warning]


def test_a_part_that_makes_most_of_a_fleets_demand_does_not_weaken_the_bound():
    """The LP could mix its stock of 0 with an ample one, and end a tenth too low."""
    parts = [{"part": "Busy", "price": 1000, "lead_time": 5, "demand_rate": 100}]
    result = optmodels.solve({"settings": {"min_fill_rate": 0.9}, "parts": parts}, "lp-rounding")
    assert result.lp_bound > 0.999 * result.objective

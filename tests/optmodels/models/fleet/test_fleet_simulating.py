import numpy as np
import pytest

import optmodels
from evaluators.dual_index import overlap


@pytest.mark.slow
def test_the_intervals_cover_the_computed_values_about_19_times_in_20(rail):
    plan = optmodels.solve(rail)
    errors = [
        abs(limit["value"] - limit["computed"]) / limit["half_width"]
        for seed in range(25)
        for limit in optmodels.simulate(rail, plan, seed=seed, runs=20, length=8000).limits
    ]
    assert 0.88 <= np.mean(np.array(errors) <= 1) < 1
    assert max(errors) < 2.5


@pytest.mark.parametrize("repair_times", ["fixed", "lognormal"])
def test_without_expediting_the_shape_of_repair_times_changes_nothing(depot, repair_times):
    problem = depot({"expedited_lead_time": 0.5, "owned": 3}, max_load=0)
    limit = optmodels.simulate(problem, repair_times=repair_times, runs=10).limits[0]
    assert abs(limit["value"] - limit["computed"]) < 1.5 * limit["half_width"] < 0.01


def test_a_replay_covers_the_periods_that_the_fit_did_not_see(depot):
    months = {f"2024-{month:02}": 0 if month <= 6 else 50 for month in range(1, 13)}
    part = {"demand_rate": None, "lead_time": 0.1, **months}
    problem = depot(part, time_unit="month", fit_until="2024-06")
    measures = optmodels.simulate(problem, replay=True).measures
    assert measures["promised_backorders"] == 0
    assert measures["backorders"] == pytest.approx(50 * 0.1, rel=0.03)


def test_a_part_too_large_to_evaluate_exactly_still_meets_its_limit(depot, monkeypatch):
    """With scrap, expediting and bursts it then gets upper bounds, and no false proof."""
    scrap = {"scrap_rate": 0.3, "purchase_lead_time": 9, "expedited_lead_time": 0.5}
    content = depot({"variance_to_mean": 3, **scrap}, max_load=0.2)
    exact = optmodels.solve(content, gap=0)
    monkeypatch.setattr(overlap, "MOST_UPDATES", 0)
    bounded = optmodels.solve(content)
    assert (exact.evaluator, exact.status) == ("exact", "optimal")
    assert (bounded.evaluator, bounded.status) == ("approximate", "feasible")
    assert bounded.bound <= exact.objective < bounded.objective
    seen = optmodels.simulate(content, bounded, runs=4).limits[0]
    assert seen["value"] + seen["half_width"] < seen["computed"] <= seen["limit"]

import json

import numpy as np
import pytest

import optmodels
from optmodels.examples.catalogue import example_paths
from tests import awkward


def stocks(result):
    return np.asarray(result.plan.columns["stock"])


@pytest.mark.slow
def test_an_old_plan_within_the_gap_is_kept_whole_in_every_model(small):
    old = optmodels.solve(small, set={"parts.demand*": 1.25})
    fresh, judged = optmodels.solve(small), optmodels.evaluate(small, old)
    assert (stocks(old) != stocks(fresh)).any()
    wide = optmodels.solve(small, from_=old, gap=1.0)
    assert (stocks(wide) == stocks(old)).all()
    assert wide.objective <= judged.objective * (1 + 1e-9)
    assert wide.bound <= fresh.objective * (1 + 1e-9) <= wide.objective * (1 + 1e-6)
    assert optmodels.solve(small, from_=old, gap=0).objective == pytest.approx(fresh.objective)


@pytest.mark.slow
@pytest.mark.parametrize("seed", awkward.seeds(4))
def test_a_kept_fleet_plan_is_allowed_within_its_gap_and_changes_fewer(seed):
    """Among the parts are some with packs, pins, floors, expediting and no price."""
    random = np.random.default_rng(seed)
    kinds = [
        {"pack_size": 3},
        {"min_stock": 4},
        {"min_fill_rate": 0.95},
        {"price": 0},
        {"owned": 3},
    ]
    kinds += [{"expedited_lead_time": 1}, *[{}] * (30 if seed % 2 else 3)]
    parts = [
        {"part": f"P{row}", "price": round(10 ** random.uniform(0, 3), 2), "lead_time": 3} | cells
        for row, cells in enumerate(kinds)
    ]
    question = {"budget": 30_000} if seed % 4 == 3 else {"max_backorders": 0.5}
    rates = random.uniform(0.1, 3, len(parts))
    old, new = (
        {
            "settings": question | {"max_load": 0.1},
            "parts": [part | {"demand_rate": rate} for part, rate in zip(parts, each, strict=True)],
        }
        for each in (rates, rates * random.lognormal(0, 0.12, len(parts)))
    )
    before, fresh = optmodels.solve(old), optmodels.solve(new)
    kept = optmodels.solve(new, from_=before, gap=0.03)
    judged = optmodels.evaluate(new, kept)
    assert (judged.status, judged.warnings, judged.plan) == ("feasible", (), kept.plan)
    assert fresh.bound * (1 - 1e-9) <= judged.objective <= 1.03 * kept.bound
    assert kept.bound <= fresh.objective * (1 + 1e-9)
    assert kept.plan[3]["fill_rate"] >= 0.99
    changed = [(stocks(each) != stocks(before)).sum() for each in (kept, fresh)]
    assert kept.measures["kept"]["changed"] == changed[0] <= changed[1] - (len(parts) > 30)


def test_the_fleet_command_keeps_from_a_workbook_with_other_parts(run):
    rail = example_paths()["rail"]
    run("solve", rail, "--out", "old.xlsx")
    flags = ["--set", "parts.demand*=1.05", "--gap", "0.03"]
    result = json.loads(run("solve", rail, *flags, "--from", "old.xlsx", "--json").out)
    assert result["measures"]["kept"]["changed"] < result["measures"]["kept"]["changed_afresh"]
    assert result["gap"] <= 0.03
    assert "Against old.xlsx" in run("solve", rail, "--from", "old.xlsx").out
    other = optmodels.solve(example_paths()["buses"], from_="old.xlsx", gap=0.05)
    assert "none of these parts" in other.warnings[-1]
    assert run("solve", rail, "--from", "old.xlsx", "--out", "old.xlsx").code == 2
    assert run("solve", rail, "--from", "old.xlsx", "--method", "fixed-lead-time").code == 2
    assert run("solve", example_paths()["mines"], "--from", "old.xlsx").code == 2

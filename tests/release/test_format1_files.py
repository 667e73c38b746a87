"""What users stored with format 1 opens whole. Never edit this file: see README.md."""

import json
from pathlib import Path

import pytest

import optmodels

STORED = Path(__file__).with_name("format1")
NAMES = ["fleet", "fleet_history", "pooling", "closed_loop", "echelon", "echelon_contract"]
PROBLEMS = ["problem.json", "problem.toml", "problem.xlsx", "problem"]


def stored(*path):
    return json.loads(STORED.joinpath(*path).read_text(encoding="utf-8"))


def as_released(name):
    """These models' default evaluators were approximations, which now have to be named."""
    if name == "closed_loop":
        return {"set": {"evaluator": "product-form"}}
    named = {"evaluator": "vari-metric", "interval_evaluator": "convolution"}
    return {"set": named} if name.startswith("echelon") else {}


def assert_holds(new, old, where="result"):
    """All that the old value said, the new one says too. It may say more."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value, f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for position, (one, other) in enumerate(zip(new, old, strict=True)):
            assert_holds(one, other, f"{where}[{position}]")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-6, abs=1e-8), where
    else:
        assert new == old, where


def assert_same_plan(result, old):
    facts = {key: old[key] for key in ("model", "evaluator", "objective", "plan", "measures")}
    facts["limits"] = [
        {key: row[key] for key in ("name", "kind", "value", "limit")} for row in old["limits"]
    ]
    assert_holds(result.to_dict(), facts)
    assert result.status == ("violated" if old["status"] == "violated" else "feasible")


def assert_agrees(result, old):
    """Each search's bound holds for the other's plan; so two optima are equal."""
    assert result.status in ("optimal", "feasible")
    assert result.bound <= old["objective"] * (1 + 1e-6)
    assert result.objective >= old["bound"] * (1 - 1e-6)
    if old["status"] == "optimal":
        assert result.objective == pytest.approx(old["objective"], rel=2e-6)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("name", NAMES)
def test_a_problem_means_the_same_in_each_container(name, problem):
    result = optmodels.evaluate(
        STORED / name / problem, STORED / name / "result.json", **as_released(name)
    )
    assert_same_plan(result, stored(name, "result.json"))


@pytest.mark.parametrize(
    ("plan", "old"),
    [("result.csv", "result.json"), ("result.xlsx", "result.json"), ("owned.json", "owned.json")],
)
@pytest.mark.parametrize("name", NAMES)
def test_a_result_is_read_back_as_a_plan(name, plan, old):
    result = optmodels.evaluate(
        STORED / name / "problem.json", STORED / name / plan, **as_released(name)
    )
    assert_same_plan(result, stored(name, old))


@pytest.mark.parametrize("name", NAMES)
def test_a_problem_is_solved_in_agreement_with_its_result(name):
    old = stored(name, "result.json")
    result = optmodels.solve(
        STORED / name / "problem.json",
        gap=0 if old["status"] == "optimal" else 0.1,
        **as_released(name),
    )
    assert_agrees(result, old)
    assert old.keys() <= result.to_dict().keys()


def test_a_planners_own_fleet_list_gives_the_same_plan():
    terms = {"set": {"fit": "moments", "max_backorders": 0.4}, "columns": {"price": "Wert"}}
    old = stored("parts_result.json")
    assert_agrees(optmodels.solve(STORED / "parts.csv", gap=0, **terms), old)
    plan = STORED / "parts_result.json"
    assert_same_plan(optmodels.evaluate(STORED / "parts.csv", plan, **terms), old)


def test_a_config_chooses_the_fleet_method():
    result = optmodels.solve(STORED / "fleet/problem.json", config=STORED / "config.toml")
    assert result.method == "restricted-master"
    assert result.lp_bound == pytest.approx(stored("fleet", "result.json")["lp_bound"], rel=1e-6)

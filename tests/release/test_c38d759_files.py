"""What users stored with commit c38d759 opens whole. See README.md before you edit this file."""

import json
import shutil
from pathlib import Path

import pytest

import optmodels
from tests.release.test_format1_files import PROBLEMS, assert_agrees, assert_holds

STORED = Path(__file__).with_name("c38d759")
NAMES = ["fleet", "echelon_tree", "echelon_exact", "echelon_history", "pooling"]
RESULTS = ["result.json", "result.csv", "result.xlsx"]
ECHOED = {
    *("in_repair", "on_order", "pack_size", "scrap_rate", "purchase_lead_time", "criticality"),
    *("min_fill_rate", "move_cost", "price", "volume", "demand_rate", "variance_to_mean"),
    *("local_repair", "local_repair_time"),
}
"""Columns that a plan repeats as they were given: as text, if they come from a CSV file."""


def stored(*path):
    return json.loads(STORED.joinpath(*path).read_text(encoding="utf-8"))


def columns(rows, *names):
    return [{name: row[name] for name in names} for row in rows]


def assert_same_evaluation(result, old):
    facts = {key: old[key] for key in ("model", "evaluator", "objective", "measures")}
    facts["plan"] = columns(old["plan"], *(old["plan"][0].keys() - ECHOED))
    facts["limits"] = columns(old["limits"], "name", "kind", "value", "limit")
    assert_holds(result.to_dict(), facts)


@pytest.fixture(scope="module")
def ledger():
    folder = STORED / "ledger"
    return optmodels.load(
        folder / "parts.csv", history=folder / "ledger.csv", config=folder / "answers.toml"
    )


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("name", NAMES)
def test_a_problem_means_the_same_in_each_container(name, problem):
    result = optmodels.evaluate(STORED / name / problem, STORED / name / "result.json")
    assert_same_evaluation(result, stored(name, "result.json"))


@pytest.mark.parametrize("plan", ["result.csv", "result.xlsx"])
@pytest.mark.parametrize("name", NAMES)
def test_a_result_is_read_back_as_a_plan(name, plan):
    result = optmodels.evaluate(STORED / name / "problem.json", STORED / name / plan)
    assert_same_evaluation(result, stored(name, "result.json"))


@pytest.mark.parametrize("name", ["echelon_exact", "pooling"])
def test_a_problem_with_an_exact_evaluator_has_the_same_optimum(name):
    result = optmodels.solve(STORED / name / "problem.json", gap=0)
    assert_agrees(result, stored(name, "result.json"))


@pytest.mark.parametrize("plan", RESULTS)
def test_a_ledger_is_read_with_its_kept_answers(ledger, plan):
    """The learned fit may improve, so only what was read is compared, and not the backorders."""
    old = stored("ledger", "result.json")
    new = optmodels.evaluate(ledger, STORED / "ledger" / plan).to_dict()
    assert_holds(new["plan"], columns(old["plan"], "part", "stock", "cost", "demand_seen"))
    assert_holds(new["limits"], columns(old["limits"], "name", "kind", "limit"))
    assert_holds(new["inputs"]["columns"]["lead_time"], old["inputs"]["columns"]["lead_time"])
    assert new["measures"]["fit"] == old["measures"]["fit"] == "learned"


def test_diff_finds_the_causes_in_the_inputs_of_stored_results():
    found = optmodels.diff(STORED / "fleet/result.json", STORED / "fleet/changed.json").to_dict()
    old = stored("fleet", "diff.json")
    assert_holds(found["changes"], columns(old["changes"], "part", "old", "new", "cause"))
    assert_holds(found["limits"], old["limits"])


@pytest.mark.parametrize("result", RESULTS)
@pytest.mark.parametrize("name", NAMES)
def test_diff_finds_no_change_between_the_containers_of_a_result(name, result):
    found = optmodels.diff(STORED / name / "result.json", STORED / name / result).to_dict()
    assert found["changes"] == []
    assert found["parts"] == len({row["part"] for row in stored(name, "result.json")["plan"]})


def test_the_quantities_of_a_stored_result_are_kept():
    """With a looser target a fresh plan would buy less, but the gap allows the old one."""
    folder = STORED / "echelon_exact"
    looser = optmodels.load(folder / "problem.json", set={"max_backorders": 0.6})
    old = stored("echelon_exact", "result.json")
    result = optmodels.solve(looser, from_=folder / "result.json", gap=1)
    assert_holds(result.to_dict()["plan"], columns(old["plan"], "part", "site", "stock"))
    assert result.measures["kept"]["objective_afresh"] < old["objective"]


def test_a_journal_is_accepted_and_keeps_its_runs(tmp_path):
    """A run is known by the version that made it, so another version may repeat it."""
    journal = Path(shutil.copy(STORED / "runs.journal", tmp_path))
    before = journal.read_text(encoding="utf-8")
    problems = [STORED / "echelon_exact/problem.json"]
    experiment = optmodels.compare(problems, "greedy", journal=journal, threads=1)
    assert [run["status"] for run in experiment.runs] == ["feasible"]
    assert journal.read_text(encoding="utf-8").startswith(before)

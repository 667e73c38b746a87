"""Each file of tests/exports is read rightly, or asked about. Its README explains the keys."""

import json
from pathlib import Path

import pytest

from tests.optmodels.importing.answering import has_parts, paths, run_command, summary

EXPORTS = Path(__file__).parents[2] / "exports"
CASES = json.loads((EXPORTS / "expected.json").read_text(encoding="utf-8"))


def cases_with(key):
    cases = [case for case in CASES if key in case]
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["file"])


@pytest.fixture(autouse=True)
def _among_the_exports(monkeypatch):
    monkeypatch.chdir(EXPORTS)


def checker(case):
    return lambda flags: run_command("check", case["file"], *flags)


def test_every_file_belongs_to_a_case_and_every_case_expects_something():
    named = {name for case in CASES for name in (case["file"], *case["flags"])}
    assert {path.name for path in EXPORTS.iterdir()} - named == {"README.md", "expected.json"}
    assert all(("parts" in case) != ("asks_about" in case) for case in CASES)


@cases_with("parts")
def test_a_file_is_read_rightly_at_once_or_by_the_flags_of_its_questions(case):
    first = checker(case)(case["flags"])
    if first["questions"] and case.get("may_ask"):
        assert first["code"] == 2
        ends = paths(checker(case), case["flags"])
        assert any(has_parts(end, case["parts"]) for end in ends), first["error"]
    else:
        assert has_parts(first, case["parts"]), summary(first)


@cases_with("asks_about")
def test_a_file_that_leaves_the_plan_open_stops_or_its_column_is_obeyed(case):
    first = checker(case)(case["flags"])
    if first["code"] == 0 and "or_cost" in case:
        solved = run_command("solve", case["file"], *case["flags"], "--set", "max_backorders=0.1")
        assert solved["objective"] == pytest.approx(case["or_cost"])
    else:
        assert first["code"] == 2
        assert case["asks_about"] in first["error"].replace(case["file"], "")


@pytest.mark.slow
@cases_with("file")
def test_yes_is_the_suggested_flags_and_kept_answers_end_the_questions(case, tmp_path):
    check, config = checker(case), tmp_path / "answers.toml"
    first, taken = check(case["flags"]), check([*case["flags"], "--yes", "--out", config])
    is_safe = all(question["has_suggestion"] for question in first["questions"])
    if first["code"] and not (first["questions"] and is_safe):
        assert (taken["code"], config.exists()) == (2, False)
        return
    suggested = [question["choices"][0]["flags"] for question in first["questions"]]
    assert [assumption["flags"] for assumption in taken["assumed"]] == suggested
    history = case["flags"][:2] if "--history" in case["flags"] else []
    for flags in (
        [*case["flags"], *(flag for answer in suggested for flag in answer)],
        [*history, "--config", config],
    ):
        again = check(flags)
        assert (again["code"], again.get("assumed")) == (0, []), again["error"]
        for key in ("parts", "columns", "settings"):
            assert again[key] == taken[key]

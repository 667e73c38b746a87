"""Each file of tests/exports is read rightly, or asked about. Its README explains the keys."""

import csv
import json
import re
from functools import partial
from pathlib import Path

import pytest

from tests.awkward import seeds
from tests.optmodels.importing.answering import has_parts, paths, run_command, run_load, summary
from tests.optmodels.importing.test_saved_forms import write_folder, write_xlsx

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


def with_numbers(grid, write):
    return [
        [write(c) if re.fullmatch(r"-?[1-9]?\d+(\.\d+)?", c) else c for c in row] for row in grid
    ]


def as_text(folder, grid, encoding="utf-8", **dialect):
    return write_folder(folder / "saved", {"data": grid}, encoding, **dialect) / "data.csv"


RESAVED = [
    lambda folder, grid: write_xlsx(folder / "a.xlsx", {"Data": with_numbers(grid, float)}),
    lambda folder, grid: as_text(
        folder, with_numbers(grid, lambda c: c.replace(".", ",")), "cp1252", delimiter=";"
    ),
    lambda folder, grid: as_text(
        folder,
        [[h.upper().replace(" ", "_") for h in grid[0]], *grid[1:]],
        "utf-16",
        delimiter="\t",
    ),
    lambda folder, grid: as_text(folder, [["Stores report"], ["Run by", "JSMITH"], [], *grid]),
    lambda folder, grid: as_text(folder, [row[::-1] for row in grid], quoting=csv.QUOTE_ALL),
]
PLAIN_TEXT = [
    case
    for case in CASES
    if case["file"].endswith(".csv") and not {"--history", "--column"} & {*case["flags"]}
]


@pytest.mark.slow
@pytest.mark.parametrize("shift", seeds(1)[: len(RESAVED)])
@pytest.mark.parametrize("case", PLAIN_TEXT, ids=lambda case: case["file"])
def test_a_case_holds_when_its_file_is_saved_in_another_form(case, shift, tmp_path):
    """Each file is tried in one form, and with `OPTMODELS_SEEDS` in all."""
    text = (EXPORTS / case["file"]).read_text(encoding="utf-8-sig")
    separator = max(",;\t", key=text.partition("\n")[0].count)
    grid = list(csv.reader(text.splitlines(keepends=True), delimiter=separator))
    save = RESAVED[(PLAIN_TEXT.index(case) + shift) % len(RESAVED)]
    run = partial(run_load, save(tmp_path, grid))
    first, original = run(case["flags"]), run_load(case["file"], case["flags"])
    assert len(first["questions"]) == len(original["questions"]), summary(first)
    if "parts" in case:
        assert any(has_parts(end, case["parts"]) for end in paths(run, case["flags"]))
    else:
        assert first.get("parts") == original.get("parts")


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

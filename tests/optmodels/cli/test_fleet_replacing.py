"""No command replaces a file of the user's without `--force`, and none needs it to run again."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import optmodels
from optmodels.examples.catalogue import document, example_paths
from optmodels.reports.writers.recognition import is_result
from optmodels.reports.writers.safe_write import written_whole

RAIL = example_paths()["rail"]
RELEASED = Path(__file__).parents[2] / "release"
FORMS = ["json", "csv", "xlsx", "html", "lp", "mps"]


def users_file(name):
    """What a user may well have under such a name."""
    path = Path(name)
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.active.title = "Summary"
        book.save(path)
    else:
        texts = {".json": '{"format": 1, "plan": [{"part": "P1", "stock": 3}]}'}
        path.write_text(texts.get(path.suffix, "part,stock,buy,cost\nP1,3,1,30\n"))
    return path


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_a_users_file_is_replaced_only_by_force_and_a_result_without(run, form):
    before = (path := users_file(f"mine.{form}")).read_bytes()
    solve = ["solve", RAIL, "--gap", 0.1, "--out", path]
    code, _, err = run(*solve, "--out", "other.json")
    assert (code, path.read_bytes(), Path("other.json").exists()) == (2, before, False)
    assert "--force" in err
    assert run(*solve, "--force").code == 0
    assert path.read_bytes() != before
    assert is_result(path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["evaluate", RAIL],
        ["simulate", RAIL, "--runs", 2, "--length", 20],
        ["compare", RAIL, "--method", "greedy"],
        ["frontier", RAIL, "--points", 2, "--gap", 0.1],
        ["fit", RAIL],
        ["explain", RAIL, "P1", "--plan", "plan.json"],
        ["diff", "plan.json", "plan.json"],
        ["expedite", RAIL, "--plan", "plan.json", "--orders", "orders.csv"],
        ["backtest", example_paths()["buses"], "--fit", "poisson", "--origins", 1, "--gap", 0.1],
    ],
    ids=lambda command: command[0],
)
def test_each_command_takes_force_and_writes_what_is_recognised(run, command):
    run("solve", RAIL, "--gap", 0.1, "--out", "plan.json")
    Path("orders.csv").write_text("order,part\n1,P1\n")
    paths = [users_file(f"mine.{form}") for form in ("json", "csv", "xlsx")]
    flags = [word for path in paths for word in ("--out", path)]
    assert run(*command, *flags).err.count("--force") == 3
    assert run(*command, *flags, "--force").code == 0
    assert [path for path in paths if not is_result(path)] == []


def test_the_results_of_earlier_releases_are_recognised_and_their_problems_are_not():
    results, problems = (
        [path for path in RELEASED.rglob(pattern) if path.is_file() and path.suffix[1:] in FORMS]
        for pattern in ("result.*", "problem*")
    )
    problems += RELEASED.rglob("problem*/*.csv")
    assert min(len(results), len(problems)) >= 15
    assert [path for path in results if not is_result(path)] == []
    assert [path for path in problems if is_result(path)] == []


def test_a_plan_that_a_spreadsheet_has_saved_is_the_planners(run):
    solve = ["solve", RAIL, "--gap", 0.1, "--out", "plan.xlsx", "--out", "plan.csv"]
    assert [run(*solve).code for _ in range(2)] == [0, 0]
    book = openpyxl.load_workbook("plan.xlsx")
    book["Plan"]["B2"] = 99
    book.save("plan.xlsx")
    rows = list(csv.reader(Path("plan.csv").read_text().splitlines()))
    shown = [[f"{float(c):.9g}" if c[:1].isdigit() else c for c in row] for row in rows]
    Path("plan.csv").write_text("\n".join(map(",".join, shown)))
    code, _, err = run(*solve)
    assert (code, err.count("edited since")) == (2, 2)


def test_force_never_replaces_an_input(run):
    shutil.copy(RAIL, "rail.json")
    assert run("solve", "rail.json", "--out", "rail.json", "--force").code == 2
    assert run("compare", "rail.json", "--journal", "rail.json", "--force").code == 2
    with pytest.raises(optmodels.InputError, match="is an input"):
        optmodels.compare("rail.json", journal="rail.json", force=True)
    assert Path("rail.json").read_bytes() == RAIL.read_bytes()


def test_python_protects_the_same_files_and_takes_an_empty_one(tmp_path):
    result, path = optmodels.evaluate(document("rail")), users_file(tmp_path / "mine.csv")
    with pytest.raises(optmodels.InputError, match="force=True"):
        result.save(path)
    (empty := tmp_path / "empty.json").touch()
    result.save(empty)
    result.save(path, force=True)
    assert is_result(path)
    assert is_result(empty)


@pytest.mark.parametrize("target", ["mine.xlsx", "mine.json", "mine.toml", "mine"])
def test_an_example_replaces_only_itself(run, target):
    assert [run("example", "rail", "--out", target).code for _ in range(2)] == [0, 0]
    edited = Path(target) if "." in target else Path(target, "parts.csv")
    before = users_file(edited).read_bytes()
    assert run("example", "rail", "--out", target).code == 2
    assert edited.read_bytes() == before
    assert run("example", "rail", "--out", target, "--force").code == 0
    assert len(optmodels.load(target).tables["parts"]) == 6


def test_a_test_bed_replaces_only_itself_and_deletes_nothing(run):
    generate = ["generate", "closed-loop", "--count", 2, "--out", "bed"]
    assert [run(*generate).code for _ in range(2)] == [0, 0]
    before = users_file(edited := min(Path("bed").iterdir())).read_bytes()
    assert (run(*generate).code, edited.read_bytes()) == (2, before)
    assert run(*generate, "--force").code == 0
    users_file("bed/mine.json")
    assert "mine.json" in run(*generate).err
    assert "also holds mine.json" in run(*generate, "--force").err
    assert len(list(Path("bed").iterdir())) == 3


def test_check_adds_to_a_config_and_replaces_nothing_else_without_force(run):
    Path("mine.toml").write_text('[project]\nname = "mine"\n')
    check = ["check", RAIL, "--out", "mine.toml", "--set"]
    assert run(*check, "currency=USD").code == 2
    assert "mine" in Path("mine.toml").read_text()
    assert run(*check, "currency=USD", "--force").code == 0
    assert run(*check, "parts.price=7", "--force").code == 0
    assert "USD" in Path("mine.toml").read_text()


def test_a_journal_replaces_another_file_only_by_force(run):
    before = (path := users_file("notes.txt")).read_bytes()
    compare = ["compare", RAIL, "--method", "greedy", "--threads", 1, "--json", "--journal", path]
    assert (run(*compare).code, path.read_bytes()) == (2, before)
    assert [json.loads(run(*compare, "--force").out)["resumed"] for _ in range(2)] == [0, 1]


def test_a_killed_writers_draft_is_removed_and_a_living_ones_is_not(tmp_path):
    program = (
        "import sys, pathlib\n"
        "from optmodels.reports.writers.safe_write import written_whole\n"
        "with written_whole(pathlib.Path(sys.argv[1])) as draft:\n"
        "    print(draft, flush=True)\n"
        "    sys.stdin.read()\n"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}

    def write():
        with written_whole(tmp_path / "next.csv") as draft:
            draft.write_text("whole")

    with subprocess.Popen([sys.executable, "-c", program, tmp_path / "a.csv"], **pipes) as writer:
        theirs = Path(writer.stdout.readline().strip())
        write()
        assert theirs.exists()
        writer.kill()
    (tmp_path / ".notes.draft.csv").write_text("the user's")
    write()
    assert {path.name for path in tmp_path.iterdir()} == {"next.csv", ".notes.draft.csv"}


@pytest.mark.parametrize("words", [["--help"], ["example"], ["check", RAIL, "--json"]])
def test_a_reader_that_closes_its_pipe_is_no_failure(words):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-m", "optmodels", *words], **pipes) as command:
        command.stdout.close()
        assert (command.stderr.read(), command.wait()) == (b"", 0)

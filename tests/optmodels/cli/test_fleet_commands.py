"""The command line, as a user meets it."""

import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import openpyxl
import pytest

import optmodels
from benchmarks.scale import write_problem
from optmodels.examples.catalogue import example_paths
from optmodels.reports.writers.safe_write import discard_drafts, written_whole

RAIL = example_paths()["rail"]
COMMAND = [sys.executable, "-m", "optmodels"]


def test_the_answer_leads_with_the_decision_and_then_the_limits(run):
    code, out, _ = run("solve", RAIL)
    assert code == 0
    assert re.match(
        r"Read 6 parts; .*\n.* on average.*\nBuy \d+ parts for kEUR 872. No plan is cheaper.\n",
        out,
    )
    assert out.index("Shadow price") < out.index("Purchases")


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_each_written_plan_reads_back(run, suffix):
    solved = json.loads(run("solve", RAIL, "--json", "--out", f"plan.{suffix}").out)
    judged = json.loads(run("evaluate", RAIL, "--plan", f"plan.{suffix}", "--json").out)
    assert (judged["status"], judged["plan"]) == ("feasible", solved["plan"])


def test_exit_codes_tell_bad_input_from_an_impossible_limit(run):
    assert run("solve", "missing.csv").code == 2
    assert run("solve", RAIL, "--method", "magic").code == 2
    code, out, err = run("solve", RAIL, "--set", "fleets.City.max_backorders=0")
    assert code == 3
    assert '"City"' in out + err


def test_check_shows_what_each_column_was_taken_for(run):
    Path("erp.csv").write_text("Part no.;Wert;LT (weeks);Usage\na;5;2;1\n")
    assert run("check", "erp.csv").code == 2
    code, out, _ = run(
        "check", "erp.csv", "--column", "price=Wert", "--set", "demand_rate_unit=week"
    )
    assert code == 0
    assert any("Wert" in line and "price" in line for line in out.splitlines())


@pytest.mark.parametrize("target", ["rail.json", "nowhere/plan.csv", "plan.docx"])
def test_a_bad_target_is_refused_before_the_solve(run, monkeypatch, target):
    run("example", "rail", "--out", "rail.json")
    before = Path("rail.json").read_bytes()
    monkeypatch.setattr(
        "optmodels.studies.run.Run.solve", lambda *_: pytest.fail("it went on to solve")
    )
    assert run("solve", "rail.json", "--out", target).code == 2
    assert [(file.name, file.read_bytes()) for file in Path().iterdir()] == [("rail.json", before)]


def test_a_failed_write_leaves_the_old_file_whole(run, monkeypatch):
    def fail_halfway(rows, path):
        path.write_text("part,")
        raise OSError(28, "No space left on device")

    Path("plan.csv").write_text("old")
    monkeypatch.setattr("optmodels.answers.write_csv", fail_halfway)
    code, _, err = run("solve", RAIL, "--out", "plan.csv", "--force")
    assert code != 0
    assert "No space" in err
    assert [file.read_text() for file in Path().iterdir()] == ["old"]


def test_compare_frontier_and_fit_give_their_shapes(run):
    assert len(json.loads(run("compare", RAIL, "--json").out)["results"]) == 6
    assert len(json.loads(run("frontier", RAIL, "--points", 3, "--json").out)["points"]) == 3
    assert len(json.loads(run("fit", RAIL, "--json").out)["parts"]) == 6


def test_the_number_of_threads_changes_nothing(run, tmp_path, monkeypatch):
    monkeypatch.setattr("solvers.fleet.formulation.BLOCK_SIZE", 1000)
    (folder := tmp_path / "problem").mkdir()
    write_problem(folder, 200, groups=2)
    solve = ["solve", folder, "--gap", 0.002, "--out", "plan.json"]
    simulate = ["simulate", folder, "--plan", "plan.json", "--runs", 4, "--length", 200]
    for command in (solve, simulate):
        one, three = (json.loads(run(*command, "--json", "--threads", n).out) for n in (1, 3))
        assert one | {"seconds": 0} == three | {"seconds": 0}


def test_a_time_limit_returns_a_plan_with_a_true_gap(run):
    result = json.loads(run("solve", RAIL, "--time-limit", 1e-9, "--json").out)
    assert result["bound"] <= 872 <= result["objective"]
    assert "time limit" in result["warnings"][-1]


@pytest.mark.slow
@pytest.mark.parametrize(("sent", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_writes_the_best_plan_so_far(tmp_path, sent, code):
    write_problem(tmp_path, 400)
    arguments = ["solve", tmp_path, "--gap", "0", "--out", tmp_path / "plan.json"]
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "Closing the gap" in line)
        process.send_signal(sent)
        assert process.wait(60) == code
    result = json.loads((tmp_path / "plan.json").read_text())
    assert result["lp_bound"] <= result["bound"] < result["objective"]
    assert not list(tmp_path.glob(".*"))


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize("redirect", [">/dev/full", ">&-"])
def test_an_answer_that_cannot_be_printed_is_a_plain_message(redirect):
    command = ["bash", "-c", f'"$@" {redirect}', "-", *COMMAND, "check", RAIL]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert re.fullmatch("The answer cannot be printed: .*\n", done.stderr)


def test_a_text_that_is_too_long_for_a_cell_is_cut_with_a_word(run):
    Path("parts.csv").write_text(f"part,price,lead_time,demand_rate,note\na,1,1,1,{'x' * 40_000}\n")
    assert run("evaluate", "parts.csv", "--out", "plan.xlsx").code == 0
    book = openpyxl.load_workbook("plan.xlsx")
    assert any("[cut" in str(cell) for row in book["Plan"].values for cell in row)


def test_a_draft_that_cannot_be_removed_does_not_stop_the_exit(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    with written_whole(tmp_path / "plan.csv") as draft, monkeypatch.context() as windows:
        draft.write_text("whole")
        windows.setattr(Path, "unlink", refuse)
        discard_drafts()
    assert (tmp_path / "plan.csv").read_text() == "whole"


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments", [["--help"], ["example"], *(["check", p] for p in example_paths().values())]
)
def test_help_and_check_load_neither_pyomo_nor_numba(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "optmodels", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imports
    assert "pyomo" not in imports
    assert "numba" not in imports


def test_the_time_limit_starts_before_the_file_is_read(run, monkeypatch):
    read = optmodels.api.import_problem

    def slowly(*arguments):
        time.sleep(0.3)
        return read(*arguments)

    def time_left(run, *_):
        raise optmodels.InputError(f"{run.search.deadline.remaining()} seconds are left")

    monkeypatch.setattr("optmodels.api.import_problem", slowly)
    monkeypatch.setattr("optmodels.studies.run.Run.solve", time_left)
    assert run("solve", RAIL, "--time-limit", 0.25).err.endswith("0.0 seconds are left\n")
    with pytest.raises(optmodels.InputError, match=r"^0\.0 seconds"):
        optmodels.solve(RAIL, time_limit=0.25)

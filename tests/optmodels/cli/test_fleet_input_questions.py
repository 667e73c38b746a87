"""How questions about the input are listed, asked, kept and reported.

A stand-in for the importer asks three questions about a clean file. Run as a script, this module is
the `optmodels` command with that stand-in.
"""

import io
import json
import os
import shlex
import signal
import subprocess
import sys
import time
import tomllib
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

import optmodels
from optmodels import Assumption, Choice, InputError, Question
from optmodels.cli import command, flags, session
from optmodels.cli.progress import Messages
from optmodels.cli.question_list import command_line
from optmodels.config import kept_answers
from optmodels.reports.writers.recognition import is_result
from optmodels.studies.run import Run

UNIT = Question(
    'erp.csv, column "LT": which unit are these lead times in? The median is 56.',
    [
        Choice("days (about 8 weeks)", ["--set", "lead_time_unit=day"]),
        Choice("weeks (about 13 months)", ["--set", "lead_time_unit=week"]),
    ],
)
MOVEMENT = Question(
    'erp.csv, column "Type": is "GI order" a demand?',
    [
        Choice("yes", ["--set", "issue_types=GI order"]),
        Choice("no", ["--set", "other_types=GI order"]),
    ],
)
TARGET = Question(
    "erp.csv: how many backorders are allowed?",
    [Choice("at most", ["--set", "max_backorders=VALUE"], needs_value=True)],
    has_suggestion=False,
)
WITH_TARGET = ("--set", "max_backorders=0.1")


def load_with_questions(source, *, set, yes, config, **_):
    """Ask for the unit and the target; and about the movement only if lead times are in days."""
    given = {**kept_answers(config).changes, **set}
    types = f"{given.get('issue_types')} {given.get('other_types')}"
    is_asked = Path(source).name != "clean.csv"
    asked = [UNIT] * ("lead_time_unit" not in given)
    asked += [MOVEMENT] * (given.get("lead_time_unit", "day") == "day" and "GI order" not in types)
    asked += [TARGET] * ("max_backorders" not in given)
    if is_asked and asked and (not yes or TARGET in asked):
        raise InputError([], asked)
    part = {"part": "A", "price": 100, "demand_rate": 0.1}
    part["lead_time"] = f"56 {given.get('lead_time_unit', 'day')}s"
    problem = optmodels.load(
        {"settings": {"time_unit": "week"}, "parts": [part]},
        set={"max_backorders": given.get("max_backorders", 1)},
    )
    taken = [Assumption(q.question, q.choices[0].answer, q.choices[0].flags) for q in asked]
    return replace(problem, assumed=tuple(taken) * is_asked)


@pytest.fixture(autouse=True)
def _importer(monkeypatch):
    monkeypatch.setattr(flags, "load", load_with_questions)


@pytest.fixture
def typing(monkeypatch):
    """Makes standard input and standard error terminals, on which these lines are typed."""

    class Keyboard(io.StringIO):
        def isatty(self):
            return True

    def type_lines(*lines):
        monkeypatch.setattr(sys, "stdin", Keyboard("".join(f"{line}\n" for line in lines)))
        monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
        monkeypatch.setenv("TERM", "dumb")
        # Messages write to the file descriptor, which `run` does not capture.
        monkeypatch.setattr(Messages, "say", lambda _, text: sys.stderr.write(f"{text}\n"))

    return type_lines


def test_off_a_terminal_all_questions_are_listed_with_their_flags(run):
    code, out, err = run("solve", "erp.csv")
    assert (code, out) == (2, "")
    assert err.splitlines()[1:3] == [
        "  1. days (about 8 weeks) [suggested]    --set lead_time_unit=day",
        "  2. weeks (about 13 months)             --set lead_time_unit=week",
    ]
    assert '--set "issue_types=GI order"' in err
    assert "Question 3 of 3: erp.csv: how many" in err
    assert "--yes to take what is suggested for all but question 3" in err.splitlines()[-1]
    as_json = run("solve", "erp.csv", "--json")
    questions = json.loads(as_json.out)["questions"]
    assert questions[1]["choices"][1]["flags"] == ["--set", "other_types=GI order"]
    assert (as_json.code, as_json.err, len(questions)) == (2, err, 3)


@pytest.mark.parametrize(
    "text", ["a=b", "a=b c; d", "price=Cost $", 'a=5" pipe', "a=it's", "a=b!c`d", "a=b\\", "a*=(2)"]
)
def test_a_shell_reads_a_pasted_flag_as_it_was_offered(text, program):
    line = command_line(["printf", "%s", text])
    assert (
        subprocess.run([program("bash"), "-c", line], capture_output=True).stdout == text.encode()
    )


def test_results_show_what_was_assumed_and_can_be_read_back(run):
    outs = ["--out", "plan.json", "--out", "plan.xlsx"]
    code, out, _ = run("solve", "erp.csv", "-y", *WITH_TARGET, *outs)
    sentence = f'Assumed "days (about 8 weeks)" for {UNIT.question}'
    assert (code, out.splitlines()[1]) == (0, sentence)
    assert (sentence,) in openpyxl.load_workbook("plan.xlsx")["Summary"].iter_rows(
        max_col=1, values_only=True
    )
    assumed = json.loads(Path("plan.json").read_text())["assumed"]
    assert [each["flags"] for each in assumed] == [UNIT.choices[0].flags, MOVEMENT.choices[0].flags]
    assert json.loads(run("diff", "plan.json", "plan.xlsx", "--json").out)["changes"] == []
    again = run("evaluate", "clean.csv", "--plan", "plan.json", "--json")
    assert json.loads(again.out)["assumed"] == []
    assert is_result(Path("plan.json"))
    assert is_result(Path("plan.xlsx"))


@pytest.mark.parametrize(
    "words", ["check", "fit", "explain A", "frontier --points 2", "compare --method greedy"]
)
def test_each_command_lists_what_it_assumed(run, words):
    name, *others = words.split()
    out = run(name, "erp.csv", *others, "--yes", "--json", *WITH_TARGET).out
    assert [each["answer"] for each in json.loads(out)["assumed"]] == [
        UNIT.choices[0].answer,
        "yes",
    ]


def test_check_keeps_assumed_answers_and_adds_to_the_lists_of_a_config(run):
    Path("erp.toml").write_text('[set]\nissue_types = ["201"]\n')
    given = ["--set", "issue_types=221", "--set", "issue_types=261", *WITH_TARGET]
    assert run("check", "erp.csv", "--yes", *given, "--out", "erp.toml").code == 0
    kept = tomllib.loads(Path("erp.toml").read_text())["set"]
    assert (kept["issue_types"], kept["lead_time_unit"]) == ("201; 221; 261; GI order", "day")
    content = json.loads(run("check", "erp.csv", "--config", "erp.toml", "--json").out)
    assert (content["questions"], content["assumed"]) == ([], [])


def test_a_terminal_drops_questions_that_an_answer_settles_and_asks_again_for_a_bad_value(
    run, typing
):
    typing("7", "2", "", "lots", "0.25")
    code, _, err = run("check", "erp.csv")
    assert code == 0
    assert "GI order" not in err
    assert err.count("Question 2 of 2: erp.csv: how many") == 2
    assert '"lots"' in err
    assert "add: --set lead_time_unit=week --set max_backorders=0.25\n" in err
    _, *keeping = shlex.split(err.partition("run: ")[2].splitlines()[0])
    assert run(*keeping).code == 0
    assert run("check", "erp.csv", "--config", keeping[-1], "--json").code == 0


def test_with_yes_a_terminal_asks_only_what_has_no_suggestion(run, typing):
    typing("0.25")
    code, _, err = run("check", "erp.csv", "--yes", "--out", "erp.toml")
    assert (code, err.count("Question")) == (0, 1)
    assert tomllib.loads(Path("erp.toml").read_text())["set"] == {
        "max_backorders": "0.25",
        "lead_time_unit": "day",
        "issue_types": "GI order",
    }


def test_the_end_of_input_lists_the_remaining_questions(run, typing):
    typing("")
    code, _, err = run("check", "erp.csv")
    assert code == 2
    assert "add: --set lead_time_unit=day\n" in err
    assert f"Question 1 of 2: {MOVEMENT.question}" in err


def test_a_question_that_comes_back_is_not_asked_again(run, typing, monkeypatch):
    def always_ask(*_, **__):
        raise InputError([], [UNIT])

    monkeypatch.setattr(flags, "load", always_ask)
    typing("", "", "")
    code, _, err = run("check", "erp.csv")
    assert (code, err.count("Your choice")) == (2, 1)


def test_an_experiment_lists_its_questions_and_does_not_prompt(run, typing):
    for name in ("erp.csv", "other.csv"):
        Path(name).touch()
    typing()
    code, _, err = run("compare", "erp.csv", "other.csv")
    assert code == 2
    assert "Question 6 of 6" in err
    assert "Your choice" not in err


@pytest.mark.slow
def test_an_experiment_goes_on_without_a_problem_that_has_questions(run):
    files = ["erp.csv", "clean.csv"]
    for name in files:
        Path(name).touch()
    arguments = ["compare", *files, "--method", "greedy", "--threads", "1", "--json"]
    code, out, err = run(*arguments)
    content = json.loads(out)
    assert (code, len(content["results"]), len(content["questions"])) == (0, 1, 3)
    assert "--set lead_time_unit=week" in err
    content = json.loads(run(*arguments, "--yes", *WITH_TARGET, "--out", "runs.html").out)
    assert (len(content["results"]), len(content["assumed"]), content["questions"]) == (2, 2, [])
    assert UNIT.choices[0].answer in Path("runs.html").read_text(encoding="utf-8")


def test_the_time_spent_answering_does_not_count_towards_the_time_limit(run, typing, monkeypatch):
    typing("2")
    clock, remaining = time.monotonic, []

    def start_run(problem, config, search):
        remaining.append(search.deadline.remaining())
        return Run(problem, config, search)

    monkeypatch.setattr(time, "monotonic", lambda: clock() + 3600 * bool(sys.stdin.tell()))
    monkeypatch.setattr(session, "Run", start_run)
    assert run("fit", "erp.csv", "--time-limit", "600", *WITH_TARGET).code == 0
    assert 500 < remaining[0] <= 600


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_on_a_pseudo_terminal_progress_leaves_the_prompt_alone_and_ctrl_c_quits(tmp_path):
    keyboard, terminal = os.openpty()
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], terminal)

    def shown_until(text):
        shown = b""
        while text not in shown:
            shown += os.read(keyboard, 1000)
        return shown

    arguments = [sys.executable, __file__, "solve", "erp.csv"]
    with subprocess.Popen(arguments, cwd=tmp_path, **streams) as process:
        os.close(terminal)
        try:
            shown_until(b"Your choice")
            time.sleep(0.7)  # Longer than the progress line takes to refresh.
            os.write(keyboard, b"2\n")
            after = shown_until(b"Your VALUE")
            assert b"Reading" not in after.partition(b"2\r\n")[0]
            assert b"Question 2 of 2" in after
            time.sleep(0.2)  # For the prompt to start reading.
            process.send_signal(signal.SIGINT)
            shown_until(b"add: --set lead_time_unit=week")
            assert process.wait(30) == 130
        finally:
            process.kill()
            os.close(keyboard)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    flags.load = load_with_questions
    command()

"""Each shipped example, from the command that writes it to a report and a simulation."""

import json
import re
import runpy
from pathlib import Path

import pytest

from optmodels.cli import main
from optmodels.examples.catalogue import shipped


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(row["name"], id=f"{row['model'].replace('-', '_')}-{row['name']}")
        for row in shipped()
    ],
)
def test_an_example_is_written_solved_and_simulated(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPTMODELS_DEBUG", "1")

    def answer(*arguments):
        assert main([*arguments, "problem.xlsx", "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    assert main(["example", name, "--out", "problem.xlsx"]) == 0
    solved = answer("solve", "--gap", "0.3", "--out", "plan.xlsx")
    assert solved["gap"] <= 0.3
    judged = answer("evaluate", "--plan", "plan.xlsx", "--out", "report.html")
    assert (judged["status"], judged["objective"]) == (
        "feasible",
        pytest.approx(solved["objective"]),
    )
    seen = answer("simulate", "--plan", "plan.xlsx", "--runs", "2")
    assert seen["limits"][0]["value"] == pytest.approx(judged["limits"][0]["value"], rel=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "words"),
    [
        pytest.param(
            "side_constraint",
            r"No plan is cheaper\.(.|\n)*shelf +yes +176 +176",
            id="fleet-shelf",
        ),
        pytest.param(
            "own_heuristic",
            r"rising_prices: [1-9]\.\d+% above(.|\n)*lp-rounding: 0\.",
            id="fleet-heuristic",
        ),
        pytest.param(
            "one_part_policy", r"With 9 spares, expedite once 8 parts wait", id="fleet-policy"
        ),
    ],
)
def test_a_modellers_script_runs(script, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(
        str(Path(__file__).parents[1] / "examples" / f"{script}.py"), run_name="__main__"
    )
    assert re.search(words, capsys.readouterr().out)

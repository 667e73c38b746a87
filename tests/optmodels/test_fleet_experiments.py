"""`generate`, and `compare` over many problems and solvers."""

import csv
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import LocalCluster

import optmodels
from optmodels.cli import main
from optmodels.examples.beds import fleet
from optmodels.examples.beds.generating import BEDS, drawn
from optmodels.examples.writing import write_example
from optmodels.studies.experiment.tables import tabulated


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, paths = tmp_path_factory.mktemp("bed"), []
    for number, (parts, load) in enumerate([(3, 0.2), (3, 0.1), (5, 0.2)]):
        paths.append(folder / f"{number},parts={parts},load={load}.json")
        write_example(
            fleet.problem(np.random.default_rng(number), 1, 1, parts, load=load), paths[-1]
        )
    return paths


@pytest.mark.parametrize("bed", BEDS)
def test_a_bed_is_problems_that_depend_on_the_seed_and_not_on_the_count(bed, tmp_path):
    def written(name, **terms):
        return {
            path.name: path.read_text()
            for path in optmodels.generate(bed, tmp_path / name, **terms)
        }

    few, more = written("few", seed=3, count=2), written("more", seed=3, count=5)
    assert (len(few), len(more)) == (2, 5)
    assert few.items() <= more.items()
    assert not set(few.values()) & set(written("other", seed=4, count=5).values())
    problem = optmodels.load(tmp_path / "few" / min(few))
    assert (problem.model, problem.warnings) == (bed, ())


def test_the_fleet_bed_is_table_4_of_arts():
    assert np.prod([len(levels) for levels in fleet.FACTORS.values()]) == 1944
    name, content = next(drawn("fleet", 0, 3))
    levels = {key: float(level) for key, level in (each.split("=") for each in name.split(",")[1:])}
    rates = [row["demand_rate"] for row in optmodels.fit(content)]
    assert len(rates) == levels["fleets"] * levels["parts"]
    for table, limit, share in (
        ("fleets", "max_backorders", "backorders"),
        ("resources", "max_load", "load"),
    ):
        assert sum(row[limit] for row in content[table]) == pytest.approx(
            levels[share] * sum(rates)
        )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["buses"], "Choose fleet"),
        (["fleet", "--count", "0"], "count"),
        (["fleet", "--seed", "-1"], "seed"),
    ],
)
def test_generate_refuses_before_it_writes(arguments, words, tmp_path, capsys):
    assert main(["generate", *arguments, "--out", str(tmp_path / "bed")]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "bed").exists()


@pytest.mark.slow
def test_the_summary_is_that_of_the_single_solves_whatever_else_fails(files, tmp_path):
    def raises(portfolio, search):
        raise RuntimeError("no luck")

    def dies(portfolio, search):
        if len(portfolio) == 5:
            os._exit(1)
        raise SystemExit(3)

    (broken := tmp_path / "broken.json").write_text("{")
    methods = ["column-generation", raises, "greedy", dies, "fixed-lead-time"]
    found = optmodels.compare([*files, broken], methods, threads=2)
    best, greedy, fixed = ([optmodels.solve(file, name) for file in files] for name in methods[::2])
    summary = {row["method"]: row for row in found.summary}
    for name, bound in (("gap", "bound"), ("lp_gap", "lp_bound")):
        gaps = [g.objective / getattr(b, bound) - 1 for g, b in zip(greedy, best, strict=True)]
        assert summary["greedy"][f"mean_{name}"] == pytest.approx(np.mean(gaps))
        assert summary["greedy"][f"worst_{name}"] == pytest.approx(max(gaps))
    savings = [1 - b.objective / f.lp_bound for b, f in zip(best, fixed, strict=True)]
    by_parts = [
        row for row in found.by_factor if (row["factor"], row["method"]) == ("parts", methods[-1])
    ]
    assert [(row["level"], row["mean_saving"]) for row in by_parts] == [
        (3, pytest.approx(np.mean(savings[:2]))),
        (5, pytest.approx(savings[2])),
    ]
    assert [summary[name]["failed"] for name in ("greedy", "raises", "dies")] == [0, 3, 3]
    assert len(found.failures) == 7
    assert all(words in str(found) for words in ("no luck", "process died", "broken.json"))
    quickest = [row["share"] for row in found.profile if row["ratio"] == 1]
    assert (sum(quickest), found.profile[-1]["share"]) == (pytest.approx(1), 1)
    found.save(tmp_path / "runs.xlsx", tmp_path / "runs.html")
    assert len(found.plot().axes) == 2


def test_solvers_are_compared_on_a_cluster(files):
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        found = optmodels.compare(
            files[0].parent,
            "restricted-master",
            solvers=["highs", "pulp:highs"],
            scheduler=cluster.scheduler_address,
        )
    assert [(row["solver"], row["problems"]) for row in found.summary] == [
        ("highs", 3),
        ("pulp:highs", 3),
    ]
    assert [row["problem"] for row in found][::2] == [file.name for file in files]


@pytest.mark.slow
def test_a_journal_spares_the_runs_of_unchanged_problems_and_overwrites_nothing_else(
    files, tmp_path
):
    journal = tmp_path / "runs.journal"
    first = optmodels.compare(files[:2], "greedy", journal=journal, threads=1)
    journal.write_text(journal.read_text() + '{"cut sho')
    problems = [*files[:2], optmodels.load(files[0], set={"parts.price": 7})]
    second = optmodels.compare(problems, "greedy", journal=journal, threads=1)
    assert [row["seconds"] for row in second][:2] == [row["seconds"] for row in first]
    assert (second.resumed, len(second.results)) == (2, 3)
    with pytest.raises(optmodels.InputError, match="not a journal"):
        optmodels.compare(files[1:], "greedy", journal=files[0])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_the_command_goes_on_after_ctrl_c(tmp_path):
    optmodels.generate("fleet", tmp_path / "bed", count=20)
    command = [sys.executable, "-m", "optmodels", "compare", "bed", "--method", "lp-rounding"]
    command += ["--out", "runs.csv", "--json", "--threads", "1"]
    journal, terms = (
        tmp_path / "runs.csv.journal",
        {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE},
    )
    with subprocess.Popen(command, start_new_session=True, **terms) as running:
        while running.poll() is None and not (
            journal.exists() and journal.read_text().count("\n") > 1
        ):
            time.sleep(0.005)
        os.killpg(running.pid, signal.SIGINT)
        out, errors = running.communicate()
    before = json.loads(out)["results"]
    assert (running.returncode, b"Traceback" in errors, b"leaked" in errors) == (130, False, False)
    assert 1 <= len(before) < 20
    done = subprocess.run(command, check=True, **terms)
    after = json.loads(done.stdout)
    assert b"leaked" not in done.stderr
    assert after["results"][: len(before)] == before
    assert (
        after["summary"][0]["problems"]
        == len(list(csv.DictReader((tmp_path / "runs.csv").open())))
        == 20
    )
    assert not journal.exists()


@pytest.mark.parametrize(("evaluator", "status"), [(None, "optimal"), ("vari-metric", "feasible")])
def test_a_bound_on_an_approximation_makes_no_run_optimal(evaluator, status):
    run = {"problem": "a", "solver": "highs", "status": "feasible", "objective": 5.0}
    run |= {"lp_bound": None, "seconds": 1.0, "different_model": False}
    bounding = run | {"method": "search", "bound": 5.0, "bound_evaluator": evaluator}
    runs = tabulated([bounding, run | {"method": "greedy", "bound": None}]).runs
    assert [row["status"] for row in runs] == [status] * 2

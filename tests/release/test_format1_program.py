"""A program that uses every public name and flag of format 1. Never edit it: see README.md."""

import json
import subprocess
import sys
from pathlib import Path

import pandas
import pytest
from distributed import LocalCluster

import optmodels

STORED = Path(__file__).with_name("format1")
RAIL = STORED / "fleet/problem.json"
HISTORY = STORED / "fleet_history/problem.json"
PARTS = [
    {"part": "motor", "Wert": 30000, "lead_time": 5, "demand_rate": 0.3},
    {"part": "brake", "Wert": 2000, "lead_time": "35 days", "demand_rate": 2},
]
SETTINGS = {"time_unit": "week", "max_backorders": 0.5}
PORTFOLIO_METHODS = ["column-generation", "restricted-master", "lp-rounding", "greedy"]
METHODS = {
    "fleet": [*PORTFOLIO_METHODS, "per-part", "fixed-lead-time"],
    "pooling": [*PORTFOLIO_METHODS, "branch-and-bound", "per-part", "isa", "local-search"],
    "closed_loop": ["branch-and-bound", "local-search", "greedy"],
    "echelon": PORTFOLIO_METHODS,
    "echelon_contract": ["contract-search", "mean-target", "greedy"],
}


@pytest.fixture(scope="module")
def problem():
    return optmodels.load(source={"parts": PARTS}, set=SETTINGS, columns={"price": "Wert"})


@pytest.fixture(scope="module")
def scheduler():
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def plugin(monkeypatch):
    monkeypatch.syspath_prepend(STORED / "site")
    import format1_plugin

    return format1_plugin


@pytest.fixture
def command(tmp_path):
    def run(*arguments, code=0):
        line = [sys.executable, "-m", "optmodels", *map(str, arguments)]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == code, done.stderr
        return json.loads(done.stdout) if "--json" in arguments else done.stdout

    return run


def test_a_fleet_result_has_its_attributes_and_forms(problem, tmp_path):
    assert isinstance(problem, optmodels.Problem)
    result = optmodels.solve(problem=problem, method="column-generation", gap=0)
    assert isinstance(result, optmodels.Result)
    assert (result.model, result.method) == ("fleet", "column-generation")
    assert (result.evaluator, result.status, result.gap) == ("exact", "optimal", 0)
    assert result.lp_bound <= result.bound == result.objective == result.measures["cost"]
    assert result.seconds >= 0
    assert all(isinstance(warning, str) for warning in result.warnings)
    assert [row["part"] for row in result.plan] == ["motor", "brake"]
    assert list(result.plan.to_dataframe()["stock"]) == [row["stock"] for row in result.plan[:2]]
    assert {"name", "kind", "value", "limit", "shadow_price"} <= result.limits[0].keys()
    assert len(result.limits.to_dataframe()) == len(result.limits)
    assert result.to_dict()["objective"] == result.objective
    assert str(result)
    paths = [tmp_path / f"plan.{suffix}" for suffix in ("json", "csv", "xlsx", "html")]
    result.save(*paths)
    assert all(path.stat().st_size for path in paths)
    assert result.plot().axes
    assert result.plot(title="money").axes


def test_a_fleet_problem_comes_from_rows_frames_and_paths(problem):
    options = {"set": SETTINGS, "columns": {"price": "Wert"}, "gap": 0}
    sources = [PARTS, pandas.DataFrame(PARTS), {"parts": pandas.DataFrame(PARTS)}]
    costs = {optmodels.solve(source, **options).objective for source in sources}
    assert costs == {optmodels.solve(problem, gap=0).objective}
    assert isinstance(optmodels.load(str(RAIL)), optmodels.Problem)


def test_a_fleet_search_takes_every_option(problem, scheduler):
    result = optmodels.solve(
        problem,
        "column-generation",
        config={"search": {"pricing": "plain"}},
        solver="highs",
        gap=0,
        time_limit=600,
        threads=2,
        scheduler=scheduler,
    )
    assert result.objective == optmodels.solve(problem, gap=0).objective


def test_a_fleet_plan_is_evaluated_and_simulated(problem):
    result = optmodels.solve(problem)
    rows = [{"part": row["part"], "stock": row["stock"]} for row in result.plan]
    for plan in (result, rows, {"plan": rows}, pandas.DataFrame(rows)):
        assert optmodels.evaluate(problem, plan=plan).objective == result.objective
    assert optmodels.evaluate(problem).status == "violated"
    seen = optmodels.simulate(
        problem, plan=result, seed=1, runs=10, length=5000, repair_times="fixed", replay=False
    ).limits[0]
    assert abs(seen["value"] - seen["computed"]) < 3 * seen["half_width"]
    replayed = optmodels.simulate(HISTORY, HISTORY.with_name("result.json"), replay=True, runs=2)
    assert replayed.method == "replay"


def test_the_fleet_studies_have_their_shapes(problem, tmp_path):
    comparison = optmodels.compare(problem, methods=["greedy", "per-part"])
    assert isinstance(comparison, optmodels.Comparison)
    assert [result.method for result in comparison.results] == ["greedy", "per-part"]
    assert list(comparison) == list(comparison.results)
    assert not comparison.failures
    frontier = optmodels.frontier(problem, points=3)
    assert isinstance(frontier, optmodels.Frontier)
    costs = [point.objective for point in frontier.points]
    assert costs == sorted(point.objective for point in frontier)
    assert len(costs) == 3
    fit = optmodels.fit(HISTORY)
    assert isinstance(fit, optmodels.Fit)
    assert [row["demand_rate"] > 0 for row in fit.parts] == [True for _ in fit]
    for answer, key in ((comparison, "results"), (frontier, "points"), (fit, "parts")):
        assert answer.to_dict()[key]
        assert str(answer)
        answer.save(tmp_path / f"{key}.json")
    assert frontier.plot().axes


@pytest.mark.parametrize(
    ("name", "method"), [(name, method) for name in METHODS for method in METHODS[name]]
)
def test_each_method_gives_a_plan(name, method):
    result = optmodels.solve(STORED / name / "problem.json", method, gap=0.2)
    assert result.status in ("optimal", "feasible")


def test_closed_loop_by_brute_force():
    terms = {"set": {"budget": 200_000}, "gap": 0}
    path = STORED / "closed_loop/problem.json"
    best = optmodels.solve(path, "brute-force", **terms).objective
    assert optmodels.solve(path, **terms).objective == pytest.approx(best)


def test_fleet_errors_have_their_types(tmp_path, plugin):
    (path := tmp_path / "bad.csv").write_text("part,price,lead_time,demand_rate\na,dear,1,1\n")
    with pytest.raises(optmodels.InputError) as caught:
        optmodels.load(path)
    fault = caught.value.faults[0]
    assert (Path(fault.file).name, fault.row, fault.column) == ("bad.csv", 2, "price")
    assert fault.message
    assert isinstance(caught.value, optmodels.OptmodelsError)
    assert isinstance(caught.value, ValueError)
    with pytest.raises(optmodels.SolveError):
        optmodels.solve(RAIL, "format1-gives-up")
    assert issubclass(optmodels.SolveError, optmodels.OptmodelsError)
    impossible = optmodels.solve(RAIL, set={"fleets.City.max_backorders": 0})
    assert impossible.status == "infeasible"
    assert "City" in impossible.warnings[-1]


def test_a_fleet_is_solved_by_a_plug_in_back_end(problem, plugin):
    config = {"solver": {"name": "format1-scipy", "options": {"colour": "red"}}}
    result = optmodels.solve(problem, "restricted-master", config=config)
    assert result.lp_bound == pytest.approx(optmodels.solve(problem).lp_bound, rel=1e-6)
    assert plugin.SEEN["options"] == {"colour": "red"}
    assert len(plugin.SEEN["effort"]) == 4


@pytest.mark.parametrize("name", ["fleet", "pooling", "echelon"])
def test_a_plug_in_method_solves_each_portfolio(name, plugin):
    path = STORED / name / "problem.json"
    result = optmodels.solve(path, "format1-listing", gap=0.01, threads=1)
    old = json.loads(path.with_name("result.json").read_text(encoding="utf-8"))
    assert result.objective >= old["bound"] * (1 - 1e-6)
    assert optmodels.evaluate(path, result).status == "feasible"
    assert "format1 was here" in result.warnings
    assert plugin.SEEN["search"] == (0.01, 1, None, "accelerated")
    assert plugin.SEEN["solution"] == ("feasible", 1.0)


def test_the_commands_that_list(command, tmp_path):
    assert command("--version")
    assert command("--help")
    assert command("solve", "-h")
    names = {row["name"] for row in command("example", "--json")["examples"]}
    assert {"rail", "buses", "airports", "mines", "ships", "helicopters"} <= names
    command("example", "rail", "--out", "rail.xlsx", "--out", "rail")
    assert command("check", "rail.xlsx", "--json")["model"] == "fleet"
    assert (tmp_path / "rail/parts.csv").exists()
    usable = {row["name"] for row in command("solvers", "--json")["solvers"] if row["usable"]}
    assert {"highs", "highspy", "pyomo:cbc", "pulp:cbc", "pulp:highs"} <= usable


def test_the_fleet_commands_take_every_flag(command, scheduler):
    given = [STORED / "parts.csv", "--column", "price=Wert", "--set", "fit=moments"]
    given += ["--set", "max_backorders=0.4", "--json"]
    assert command("check", *given)["rows"]["parts"] == 3
    given += ["--config", STORED / "config.toml", "--solver", "highspy", "--gap", 0]
    given += ["--time-limit", 600, "--threads", 1]
    flags = ["--method", "column-generation", "--scheduler", scheduler]
    solved = command("solve", *given, *flags, "--out", "plan.json", "--out", "plan.xlsx")
    assert (solved["format"], solved["method"]) == (1, "column-generation")
    assert command("evaluate", *given, "--plan", "plan.xlsx")["objective"] == solved["objective"]
    flags = ["--seed", 3, "--runs", 2, "--length", 50, "--repair-times", "lognormal"]
    assert command("simulate", *given, "--plan", "plan.json", *flags)["method"] == "simulate"
    assert command("simulate", *given, "--plan", "plan.json", "--replay")["method"] == "replay"
    compared = command("compare", *given, "--method", "greedy", "--method", "per-part")
    assert len(compared["results"]) == 2
    assert len(command("frontier", *given, "--points", 3)["points"]) == 3
    assert len(command("fit", *given)["parts"]) == 3


def test_the_fleet_exit_codes(command):
    command("solve", "missing.csv", code=2)
    impossible = command("solve", RAIL, "--set", "fleets.City.max_backorders=0", "--json", code=3)
    assert impossible["status"] == "infeasible"

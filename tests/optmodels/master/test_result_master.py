"""A result's Pyomo model, its files and its trace, held against other solvers."""

import pickle
import subprocess
from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest

import optmodels
from benchmarks import testbed
from optmodels.cli import main
from optmodels.config import Config
from optmodels.examples.catalogue import document
from optmodels.studies.master import master_model
from optmodels.studies.run import Run
from solvers.backends.checked import satisfies
from solvers.backends.compiled import ModelProgram
from solvers.backends.lookup import default_backend
from solvers.portfolio.master.export import write_model
from solvers.search.effort import EffortSettings, PortfolioEffort
from solvers.search.terms import Search
from tests.awkward import awkward_pooling


def pooled():
    problem = awkward_pooling(2)
    return problem | {"settings": problem["settings"] | {"max_wait": 1.5}}


def helicopters():
    """The master holds the values of the search's evaluator, and not those of a simulation."""
    problem = document("helicopters")
    return problem | {"settings": problem["settings"] | {"evaluator": "vari-metric"}}


PROBLEMS = {"fleet": document("rail"), "echelon": helicopters(), "pooling": pooled()}
models = pytest.mark.parametrize("name", PROBLEMS)


def by_scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return model.getObjVal()


def by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    return highs.getInfo().objective_function_value


@models
def test_the_master_holds_the_plan_and_meets_its_own_constraints(name):
    result = optmodels.solve(PROBLEMS[name])
    model = result.master
    assert pyo.value(model.total_cost) == pytest.approx(result.objective)
    for row in result.plan:
        key = (row["part"], row["site"]) if "site" in row else row["part"]
        for measure in {"stock", "buy", "cost", "backorders", "fill_rate"} & row.keys():
            if row[measure] is not None:
                assert model.component(measure)[key].value == pytest.approx(row[measure], abs=1e-9)
    rows = list(model.component_data_objects(pyo.Constraint))
    assert min(row.slack() for row in rows) > -1e-6
    assert set(model.parts) == {row["part"] for row in result.plan}
    assert len(model.policies) == len(model.choose) > len(model.one_policy)


def test_the_fleet_duals_are_the_shadow_prices_and_the_links_carry_them_to_the_parts():
    result = optmodels.solve(PROBLEMS["fleet"])
    model = result.master
    duals = {name: -model.dual[row] for name, row in model.limit.items()}
    assert duals == pytest.approx({row["name"]: row["shadow_price"] for row in result.limits})
    assert model.dual[model.link.backorders["P1"]] == pytest.approx(duals["Village"])
    assert model.dual[model.link.expedited_rate["P1"]] == pytest.approx(500 * duals["Outsource"])


@models
@pytest.mark.parametrize("method", ["column-generation", "lp-rounding"])
def test_another_solver_finds_a_value_between_the_bound_and_the_cost(name, method, tmp_path):
    result = optmodels.solve(PROBLEMS[name], method)
    result.save(tmp_path / "master.lp", tmp_path / "master.MPS")
    (tmp_path / "master.MPS").rename(tmp_path / "other.mps")
    for value in (by_scip(tmp_path / "master.lp"), by_highs(tmp_path / "other.mps")):
        assert result.bound * (1 - 1e-6) <= value <= result.objective * (1 + 1e-6)


def test_fleet_names_of_any_kind_stay_apart_and_readable_in_a_file(tmp_path):
    names = ["A-1", "A_1", "A 1", "Rührer/β", "1e5", "x" * 300, "x" * 301]
    parts = [
        {"part": n, "price": 10 + i, "lead_time": 2, "demand_rate": 1} for i, n in enumerate(names)
    ]
    result = optmodels.solve(parts, set={"max_backorders": 1}, gap=0)
    result.save(tmp_path / "master.lp")
    assert "stock(A_1)" in (tmp_path / "master.lp").read_text("ascii")
    assert by_scip(tmp_path / "master.lp") == pytest.approx(result.objective)


def test_a_large_fleets_master_has_the_undecided_parts_and_the_rest_as_constants(tmp_path):
    problem = testbed.loaded(0, 1, 1, 150)
    effort = PortfolioEffort(master_parts=24, shown_parts=50)
    run = Run(problem, Config(), Search(gap=1e-3, effort=EffortSettings(effort)))
    result = run.solve()
    model = master_model(run, result.source)
    assert 24 <= len(model.parts) <= 48, "and those in which the rounded plan leaves the cheapest"
    assert pyo.value(model.total_cost) == pytest.approx(result.objective)
    write_model(model, tmp_path / "master.lp", "lp")
    assert result.bound <= by_scip(tmp_path / "master.lp") <= result.objective * (1 + 1e-9)


class Watching:
    """A back end that notes what it is given."""

    def __init__(self):
        self.programs = []

    def solve(self, program, effort):
        self.programs.append(program)
        return default_backend().solve(program, effort)


@pytest.mark.parametrize(
    ("method", "parts", "gap"),
    [
        ("restricted-master", 50, 1e-3),
        ("column-generation", 50, 1e-4),
        pytest.param("column-generation", 500, 1e-5, marks=pytest.mark.slow),
        pytest.param("column-generation", 5000, 1e-7, marks=pytest.mark.slow),
    ],
)
def test_the_solver_gets_the_named_master_for_every_lp_and_for_a_plan(method, parts, gap):
    solver, effort = Watching(), EffortSettings(PortfolioEffort(last_pass=0))
    search = Search(gap=gap, backend=solver, effort=effort)
    result = Run(testbed.loaded(3, 1, 1, parts), Config(), search).solve(method)
    for program in solver.programs:
        assert isinstance(program, ModelProgram)
        assert set(program.source.model.limit) == {"F1", "R1"}
    assert (solver.programs[0].is_integer, solver.programs[-1].is_integer) == (False, True)
    assert satisfies(solver.programs[-1], solver.programs[-1].start), "the incumbent is the start"
    steps = {row["step"]: row["solver"] for row in result.trace}
    assert steps["master LP"] == steps["integer master"] == "Watching"
    assert steps["initial duals"] is None


def test_the_solvers_plan_is_taken():
    problem, effort = (
        testbed.loaded(3, 1, 1, 20),
        PortfolioEffort(last_pass=0, beam_temperatures=()),
    )
    result = Run(problem, Config(), Search(effort=EffortSettings(effort))).solve()
    assert result.objective < optmodels.solve(problem, "lp-rounding").objective


@pytest.mark.parametrize("name", [*PROBLEMS, "closed_loop"])
def test_the_trace_closes_in_on_the_result_from_both_sides(name):
    result = optmodels.solve(PROBLEMS.get(name) or document("mines"))
    numbers = ["round", "seconds", "master", "bound", "best", "columns"]
    assert list(result.trace.columns) == [*numbers, "step", "solver"]
    assert all(row["step"] for row in result.trace)
    columns = {key: np.array(result.trace.columns[key], float) for key in numbers}
    for key, sign in (("round", 1), ("seconds", 1), ("bound", 1), ("best", -1), ("columns", 1)):
        assert np.all(sign * np.diff(columns[key][~np.isnan(columns[key])]) >= 0)
    assert not np.any(columns["bound"] > np.fmin(columns["master"], columns["best"]) * (1 + 1e-9))
    assert (result.trace[-1]["best"], result.trace[-1]["bound"]) == (result.objective, result.bound)
    assert len(result.plot("convergence").axes[0].lines) == (2 if name == "closed_loop" else 3)


def test_a_fleet_result_can_be_pickled_before_its_master_is_asked_for():
    result = optmodels.solve(PROBLEMS["fleet"], "greedy")
    assert pyo.value(pickle.loads(pickle.dumps(result)).master.total_cost) == result.objective
    assert replace(result, source=None).master is None


def test_the_fleet_command_writes_the_master_or_says_why_not(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    main(["example", "rail", "--out", "rail.json"])
    assert main(["solve", "rail.json", "--out", "master.lp"]) == 0
    assert by_scip("master.lp") == pytest.approx(872)
    assert main(["evaluate", "rail.json", "--out", "none.mps"]) == 2
    assert (
        main(
            ["solve", "rail.json", "--method", "per-part", "--out", "none.lp", "--out", "plan.csv"]
        )
        == 0
    )
    assert capfd.readouterr().err.count("no master to write") == 2
    assert {path.name for path in tmp_path.iterdir()} == {"rail.json", "master.lp", "plan.csv"}


def test_a_fleet_master_is_solved_again_by_pyomo_and_by_glpk(tmp_path, program):
    result = optmodels.solve(PROBLEMS["fleet"])
    result.save(tmp_path / "master.mps")
    read = subprocess.run(
        [program("glpsol"), "--freemps", tmp_path / "master.mps"], capture_output=True
    )
    assert b"INTEGER OPTIMAL" in read.stdout
    pyo.SolverFactory("highs").solve(result.master)
    assert pyo.value(result.master.total_cost) == pytest.approx(872)


def test_the_restricted_master_of_a_fleet_is_solved_to_the_gap_asked_for():
    problem = testbed.loaded(2, 1, 1, 20)
    loose, tight, exact = (
        optmodels.solve(problem, "restricted-master", gap=gap).objective for gap in (0.005, 1e-4, 0)
    )
    assert tight <= exact * (1 + 1e-4) < loose

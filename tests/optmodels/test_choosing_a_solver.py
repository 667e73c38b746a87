"""`solver=` takes a back-end object or a bare name, in the API, the toolkit and experiments."""

import threading
from dataclasses import dataclass
from importlib.metadata import EntryPoint

import openpyxl
import pyomo.environ as pyo
import pytest

import optmodels
from optmodels.config import configure
from optmodels.examples.catalogue import document
from optmodels.plugins import Effort, NoPlanError
from optmodels.studies.experiment.journal import run_key
from solvers.backends.dialects import NotInstalledError
from solvers.backends.highs import Highs
from solvers.backends.lookup import backend_named
from solvers.backends.through_pyomo import PyomoSolver


@dataclass
class Counting:
    calls: int = 0

    def solve(self, program, effort):
        self.calls += 1
        return Highs({}).solve(program, effort)


class Broken:
    def __init__(self, options=None):
        self.options = options

    def solve(self, program, effort):
        raise RuntimeError("no licence")


def test_an_object_solves_the_master_and_goes_by_its_class(tmp_path):
    result = optmodels.solve(document("rail"), "lp-rounding", solver=(backend := Counting()))
    assert backend.calls > 0
    assert result.lp_bound == pytest.approx(
        optmodels.solve(document("rail"), "lp-rounding").lp_bound
    )
    result.save(tmp_path / "plan.xlsx")
    settings = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Settings used"].values
    assert ("solver", "Counting") in [row[:2] for row in settings]


def test_an_objects_failure_is_told_under_its_name():
    with pytest.raises(NoPlanError, match="The solver Broken failed: no licence"):
        configure(solver=Broken()).search().backend.solve(None, Effort())


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"solver": Counting}, r"write Counting\(\)"),
        ({"solver": 3}, "back-end object, not 3"),
        ({"solver": pyo.SolverFactory("glpk")}, "pyomo:cbc"),
        ({"solver": Counting(), "config": {"solver": {"options": {"a": 1}}}}, "cannot reach"),
        ({"solver": "higs"}, 'no solver "higs". Choose highs'),
    ],
)
def test_what_is_no_back_end_is_refused_with_advice(terms, words):
    with pytest.raises(optmodels.InputError, match=words):
        optmodels.solve(document("rail"), **terms)


def test_a_bare_name_falls_back_on_pulp_and_else_says_how_to_install(monkeypatch, tmp_path):
    assert isinstance(backend_named("CBC", {})._backend, PyomoSolver)
    monkeypatch.setattr(PyomoSolver, "_installed", lambda self, name: False)
    assert type(backend_named("cbc", {})._backend).__name__ == "PulpSolver"
    with pytest.raises(NotInstalledError, match="glpk-utils"):
        backend_named("glpk", {"path": str(tmp_path / "glpsol")})


def test_a_plug_in_keeps_a_name_that_is_also_a_solvers(monkeypatch):
    point = EntryPoint("cbc", "solvers.backends.highs:Highs", "optmodels.backends")
    monkeypatch.setattr("optmodels.plugins.entry_points", lambda group: [point])
    assert isinstance(configure(solver="cbc").search().backend._backend, Highs)


def test_the_journal_knows_an_object_by_its_attributes():
    one, same, other = (Broken({"threads": count}) for count in (1, 1, 2))
    keys = [run_key("p", "m", configure(solver=each), None) for each in (one, same, other)]
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.slow
def test_an_experiment_sends_objects_to_its_processes():
    class Own:
        def __init__(self, held):
            self.held = held

        def solve(self, program, effort):
            return Highs({}).solve(program, effort)

    solvers = [Own(1), Own(threading.Lock()), "cbc"]
    found = optmodels.compare([document("rail")], "lp-rounding", solvers=solvers, threads=1)
    assert [run["solver"] for run in found.results] == ["Own", "cbc"]
    [failure] = found.failures
    assert failure["solver"] == "Own 2"
    assert "pickle" in failure["error"]

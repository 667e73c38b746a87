"""Every back end, and the example plug-in, on the paper's example."""

from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

import optmodels
from optmodels.examples.catalogue import document

BACKENDS = [
    f"{library}:{name}" for library in ("pyomo", "pulp") for name in ("cbc", "glpk", "scip")
]
POINTS = [
    EntryPoint("scipy", "optmodels_example_plugin:ScipyBackend", "optmodels.backends"),
    EntryPoint("rising-prices", "optmodels_example_plugin:rising_prices", "optmodels.methods"),
]


@pytest.fixture(autouse=True)
def plugin(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples/plugin")
    monkeypatch.setattr(
        "optmodels.plugins.entry_points", lambda group: [p for p in POINTS if p.group == group]
    )


@pytest.mark.parametrize("solver", ["highspy", "pulp:highs", *BACKENDS, "scipy"])
def test_every_back_end_gives_the_same_lp_bound_and_a_plan(program, solver):
    if "glpk" in solver:
        program("glpsol")
    usual = optmodels.solve(document("rail"), "lp-rounding")
    result = optmodels.solve(document("rail"), "restricted-master", solver=solver)
    assert result.lp_bound == pytest.approx(usual.lp_bound, rel=1e-6)
    assert result.bound <= 872 <= result.objective < 950


def test_a_plug_ins_method_goes_through_the_same_checks():
    result = optmodels.solve(document("rail"), "rising-prices")
    assert (result.status, result.bound) == ("feasible", None)
    assert optmodels.evaluate(document("rail"), result).objective == result.objective >= 872

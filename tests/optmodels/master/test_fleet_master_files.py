"""Whatever the user has named things, each solver reads the same program from an LP or MPS file."""

import re
import subprocess

import pyomo.environ as pyo
import pytest

import optmodels
from solvers.backends.dialects import cbc_program
from tests.optmodels.master.test_result_master import by_highs, by_scip

VARIABLES = [
    *[
        "bin",
        "gen",
        "end",
        "free",
        "inf",
        "Infinity",
        "inflow",
        "nanny",
        "st",
        "min",
        "MAX",
        "bounds",
        "subject",
        "general",
    ],
    *[
        "semi",
        "sos",
        "e1",
        "E",
        "2x",
        "RHS",
        "BOUND",
        "ENDATA",
        "MARKER",
        "NAME",
        "OBJSENSE",
        "ONE_VAR_CONSTANT",
        "x_bin",
    ],
    *["запас", "склад", "y", "y" * 300, "y" * 301, "a b", "a-b", "(a)"],
]
PARTS = ["насос", "мотор", "Zürich", "Zurich", "P 1", "P-1", "P" * 200 + "a", "P" * 200 + "b"]


def extend(model):
    """Each variable must be 1, and adds a different amount to the cost."""
    for cost, name in enumerate(VARIABLES, 1):
        model.add_component(name, variable := pyo.Var(domain=pyo.Integers, bounds=(-1, 5)))
        model.add_component(f"{name} row", pyo.Constraint(expr=2 * variable >= 1))
        model.total_cost.expr += cost * variable
    model.total_cost.expr += 1000


@pytest.mark.parametrize("form", ["lp", "mps"])
def test_every_solver_reads_awkward_names(depot, tmp_path, program, form):
    problem = depot(*({"part": name, "price": 100 + row} for row, name in enumerate(PARTS)))
    result = optmodels.solve(problem, extend=extend, gap=0)
    cost = optmodels.solve(problem, gap=0).objective + sum(range(len(VARIABLES) + 1)) + 1000
    result.save(path := tmp_path / f"master.{form}")
    assert by_highs(path) == pytest.approx(cost)
    assert by_scip(path) == pytest.approx(cost)
    solution = tmp_path / "solution"
    flag = {"lp": "--lp", "mps": "--freemps"}[form]
    for command, value in (
        ([program("glpsol"), flag, path, "-o", solution], r"total_cost = (\S+)"),
        ([cbc_program(), path, "-solve", "-solution", solution], r"objective value (\S+)"),
    ):
        subprocess.run(command, check=True, capture_output=True)
        assert float(re.search(value, solution.read_text())[1]) == pytest.approx(cost)
        assert "stock(Zurich)" in solution.read_text()
        assert "stock(u043Du0430u0441u043Eu0441)" in solution.read_text()
        solution.unlink()

"""A limit on how many part numbers are bought, written with a big-M for each of 300 parts."""

import json
from pathlib import Path

import pyomo.environ as pyo
import pytest

import optmodels

FILE = Path(__file__).parents[2] / "reference/few-part-numbers.json"


def at_most(count):
    def extend(model):
        model.y = pyo.Var(model.parts, domain=pyo.Binary)
        model.linking = pyo.Constraint(model.parts, rule=lambda m, p: m.buy[p] <= 11 * m.y[p])
        model.few = pyo.Constraint(expr=sum(model.y.values()) <= count)

    return extend


def test_the_default_proves_the_optimum():
    result = optmodels.solve(FILE, extend=at_most(45))
    assert (result.status, result.objective) == ("optimal", 5785)
    assert sum(row["buy"] > 0 for row in result.plan) <= 45


@pytest.mark.slow
def test_with_expediting_the_gap_is_narrow_too():
    problem = json.loads(FILE.read_text())
    for part in problem["parts"]:
        part["expedited_lead_time"] = 0.4 * part["lead_time"]
    problem["settings"]["max_load"] = 0.009 * sum(part["demand_rate"] for part in problem["parts"])
    result = optmodels.solve(problem, extend=at_most(30))
    assert result.gap < 0.005
    assert sum(row["buy"] > 0 for row in result.plan) == 30


def test_a_conflict_names_the_shared_constraint_and_no_row_of_a_part():
    result = optmodels.solve(FILE, extend=at_most(3))
    assert result.status == "infeasible"
    assert result.warnings[-1].startswith('No plan meets the constraint "few" together with')
    assert "linking[" not in result.warnings[-1]

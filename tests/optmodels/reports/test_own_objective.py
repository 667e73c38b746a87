"""An objective that the user has changed is not shown as money, while the purchases still are."""

import re

import openpyxl
import pytest

import optmodels
from optmodels.examples.catalogue import document


def fewest_units(model):
    model.total_cost.expr = sum(model.buy[part] for part in model.parts)


@pytest.fixture(scope="module")
def result():
    return optmodels.solve(document("rail"), "lp-rounding", extend=fewest_units)


def test_the_verdict_and_the_shadow_prices_speak_of_an_objective(result):
    text, units = str(result), sum(row["buy"] for row in result.plan)
    purchase = f"Buy {units} parts for kEUR {result.measures['cost']:,.0f}."
    [verdict] = re.findall(f"{re.escape(purchase)}(.*)", text)
    assert f"the objective is {units}." in verdict
    assert "no plan has an objective of less than" in verdict
    assert not re.search("kEUR|cost|cheap", verdict)
    prices = re.findall(".*: allowing .*", text)
    assert prices
    assert all(re.search(r"lower the objective by about [\d.]+$", each) for each in prices)


def test_the_workbook_and_the_chart_give_it_no_currency(result, tmp_path):
    result.save(tmp_path / "plan.xlsx")
    proof = dict(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Method and proof"].values)
    assert proof["Objective: with your own terms"] == f"{result.objective:g}"
    assert not re.search("kEUR|cost", str(proof))
    assert result.plot("convergence").axes[0].get_ylabel() == "Objective"


def test_a_comparison_has_a_column_for_the_objective():
    compared = optmodels.compare(document("rail"), "lp-rounding", extend=fewest_units)
    [headers] = re.findall("Method  .*", str(compared))
    assert "Objective" in headers
    assert not re.search("kEUR|Cost", headers)


def test_explain_does_not_take_its_shadow_prices_for_money(result):
    bare = [{key: row[key] for key in ("part", "stock", "thresholds")} for row in result.plan]
    gains = [
        [step["net_gain"] for step in optmodels.explain(document("rail"), "P1", plan)]
        for plan in (result, result.to_dict(), bare)
    ]
    assert gains[0] == gains[1] == pytest.approx(gains[2])

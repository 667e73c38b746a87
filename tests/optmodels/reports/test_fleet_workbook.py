import csv
import json
from pathlib import Path

import openpyxl
import pytest

import optmodels
from optmodels.examples.catalogue import document, example_paths

NAMES = ["=1+1", "<b>", "[red]", "https://a.example", "$x$"]


def cells(sheet):
    return [cell for row in sheet.iter_rows() for cell in row if cell.value is not None]


def test_the_workbook_holds_the_decision_the_rules_and_the_settings(run):
    run("solve", example_paths()["rail"], "--out", "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    text = {sheet.title: " ".join(str(cell.value) for cell in cells(sheet)) for sheet in book}
    assert "Buy 59 parts for kEUR 872." in text["Summary"]
    assert "Shadow price" in text["Summary"]
    assert "or more are waiting for repair" in text["Expediting rules"]
    assert "time_unit" in text["Settings used"]
    assert book["Plan"].auto_filter.ref or book["Plan"].tables


def test_a_planners_edit_is_read_back(run):
    run("solve", example_paths()["rail"], "--out", "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    header = next(cell for cell in cells(book["Plan"]) if cell.value == "Stock")
    header.offset(1).value = 3
    book.save("edited.xlsx")
    result = json.loads(
        run("evaluate", example_paths()["rail"], "--plan", "edited.xlsx", "--json").out
    )
    assert (result["status"], result["plan"][0]["stock"]) == ("violated", 3)


def test_the_report_says_what_a_pin_costs(tmp_path):
    problem = document("rail")
    problem["parts"][0]["min_stock"] = 30
    result = optmodels.solve(problem)
    result.save(tmp_path / "plan.xlsx")
    summary = " ".join(
        str(c.value) for c in cells(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Summary"])
    )
    assert result.plan[0]["stock"] == 30
    assert f"cost kEUR {result.objective - 872:.0f}" in summary


def test_odd_names_stay_text_everywhere(run):
    parts = [{"part": name, "price": 1, "lead_time": 1, "demand_rate": 1} for name in NAMES]
    Path("odd.json").write_text(json.dumps({"settings": {"max_backorders": 0.1}, "parts": parts}))
    out = run("solve", "odd.json", "--out", "plan.xlsx", "--out", "plan.csv").out
    assert all(name in out for name in NAMES)
    with Path("plan.csv").open(newline="") as file:
        assert [row["part"].removeprefix("' ") for row in csv.DictReader(file)] == NAMES
    written = [cell for sheet in openpyxl.load_workbook("plan.xlsx") for cell in cells(sheet)]
    assert {cell.value for cell in written} >= set(NAMES)
    assert not any(
        cell.data_type == "f" or (cell.hyperlink and cell.value in NAMES) for cell in written
    )


@pytest.mark.parametrize("name", ["rail", "mines", "airports", "ships"])
def test_a_template_has_help_and_drop_downs(run, name):
    run("example", name, "--out", "mine.xlsx")
    book = openpyxl.load_workbook("mine.xlsx")
    rules = [rule for sheet in book for rule in sheet.data_validations.dataValidation]
    assert any(rule.type == "list" for rule in rules)
    assert any(rule.prompt for rule in rules)


def test_a_notebook_gets_the_same_plots():
    figure = optmodels.solve(document("rail")).plot("money")
    assert len(figure.axes[0].patches) == 6

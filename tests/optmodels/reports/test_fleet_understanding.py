"""What `check` and a result show of the settings and columns that were read."""

import json
from pathlib import Path

import openpyxl
import pytest

EXPORT = """Part,Price,Lead time (days),Demand per year,Pack size,Min order,Obsolete,Superseded by
A,100,30,12,2,5,no,
B,0,20,6,,,,
C,50,0,20,,,,
D,70,45,1,3,,yes,A
"""
ANSWERS = ("--set", "missing_price=30", "--set", "missing_lead_time=1 week", "--yes")


@pytest.fixture
def export(run):
    Path("erp.csv").write_text(EXPORT)
    return "erp.csv"


def test_check_shows_each_answer_and_who_gave_it(run, export):
    checked = json.loads(run("check", export, "--set", "missing_price=30", "-y", "--json").out)
    shown = {r["Setting"]: (r["Value"], r["From"]) for r in checked["understood"]["Settings"]}
    assert shown["missing_price"] == ("30", "you")
    assert shown["missing_lead_time"] == ("0 days", "--yes")
    assert shown["fit"] == ("auto", "default")
    columns = {r["Taken for"]: r["Values"] for r in checked["understood"]["Table parts: 4 rows"]}
    assert columns["obsolete"] == "yes in 1 row"
    assert checked["settings"]["budget"] is None
    assert checked["settings"].keys().isdisjoint({"lead_time_unit", "fleets_sheet"})


def test_a_workbook_shows_the_answers_and_the_columns_that_were_given(run, export):
    ran = run("solve", export, *ANSWERS, "--set", "max_backorders=1", "--out", "p.xlsx", "--json")
    assert None not in json.loads(ran.out)["inputs"]["settings"].values()
    book = openpyxl.load_workbook("p.xlsx")
    assert ("missing_lead_time", 7, "days") in list(book["Settings used"].values)
    plan = {header: cells for header, *cells in zip(*book["Plan"].values, strict=True)}
    assert plan["Price"] == [100, 30, 50, 70]
    assert plan["Pack size"] == [2, 1, 1, 3]
    assert plan["Min order"] == [5, None, None, None]
    assert plan["Obsolete"] == [None, None, None, "yes"]
    assert plan["Superseded by"] == [None, None, None, "A"]

"""Columns and sheets of the user's own that are named like the model's open as in format 1."""

import pytest

import optmodels

LIMIT = {"max_backorders": 0.1, "time_unit": "month"}


@pytest.fixture
def folder(tmp_path):
    def write(header="note", cells=("", ""), **tables):
        rows = [f"part,price,lead_time,demand_rate,{header}", "A,100,1,2,{}", "B,1000,2,0.5,{}"]
        for name, text in {"parts": "|".join(rows).format(*cells), **tables}.items():
            (tmp_path / f"{name}.csv").write_text(text.replace("|", "\n"))
        return tmp_path

    return write


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Pack size", ("each", "box")),
        ("Pack size", ("0", "0")),
        ("Purchase lead time", ("tbd", "ask")),
        ("Scrap rate", ("5%", "10%")),
        ("Min fill rate", ("95", "90")),
        ("On order", ("yes", "no")),
    ],
)
def test_a_column_of_which_the_model_can_make_nothing_changes_nothing(folder, header, cells):
    result = optmodels.solve(folder(header, cells), set=LIMIT)
    assert (result.objective, result.plan[0][header]) == (3400, cells[0])
    assert "a column of your own" in result.warnings[0]


@pytest.mark.parametrize(
    "tables", [{"limits": "part,min,max|A,1,2"}, {"uses": "part,where used|A,door"}]
)
def test_a_table_with_other_headers_is_left_alone(folder, tables):
    assert optmodels.solve(folder(**tables), set=LIMIT).objective == 3400


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("pack_size", ("box", ""), "not a number"),
        ("criticality", ("-1", ""), "negative"),
        ("Pack size", ("box", "4"), "rename it"),
    ],
)
def test_a_column_that_is_meant_for_the_model_is_checked(folder, header, cells, words):
    with pytest.raises(optmodels.InputError, match=words):
        optmodels.load(folder(header, cells))


def test_a_column_that_the_model_uses_still_reaches_the_plan(folder):
    row = optmodels.solve(folder("Pack size", ("10", "")), set=LIMIT).plan[0]
    assert (row["buy"], row["Pack size"]) == (10, "10")


def test_a_consumable_in_the_last_row_is_no_total_and_a_percentage_is_one(tmp_path):
    rows = ["TAT (days),part,price,demand_rate,Scrap rate (%),purchase_lead_time"]
    rows += ["30,A,100,2,0.5,2", "45,B,200,1,1,2"]
    for last, shares in (([], [0.005, 0.01]), ([",C,10,3,100,2"], [0.005, 0.01, 1])):
        (path := tmp_path / "parts.csv").write_text("\n".join(rows + last))
        parts = optmodels.load(path, set=LIMIT).tables["parts"]
        assert parts.numbers("scrap_rate").tolist() == shares


def test_a_code_is_matched_as_it_is_written(folder):
    limits = "limit,measure,at_least,where|L,buy,50,code=0012"
    result = optmodels.solve(folder("code", ("12", "0012"), limits=limits), set=LIMIT)
    assert result.plan[1]["buy"] == 50

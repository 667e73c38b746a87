"""What is ambiguous is asked, and what is wrong is placed."""

import datetime

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import optmodels
from optmodels.examples.catalogue import document

HEAD = "part,price,lead_time,demand_rate\n"
PAST = "part,price,Lead time (days),{}\n"


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8", **changes):
        (tmp_path / "parts.csv").write_bytes(text.encode(encoding))
        return optmodels.load(tmp_path / "parts.csv", set=changes)

    return from_text


def said(problem):
    return " ".join(problem.warnings)


@pytest.mark.parametrize(
    ("cell", "value", "currency"),
    [
        ("€ 1.234,50", 1234.5, "EUR"),
        ("£1,234.50", 1234.5, "GBP"),
        ("1 234 567,5", 1234567.5, None),
        ("1'234.5", 1234.5, None),
        ("1,234,567", 1234567, None),
        ("1.5E+03", 1500, None),
    ],
)
def test_amounts_are_read_as_people_write_them(load, cell, value, currency):
    problem = load(f'{HEAD}a,"{cell}",1,1\n', "cp1252")
    assert problem.tables["parts"].numbers("price")[0] == value
    assert problem.settings["currency"] == currency


@pytest.mark.parametrize(("mark", "price"), [("comma", 1.234), ("point", 1234)])
def test_a_lone_comma_before_three_digits_is_asked_about(read, mark, price):
    assert read(f'{HEAD}a,"1,234",1,1\n', f"decimal_mark={mark}")["parts"][0]["price"] == price


@pytest.mark.parametrize(("order", "first"), [("day", "2025-04-03"), ("month", "2025-03")])
def test_dates_that_can_be_read_two_ways_are_asked_about(read, order, first):
    text = PAST.format("03/04/2025,04/04/2025,05/04/2025") + "a,1,9,1,2,3\n"
    history = read(text, f"date_order={order}-first")["problem"].history
    assert (history.periods[0][: len(first)], history.quantities.tolist()) == (first, [[1, 2, 3]])


@pytest.mark.parametrize(
    ("blanks", "returns", "past"),
    [("zero", "net", [0, 0, 0, 3]), ("unobserved", "ignore", [1, np.nan, 0, 3])],
)
def test_blanks_and_returns_in_a_history_are_asked_about(read, blanks, returns, past):
    text = PAST.format("Jan-24,Feb-24,Mar-24,Apr-24") + "a,1,9,1,,-1,3\nb,1,9,2,2,2,2\n"
    problem = read(text, f"history_blanks={blanks}", f"history_returns={returns}")["problem"]
    np.testing.assert_array_equal(problem.history.quantities[0], past)


@pytest.mark.parametrize(("days", "unit"), [(1, "day"), (7, "week")])
def test_a_history_by_day_or_week_sets_the_time_unit(tmp_path, days, unit):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"default_date_format": "dd/mm/yy"}) as book:
        dates = [datetime.date(2024, 2, 26) + datetime.timedelta(days * n) for n in range(10)]
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Item", "Cost", "Lead time (days)", *dates])
        sheet.write_row(1, 0, [1.0, 5, 14, *range(10)])
    problem = optmodels.load(tmp_path / "a.xlsx")
    assert problem.settings["time_unit"] == unit
    assert problem.tables["parts"].numbers("lead_time")[0] == 14 / days
    assert problem.tables["parts"].texts("part")[0] == "1"


def test_names_stay_text_and_own_columns_reach_the_plan(load):
    problem = load(f"{HEAD[:-1]},Bin\n007,1,1,1,A-01\n1E5,1,1,1,0042\n")
    plan = optmodels.evaluate(problem).plan
    assert [(row["part"], row["Bin"]) for row in plan] == [("007", "A-01"), ("1E5", "0042")]


def test_likely_slips_are_flagged(load):
    rows = "".join(f"p{n},{100 + n},{30 + n},0.1\n" for n in range(20))
    warnings = said(load(f"{HEAD}{rows}dear,250000,30,0.1\nslow,100,9000,0.1\n", time_unit="day"))
    assert "row 22" in warnings
    assert "row 23" in warnings


def test_all_faults_are_listed_at_once_by_row_and_column(load):
    with pytest.raises(optmodels.InputError) as refusal:
        load(f"{HEAD}a,1,-2,1\nb,NaN,1,1\na,1,1,1\nc,1,1,often\n")
    places = {(fault.row, fault.column) for fault in refusal.value.faults}
    assert places >= {(2, "lead_time"), (3, "price"), (4, "part"), (5, "demand_rate")}
    assert all(fault.file.endswith("parts.csv") for fault in refusal.value.faults)


@pytest.mark.parametrize(
    ("text", "changes", "words"),
    [
        ("", {}, "parts.csv"),
        ("part,lead_time,demand_rate\na,1,1\n", {}, "price"),
        (f"{HEAD}a,1,1,1\n", {"max_backorder": 1}, "max_backorders"),
        (f"{HEAD}a,1,1,1\n", {"format": 2}, "format"),
        (f"{HEAD}a,1,2 weeks,1\nb,1,3 days,1\n", {}, "demand_rate_unit="),
        (f"{HEAD}a,$1,1,1\nb,€1,1,1\n", {}, "exchange_rates=EUR="),
    ],
)
def test_what_cannot_be_read_says_why(load, text, changes, words):
    with pytest.raises(optmodels.InputError, match=words):
        load(text, **changes)


CELLS = st.one_of(
    st.none(), st.booleans(), st.floats(), st.integers(), st.text(max_size=6), st.just([1]),
    st.sampled_from(["1,5", "3 days", "5%", "2/year", "1e400", "-0", "2024-01"]),
)  # fmt: skip


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.sampled_from(["rail", "buses", "mines", "airports", "helicopters"]), CELLS, st.data())
def test_any_cell_is_read_or_refused(name, cell, data):
    content = document(name)
    table = content[data.draw(st.sampled_from([key for key in content if key != "format"]))]
    row = table if isinstance(table, dict) else data.draw(st.sampled_from(table))
    row[data.draw(st.sampled_from(list(row)))] = cell
    try:
        problem = optmodels.load(content)
    except optmodels.InputError as error:
        faults = (*error.faults, *error.questions)
    else:
        faults = None
        for table in problem.tables.values():
            numbers = [values for values in table.columns.values() if values.dtype != object]
            assert not any((np.isinf(values) | (values < 0)).any() for values in numbers)
    assert faults != ()

"""Ledgers and other histories as an ERP system exports them."""

import datetime
import html
import random
from collections import Counter

import pandas
import pytest

import optmodels
from tests.optmodels.importing.test_saved_forms import write_folder, write_ods, write_xlsx

PARTS = "Material,Price,Lead time (days),Stock\n7,10,30,1\nB,20,14,0\n"
MONTHLY = ("--set", "history_period=month")


def past(problem):
    return problem.history.quantities.tolist()


def totals(read):
    assert isinstance(read, dict), read
    return [(part["total_demand"], part["periods"]) for part in read["parts"]]


def ledger(issue, reversal, other, signs="-++"):
    rows = [("0007", issue, 1, 5), ("7", other, 1, 90), ("7", reversal, 2, 1), ("b", issue, 3, 2)]
    rows += [("C", issue, 3, 50)]
    sign = dict(zip((issue, reversal, other), signs, strict=True))
    lines = [f"{p},{kind},2025-{month:02}-15 08:30,{sign[kind]}{n}" for p, kind, month, n in rows]
    return "\n".join(["Material,MvT,Pstng Date,Qty in UnE", *lines])


@pytest.mark.parametrize("signs", ["-++", "+++", "+--"])
@pytest.mark.parametrize(
    "types",
    [
        ("201", "202", "561"),
        ("281 GI for network", "282 RE for network", "122"),
        ("Goods issue", "Goods issue reversal", "Goods receipt reversal"),
        ("ISSUE", "RETURN", "Return to vendor"),
        ("Consumption", "Cancelled", "Transfer out"),
        ("OUT", "Storno", "IN"),
    ],
)
def test_issues_count_reversals_cancel_and_the_rest_is_left_out(check, types, signs):
    read = check(PARTS, *MONTHLY, history=ledger(*types, signs))
    assert totals(read) == [(4, 3), (2, 3)]
    told = {row["type"]: (row["rows"], row["taken_as"]) for row in read["movements"]}
    assert [told[name] for name in types] == [(3, "demand"), (1, "reversal"), (1, "left out")]
    assert 'left out 1 row, of 1 part not in parts: "C"' in " ".join(read["warnings"])


def test_codes_that_were_saved_as_numbers_are_known(check):
    text = ledger("261.0", "2.62E+02", "101.00", "+++")
    assert totals(check(PARTS, *MONTHLY, history=text)) == [(4, 3), (2, 3)]


def test_an_unknown_type_is_asked_about_and_the_answers_are_kept(check, tmp_path):
    text, config = ledger("Z1", "262", "Z9"), tmp_path / "erp.toml"
    answers = ["issue_types=Z1", "other_types=Z9"]
    assert totals(check(PARTS, *MONTHLY, history=text, answers=answers)) == [(4, 3), (2, 3)]
    assert "Z9" in check(PARTS, "--set", "issue_types=Z1", "--out", "erp.toml", history=text)
    assert not config.exists()
    config.write_text(
        '# Ours\n[search]\ngap = 0.01\n\n[set]\nparts.price = 3\nother_types = ["Z9"]\n'
    )
    flags = ("--set", "issue_types=z1", "--column", "owned=", *MONTHLY)
    first = check(PARTS, *flags, "--out", "erp.toml", history=text)
    assert config.read_text().startswith("# Ours\n[search]\ngap = 0.01\n")
    assert check(PARTS, "--config", "erp.toml", history=text)["parts"] == first["parts"]
    assert [first["parts"][0][key] for key in ("price", "owned", "total_demand")] == [3, 0, 4]
    overruled = check(PARTS, "--config", "erp.toml", "--set", "parts.price=4", history=text)
    assert overruled["parts"][0]["price"] == 4
    result = optmodels.evaluate("parts.csv", history="ledger.csv", config=config)
    assert str(result).startswith(
        "Read 2 parts; no column of stock owned; demand per year 24 units"
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[set]\nissue_type = 1", "[set] issue_type"),
        ("[columns]\nprice = 1", "must be a header"),
        ('[columns]\nprice = "Wert"', "[columns] price"),
    ],
)
def test_a_fault_in_kept_answers_names_the_config(check, tmp_path, text, words):
    (tmp_path / "erp.toml").write_text(text)
    error = check(PARTS, "--config", "erp.toml", history=ledger("261", "262", "101"))
    assert ("erp.toml" in error, words in error) == (True, True)


def test_check_writes_over_no_problem(check, tmp_path):
    (problem := tmp_path / "rail.toml").write_text(text := "[[parts]]\npart = 'a'\n")
    assert "is an input" in check(problem, "--out", "rail.toml")
    assert ".toml" in check(problem, "--out", "plan.xlsx")
    assert problem.read_text() == text


def by_month(headers, *rows):
    """These rows of part 7 for each month `m`, whose number `n` runs from 1 to 4."""
    months = [{"m": f"2025-0{n}", "n": n, "less": n - 1, "more": n + 1} for n in range(1, 5)]
    return "|".join([f"Part,{headers}", *(f"7,{row}".format(**m) for m in months for row in rows)])


def untyped(*quantities):
    rows = (f"7,2025-{month:02},{n}" for month, n in enumerate(quantities, 1))
    return "\n".join(["Material,Month,Qty", *rows])


@pytest.mark.parametrize(
    ("quantities", "answer", "total"),
    [
        ((-1, -2, 50, -3), "history_issues=negative", 6),
        ((-1, 9, -2, 9), "history_issues=negative", 3),
        ((4, 2, -1, 3), "history_returns=net", 8),
        ((4, 2, -1, 3), "history_returns=ignore", 9),
    ],
)
def test_without_types_mixed_signs_are_asked_about(read, quantities, answer, total):
    assert totals(read(PARTS, answer, history=untyped(*quantities)))[0] == (total, 4)


def test_a_history_that_is_all_negative_is_the_demand(check):
    wide = "Part,Price,Lead time (days),2025-01,2025-02\nA,1,1,-2,-3"
    assert totals(check(wide)) == [(5, 2)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ledger("101", "102", "311"), "no demand is left"),
        (ledger("261", "262", "101").replace("7,", "8,").replace("b,", "x,"), "none of these"),
        ("Material,Year,Period,Qty\n7,2024,12,4\n7,2025,1,4", "--set history_period=month"),
        ("Material,Month,Qty\n7,2025-01,4\n,2025-02,4", 'row 3, column "Material": this is blank'),
        ("Material,Date,Qty\n7,2025-01-05,4\n7,2025-01-06,2.500", "decimal_mark"),
    ],
)
def test_a_history_that_cannot_be_right_stops(check, text, words):
    assert words in check(PARTS, history=text.replace(",", "\t"))


@pytest.mark.parametrize(
    "text",
    [
        "Part,FY,Month,Qty\n7,2024,11,1\n7,2025,1,3\n7,2024,12,2\n7,2025,2,4",
        "Part,Month,Year,Qty\n7,Nov,2024,1\n7,Jan,2025,3\n7,Dec,2024,2\n7,Feb,2025,4",
        "Part,Year,Week,Qty\n7,2024,51,1\n7,2024,52,2\n7,2025,1,3\n7,2025,2,4",
        "Part,Month,Posting date,Qty\n7,11,2024-11-01,1\n7,12,2024-12-01,2\n"
        "7,1,2025-01-01,3\n7,2,2025-02-01,4",
        "Part,Nov,Dec,Q4,Jan,Feb\n7,1,2,3,3,4",
        "Part,Feb,Jan,Dec,Nov\n7,4,3,2,1",
        "Part,W-1,W-2,W-3,W-4\n7,4,3,2,1",
        "Part,3 months ago,2 months ago,1 month ago,This month\n7,1,2,3,4",
        "Part,Nov-24,Dec-24,Q4 2024,2024,Jan-25,Feb-25,Total 2025\n7,1,2,3,3,3,4,7",
        ",2024,,,2025,\nPart,Nov,Dec,Total,Jan,Feb\n7,1,2,3,3,4",
        ",2024,,2025,\nPart,11,12,1,2\n7,1,2,3,4",
        "Part,2024,2024,2025,2025\n,Q3,Q4,Q1,Q2\n7,1,2,3,4",
        "Issues by month\n\nds,B,7\n2025-01,0,1\n2025-02,0,2\n2025-03,0,3\n2025-04,0,4",
    ],
)
def test_periods_are_put_in_order_however_they_are_laid_out(tmp_path, text):
    for name, content in (("parts.csv", PARTS), ("past.csv", text)):
        (tmp_path / name).write_text(content)
    problem = optmodels.load(tmp_path / "parts.csv", history=tmp_path / "past.csv")
    assert past(problem)[0] == [1, 2, 3, 4]
    assert problem.settings["time_unit"] != "day"


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        ("Part,2026-11-24,2026-12-24,2026-01-25,2026-02-25|7,1,2,3,4", ["date_order=month-year"]),
        ("Part,01/01/2025,01/02/2025,01/03/2025,01/04/2025|7,1,2,3,4", ["date_order=day-first"]),
        ("Part,01/01/2025,02/01/2025,03/01/2025,04/01/2025|7,1,2,3,4", ["date_order=month-first"]),
        ("Part,Date,Qty|7,00.00.0000,9|7,31.12.9999,9|7,01.01.1970,9|7,01.01.2025,1|"
         "7,01.02.2025,2|7,01.03.2025,3|7,01.04.2025,4", ["stray_dates=skip"]),
        (by_month("Month,Qty", "{m},{n}") + "|7,,9", ["stray_dates=skip"]),
        (by_month("Month,Qty moved", "{m},{n}"), ["history.quantity=Qty moved"]),
        ("Part,Bucket 1,Bucket 2,Bucket 3,Bucket 4|7,4,3,2,1",
         ["history_order=newest-first", "history_period=month"]),
        (by_month("Date,Store,Qty", "{m}-01,Main,-{n}", "{m}-01,Main,-7", "{m}-01,Van,7"),
         ["history_issues=negative", "history_transfers=ignore"]),
        (by_month("Month,Doc,Qty", "{m},490000{n},{n}") + "|7,2025-04,4900004,4",
         ["movement_type=", "history_duplicates=once"]),
        (by_month("Month,Code,Qty", "{m},A,{n}", "{m},E,9"),
         ["movement_type=Code", "issue_types=A", "other_types=E"]),
        (by_month("Mois,Qty", "{m},{n}"), ["period=Mois"]),
        (by_month("Month,Type,Qty", "{m},A,{n}", "{m},E,9"), ["issue_types=A", "other_types=E"]),
        (by_month("Month,Type,Qty", "{m},Sale,1", "{m},Warranty,{less}"), ["issue_types=Warranty"]),
        (by_month("Month,Type,Qty", "{m},X,{more}", "{m},Y,1"),
         ["issue_types=X", "reversal_types=Y"]),
        (by_month("Month,Status,Qty", "{m},Posted,{n}", "{m},Void,9"), ["other_types=Void"]),
        ("Part,Month,Qty,UoM|7,2025-01,1,EA|7,2025-02,1,PR|7,2025-03,3,EA|7,2025-04,1,BOX",
         ["unit_sizes=PR=2", "unit_sizes=BOX=4"]),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)  # fmt: skip
def test_a_doubt_about_a_history_is_a_question_whose_answer_gives_it(read, text, answers):
    assert past(read(PARTS, *answers, history=text.replace("|", "\n"))["problem"])[0] == [
        1,
        2,
        3,
        4,
    ]


@pytest.mark.parametrize(
    ("text", "flag", "answers"),
    [
        (by_month("Saisi,Livré,Qty", "2020-01,{m},{n}"), "period=Livré", []),
        (by_month("Month,Sens,Qty", "{m},261,{n}", "{m},101,9"), "movement_type=Sens", []),
        (by_month("Month,Etat,Qty", "{m},Posted,{n}", "{m},Cancelled,9"), "status=Etat",
         ["other_types=Cancelled"]),
        (by_month("Month,Qty,Emb", "{m},1,EA", "{m},{less},CS"), "unit_of_measure=Emb",
         ["unit_sizes=CS=1"]),
        (by_month("Month,Shop,Line", "{m},1,{less}"), "history.quantity=Shop+Line", []),
    ],
    ids=lambda value: value if isinstance(value, str) and "|" not in value else "",
)  # fmt: skip
def test_a_flag_names_each_role_in_a_ledger(read, text, flag, answers):
    outcome = read(PARTS, *answers, flags=["--column", flag], history=text.replace("|", "\n"))
    assert past(outcome["problem"])[0] == [1, 2, 3, 4]


@pytest.mark.parametrize(("answer", "total"), [("match", 5), ("ignore", 0)])
@pytest.mark.parametrize("written", ["PMP-100/A", "PMP-100-R"])
def test_a_name_that_is_nearly_a_listed_one_is_asked_about(read, written, answer, total):
    parts = "Part,Price,TAT (days)\nPMP-100,10,30\nB,20,14"
    text = f"Part,MvT,Month,Qty\n{written},261,2025-01,5\nB,261,2025-02,1"
    assert totals(read(parts, f"history_unlisted={answer}", history=text))[0] == (total, 2)


@pytest.mark.parametrize(
    ("first", "last", "answer", "months"),
    [
        ("2025-01-27", "2025-04-30", "skip", [28, 31, 30]),
        ("2025-01-01", "2025-04-04", "skip", [31, 28, 31]),
        ("2025-01-01", "2025-04-04", "keep", [31, 28, 31, 4]),
    ],
)
def test_a_month_that_the_ledger_covers_in_part_is_asked_about(read, first, last, answer, months):
    text = "\n".join(
        ["Part,Date,Qty", *(f"7,{d:%Y-%m-%d},1" for d in pandas.date_range(first, last))]
    )
    outcome = read(PARTS, f"partial_periods={answer}", flags=MONTHLY, history=text)
    assert past(outcome["problem"])[0] == months


@pytest.mark.parametrize(("answer", "periods"), [("skip", 3), ("keep", 6)])
def test_last_months_without_any_demand_may_not_have_come_yet(read, answer, periods):
    rows = "".join(f"\n{part},5,30,1,2,3,0,0,0" for part in "ABCD")
    text = f"Part,Price,TAT (days),Jan-25,Feb-25,Mar-25,Apr-25,May-25,Jun-25{rows}"
    assert totals(read(text, f"partial_periods={answer}")) == [(6, periods)] * 4


def test_a_row_for_each_year_has_the_months_across(check):
    months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    text = (
        f"Part,Price,Lead time (days),Year,{months}\nA,5,9,2024{',1' * 12}\nA,6,9,2025{',2' * 12}"
    )
    read = check(text, "--set", "repeated_values=last")
    assert (totals(read), read["parts"][0]["price"]) == ([(36, 24)], 6)


def test_a_lone_ledger_gives_each_part_as_its_latest_row_has_it(check):
    text = (
        "Material,Description,Document,Price,Movement type,Date,Qty\n"
        "A,Valve,3,12,261,2025-03-02,-1\nB,Pump,2,7,101,2025-02-02,4\nA,Valve,1,10,261,2025-01-02,-2"
    )
    assert "--set parts.lead_time=VALUE" in check(text, *MONTHLY)
    read = check(text, *MONTHLY, "--set", "parts.lead_time=9 days", "--yes")
    assert (totals(read), [part["price"] for part in read["parts"]]) == ([(3, 3), (0, 3)], [12, 7])
    assert "taken from its latest" in " ".join(read["warnings"])


@pytest.mark.parametrize(
    ("earlier", "name", "own"), [("10,30", "price", "11"), ("12,45", "lead_time", "40 days")]
)
def test_a_lone_ledger_with_two_prices_or_lead_times_is_asked_about(check, earlier, name, own):
    text = (
        "Material,Price,Lead time (days),Stock,Movement type,Month,Qty\n"
        f"A,{earlier},5,261,2025-01,2\nA,12,30,4,261,2025-02,1"
    )
    assert f"differ in {name}" in check(text)
    assert f"differ in {name}" in check(text, "--set", "repeated_values=highest")
    (latest,) = check(text, "--set", "repeated_values=last")["parts"]
    assert (latest["price"], latest["lead_time_days"], latest["owned"]) == (12, 30, 4)
    (given,) = check(text, "--set", f"parts.{name}={own}")["parts"]
    expected = (11, 30) if name == "price" else (12, 40)
    assert (given["price"], given["lead_time_days"]) == pytest.approx(expected)


def test_a_price_that_changes_late_in_a_long_ledger_is_asked_about(check):
    rows = ["A,10,30,261,2025-01,1"] * 20_001 + ["A,99,30,261,2025-02,1"]
    text = "\n".join(["Material,Price,Lead time (days),Movement type,Month,Qty", *rows])
    assert "differ in price" in check(text)


@pytest.mark.parametrize(
    ("header", "types"),
    [("Activity", ("Issue", "Receipt")), ("Reference", ("Sales order", "Counting"))],
)
def test_known_types_are_found_under_any_header(read, header, types):
    text = "Part,Month,{},Qty\n7,2025-01,{},2\n7,2025-02,{},10".format(header, *types)
    assert totals(read(PARTS, history=text))[0] == (2, 2)


def test_a_line_number_is_no_part_and_a_lines_amount_no_price(check):
    text = "Material,Item,MvT,Month,Qty,Cost\nA1,1,261,2025-01,2,840\nA1,1,261,2025-02,3,1290"
    flags = ("--set", "parts.lead_time=9 days")
    assert "parts.price=VALUE" in check(text, *flags)
    assert check(text, *flags, "--set", "parts.price=4")["parts"][0]["part"] == "A1"


def test_a_wide_history_may_have_a_row_for_each_type(check):
    text = "Part,MvT,Jan-25,Feb-25,H1\n7,261,2,3,5\n7,101,9,9,18\n7,201,1,,1\n7,262,,1,1"
    assert totals(check(PARTS, history=text))[0] == (5, 2)


def test_a_long_ledger_adds_up_as_a_plain_count_does(check):
    """It is long enough to be split by the block, and to have its equal cells read once."""
    draw, lines, counted = random.Random(0), [], Counter()
    for _ in range(21_000):
        part, kind, count = draw.choice("7B"), draw.choice([261, 201, 101]), draw.randint(1, 9)
        day = datetime.date(2024, 1, 1) + datetime.timedelta(draw.randrange(366))
        lines.append(f"{part};{kind};{day:%d.%m.%Y} 9:{count}0;{count}{'-' * (kind != 101)}")
        counted[part, day.month] += count * (kind != 101)
    text = "\r\n".join(["Material;MvT;Date;Qty", *lines, ""])
    check(PARTS, *MONTHLY, history=text)
    problem = optmodels.load("parts.csv", history="ledger.csv", set={"history_period": "month"})
    assert past(problem) == [[counted[part, month] for month in range(1, 13)] for part in "7B"]
    assert "row 21002" in check(PARTS, history=f"{text}7;261;01.01.2024;many")


def delimited(separator, encoding="utf-8"):
    def write(path, grid):
        rows = [
            [
                str(c).replace(".", ",") if separator != "," and isinstance(c, float) else c
                for c in row
            ]
            for row in grid
        ]
        return write_folder(path, {"data": rows}, encoding, delimiter=separator) / "data.csv"

    return write


def as_text(suffix, start, row, cell, end):
    def write(path, grid):
        rows = (
            row.format("".join(cell.format(html.escape(str(c))) for c in cells)) for cells in grid
        )
        path.with_suffix(suffix).write_text(start + "".join(rows) + end, encoding="utf-8")
        return path.with_suffix(suffix)

    return write


def as_frame(_, grid):
    return pandas.DataFrame(grid[1:], columns=grid[0])


SPREADSHEET = 'xmlns="urn:schemas-microsoft-com:office:spreadsheet"'
RULE = f"{'-' * 60}\n"
CONTAINERS = {
    "comma": delimited(","),
    "semicolon": delimited(";", "cp1252"),
    "tab": delimited("\t", "utf-16"),
    "titles": lambda path, grid: delimited(",")(
        path, [["Export"], [], *grid, [], ["Printed today"]]
    ),
    "xlsx": lambda path, grid: write_xlsx(path.with_suffix(".xlsx"), {"data": grid}),
    "formulas": lambda path, grid: write_xlsx(path.with_suffix(".xlsx"), {"data": grid}, True),
    "ods": lambda path, grid: write_ods(path.with_suffix(".ods"), {"data": grid}),
    "page": as_text(".xls", "<html><body><table>", "<tr>{}</tr>", "<td>{}</td>", "</table></html>"),
    "xml": as_text(
        ".xls",
        f'<?xml version="1.0"?><Workbook {SPREADSHEET}><Worksheet><Table>',
        "<Row>{}</Row>",
        "<Cell><Data>{}</Data></Cell>",
        "</Table></Worksheet></Workbook>",
    ),
    "drawn": as_text(".txt", f"List  1\n{RULE}", "|{}\n", "{:>20}|", RULE),
    "frame": as_frame,
}
LIST = [["Material", "Price", "Lead time (days)", "Stock"], ["Ä-1", 10.5, 30, 1], ["B", 20, 14, 0]]
HISTORIES = {
    "wide": [["Material", "Jan-25", "Feb-25", "Mar-25"], ["Ä-1", 4, 0, 0], ["B", 0, 0, 2]],
    "ledger": [
        ["Material", "Movement type", "Posting date", "Quantity"],
        ["Ä-1", 261, "14.01.2025", -5],
        ["B", 101, "03.02.2025", 9],
        ["Ä-1", 262, "04.02.2025", 1],
        ["B", 201, "05.03.2025", -2],
    ],
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("history", HISTORIES)
def test_a_list_and_its_history_read_the_same_in_every_saved_form(tmp_path, container, history):
    write = CONTAINERS[container]
    parts, apart = write(tmp_path / "a", LIST), write(tmp_path / "b", HISTORIES[history])
    problem = optmodels.load(parts, history=apart, set={"history_period": "month"})
    table = problem.tables["parts"]
    assert (list(table.texts("part")), list(table.numbers("price"))) == (["Ä-1", "B"], [10.5, 20])
    assert past(problem) == [[4, 0, 0], [0, 0, 2]]


def test_a_ledger_beside_its_list_is_found_in_a_folder_a_workbook_and_a_document(tmp_path):
    tables = {"mb52": LIST, "mb51": HISTORIES["ledger"]}
    document = {"parts": as_frame(None, LIST), "history": as_frame(None, tables["mb51"])}
    for source in (
        write_folder(tmp_path / "a", tables),
        write_xlsx(tmp_path / "a.xlsx", tables),
        document,
    ):
        assert past(optmodels.load(source, set={"history_period": "month"})) == [
            [4, 0, 0],
            [0, 0, 2],
        ]

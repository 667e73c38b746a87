"""What an ERP system puts in a parts list is read rightly, or asked about."""

import json
from pathlib import Path

import pytest

EXPORTS = Path(__file__).parents[2] / "exports"
CASES = json.loads((EXPORTS / "expected.json").read_text())
ASKED = {
    "bare-usage.csv": "demand_rate_unit=year",
    "thousands-in-counts.xlsx": "decimal_mark=comma",
    "history-beyond-list.xlsx": "history_unlisted=ignore",
}
PLAIN = {
    "Part no.": ("KV-10", "KV-20"),
    "Unit cost": (420, 75.5),
    "Lead time (days)": (30, 14),
    "On hand": (2, 5),
    "Annual usage": (6, 48),
}
RIGHT = [
    {"part": "KV-10", "price": 420, "lead_time_days": 30, "owned": 2, "demand_per_year": 6},
    {"part": "KV-20", "price": 75.5, "lead_time_days": 14, "owned": 5, "demand_per_year": 48},
]


def assert_parts(read, expected):
    assert isinstance(read, dict), read
    pairs = zip(read["parts"], expected, strict=True)
    assert [{key: part[key] for key in right} for part, right in pairs] == [
        pytest.approx(right) for right in expected
    ]


def table(without, columns):
    columns = {header: cells for header, cells in PLAIN.items() if header != without} | columns
    return "\n".join(
        "\t".join(map(str, row)) for row in [columns, *zip(*columns.values(), strict=True)]
    )


def said(read):
    return read if isinstance(read, str) else " ".join(read["warnings"])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_kind_of_export_is_read_rightly_or_the_flag_is_named(check, case):
    file, flags = EXPORTS / case["file"], case["flags"]
    read = check(file, *flags)
    if answer := ASKED.get(case["file"]):
        assert case["may_ask"]
        assert f"--set {answer}" in read
        read = check(file, *flags, "--set", answer)
    if "says" in case:
        assert case["says"] in said(read)
    else:
        assert_parts(read, case["parts"])


@pytest.mark.parametrize(
    ("without", "columns"),
    [
        ("Annual usage", {"Consumption past 24 months": (12, 96)}),
        ("Annual usage", {"12M usage": (6, 48)}),
        ("Annual usage", {"Usage (rolling 6 months)": (3, 24)}),
        ("Annual usage", {"Usage LTM": (6, 48)}),
        ("Annual usage", {"Usage 2022-2024": (18, 144)}),
        ("Annual usage", {"Usage FY24": (6, 48)}),
        ("Unit cost", {"Price": (420, 7550), "PrUn": (1, 100)}),
        ("Annual usage", {"Total usage 2024": (6, 48)}),
        ("Annual usage", {"Avg monthly usage (last 12 months)": (0.5, 4)}),
        ("Annual usage", {"Usage 24M": (12, 96), "Usage 6M": (1, 1), "Usage 12M": (1, 1)}),
        ("Annual usage", {"Annual usage value": (2520, 3624)}),
        ("Annual usage", {"Annual usage": ("€2520", "€3624")}),
        ("Annual usage", {"Annual usage (EUR)": (1, 1), "Annual consumption": (6, 48)}),
        ("Annual usage", {"Usage": (6, 4), "Usage period": ("year", "month")}),
        ("Annual usage", {"Usage": ("3 per 0.5 years", "72 per 1,5 years")}),
        ("Annual usage", {"Annual usage ('000)": (0.006, 0.048)}),
        ("Unit cost", {"Price per 100": (42000, 7550)}),
        ("Unit cost", {"Price (EUR/1,000 pcs)": (420000, 75500)}),
        ("Unit cost", {"Per": ("1.000", ""), "Moving price": (420000, 75.5)}),
        ("Unit cost", {"STPRS": (840, 75.5), "PEINH": (2, 1)}),
        ("Unit cost", {"Standard price": (4200, 75.5), "Price unit (pcs)": (10, 1)}),
        ("Unit cost", {"Price unit": (420, 75.5)}),
        ("Unit cost", {"Price/unit": (420, 75.5), "Crcy": ("EUR", "€")}),
        ("Unit cost", {"Price": (420, 75.5), "Price unit": ("EA", "EA")}),
        ("Unit cost", {"Price": (840, 377.5), "Unit cost": (420, 75.5)}),
        ("Lead time (days)", {"LT": (720, 2), "UoM": ("h", "wk")}),
        ("Lead time (days)", {"Lead time unit": ("D", "W"), "Lead time": (30, 2)}),
        ("Lead time (days)", {"Lead time / days": (30, 14)}),
        ("Lead time (days)", {"Lead time (weeks)": (40, 50), "TAT (days)": (30, 14)}),
        (None, {"TAT (days)": (9, "")}),
        ("On hand", {"Quantity": (2, 5)}),
        ("On hand", {"Total stock": (2, 5), "Stock (value)": (840, 377), "Stock in": (9, 9)}),
        ("On hand", {"Stock": ("yes", "yes"), "QOH": (2, 5)}),
        ("On hand", {"Stock required": (9, 9), "Average stock": (9, 9), "LABST": (2, 5)}),
        ("Part no.", {"Item no": (1, 2), "SKU": ("KV-10", "KV-20")}),
        ("Part no.", {"Item": ("KV-10", "KV-20"), "Material": ("Brass", "Steel")}),
        (None, {"Usage 2024": (1, 1), "Jan": (9, 9), "Feb": (9, 9), "Mar": (9, 9)}),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_other_ways_to_write_the_same_list(check, without, columns):
    assert_parts(check(table(without, columns)), RIGHT)


@pytest.mark.parametrize(
    "header",
    [
        "Part\tUnit\tLead\tOn\tAnnual\nno.\tcost\ttime (days)\thand\tusage",
        "Stock list\n\tPurchasing\t\tStores\t\n"
        "Part\tPrice\tLead time\tStock\tUsage\n\t\tdays\t\t/year",
        "Part\tPrice\tLead time\tStock\tUsage\n-\t[EUR]\t[d]\t[ST]\t[1/a]",
        "\t\t\t\tAnnual\nPart\tPrice\tLead time (days)\tStock\tusage",
    ],
)
def test_a_header_may_fill_several_rows(check, header):
    rows = table(None, {}).partition("\n")[2]
    assert_parts(check(f"{header}\n{rows}"), RIGHT)


def test_a_parts_list_may_be_transposed(check):
    lines = ["\t".join(map(str, [header, *cells])) for header, cells in PLAIN.items()]
    assert_parts(check("\n".join(lines)), RIGHT)
    assert 'row 3, column "Unit cost"' in check("\n".join(lines).replace("75.5", "dear"))


@pytest.mark.parametrize("usages", [(48, 48, 48), (40, 8, ""), ("", 48, "")])
def test_the_rows_of_a_parts_locations_are_one_stock(check, usages):
    text = (
        "Material,Plant,SLoc,Stock,Price,Lead time (days),Annual usage\nKV-10,1,A,2,420,30,6\n"
        "KV-20,1,A,2,75.5,14,{}\nKV-20,1,B,2,75.5,14,{}\nKV-20,2,A,1,75.5,14,{}"
    ).format(*usages)
    assert_parts(check(text), RIGHT)
    assert "another price" in check(text.replace("1,75.5", "1,80"))
    assert "add up the stock" in check(text.replace("1,B", "1,A"))


@pytest.mark.parametrize(
    ("without", "columns", "stops", "words"),
    [
        (None, {"Curr.": ("USD", "KES")}, True, "one currency"),
        ("Annual usage", {"Demand": (6, 48)}, True, "--set demand_rate_unit=year"),
        ("Annual usage", {"Demand": (0.1, 0.2)}, False, "taken per day"),
        ("Annual usage", {"Demand rate": (1, 2)}, False, "taken per day"),
        ("Lead time (days)", {"Lead time": (30, 14)}, True, "--set lead_time_unit=day"),
        ("Lead time (days)", {"Lead time": (0.1, 0.2)}, False, "taken as years"),
        ("Lead time (days)", {"LT": (1, 2), "LT unit": ("days", "shifts")}, True, "shifts"),
        ("On hand", {"Frei verwendbar": (2, 5)}, False, "--column owned=HEADER"),
        ("On hand", {"quantity": (2, 5)}, False, "--column 'owned=quantity'"),
        (None, {"Max. stock": (8, 9)}, False, "--column max_stock="),
        (None, {"Max. stock": (1, 9)}, True, "--column max_stock="),
        ("Annual usage", {"Usage 2023-2024": (6, 48)}, True, "--column demand_rate=HEADER"),
        ("Annual usage", {"Annual usage (kEUR)": (2.52, 3.624)}, True, "price's currency"),
        ("Annual usage", {"Usage YTD": (6, 48)}, True, "no column gives the demand"),
        ("Annual usage", {"Mean usage last 12 months": (6, 48)}, True, "no column gives"),
        ("Annual usage", {"Annual usage ($)": (6, 48), "Unit cost": (0, 1)}, True, "no price"),
    ],
)
def test_a_doubtful_reading_names_its_cause(check, without, columns, stops, words):
    read = check(table(without, columns))
    assert (isinstance(read, str), words in said(read)) == (stops, True), read


@pytest.mark.parametrize(
    "total", ["KV-20,Total,75.5,14,5,48", "KV-20 Total,,151,28,5,96", "*,,,,7,"]
)
def test_a_subtotal_is_no_location(check, total):
    head = "Material,Storage location,Price,Lead time (days),Stock,Annual usage"
    text = f"{head}\nKV-10,1,420,30,2,6\nKV-20,1,75.5,14,3,48\nKV-20,2,75.5,14,2,48\n{total}"
    assert_parts(check(f"{text}\n3 rows selected."), RIGHT)


def test_a_stocks_value_is_not_taken_for_its_count_in_silence(check):
    head = "Part,Price,Lead time (days),Stock,,Annual usage,\n,,,Value,Qty,Value,Qty"
    assert_parts(check(f"{head}\nKV-10,420,30,840,2,2520,6"), RIGHT[:1])
    text = table("On hand", {"Stock EUR": (840, 377)})
    assert 'without regard to "eur"' in said(check(text, "--column", "owned=Stock EUR"))


def test_check_shows_what_a_qualifier_was_taken_for(check):
    shown = check(table(None, {"Per": (1, 1), "Shelf": ("a", "b")}))["understood"]
    taken = {row["Your column"]: row["Taken for"] for row in shown["Table parts: 2 rows"]}
    assert (taken["Per"], taken["Shelf"]) == ("(price unit)", "(your own)")


def test_a_column_can_be_declined(check):
    text = table(None, {"Max. stock": (8, 9)})
    assert "max_stock" in check(text)["columns"]["parts"]
    assert "max_stock" not in check(text, "--column", "max_stock=")["columns"]["parts"]


def test_qty_stays_the_quantity_per_asset_beside_an_mtbf(check):
    text = "Part,Price,Lead time (days),MTBF (years),Qty,Usage 12M\nA,1,9,2,4,77"
    assert_parts(check(text, "--set", "assets=10"), [{"owned": 0, "demand_per_year": 20}])


def test_a_history_wins_over_its_own_summary(check):
    read = check(table(None, {"2025-01": (1, 0), "2025-02": (2, 0)}))
    assert [part["demand_per_year"] for part in read["parts"]] == pytest.approx([18, 48])
    assert "not used for the 1 part" in said(read)

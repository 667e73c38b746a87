"""What an ERP system puts in a parts list is read rightly, or asked about."""

import pytest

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
        ("Lead time (days)", {"Lead time (days)": (99, 14), "TAT (days)": (30, "")}),
        ("On hand", {"Quantity": (2, 5)}),
        ("On hand", {"Total stock": (2, 5), "Stock (value)": (840, 377), "Stock in": (9, 9)}),
        ("On hand", {"Stock": ("yes", "yes"), "QOH": (2, 5)}),
        ("On hand", {"Stock required": (9, 9), "Average stock": (9, 9), "LABST": (2, 5)}),
        ("Part no.", {"Item no": (1, 2), "SKU": ("KV-10", "KV-20")}),
        ("On hand", {"quantity": (2, 5)}),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_other_ways_to_write_the_same_list(read, without, columns):
    assert_parts(read(table(without, columns)), RIGHT)


@pytest.mark.parametrize(
    ("without", "columns", "answers"),
    [
        ("Part no.", {"Item": ("KV-10", "KV-20"), "Material": ("Brass", "Steel")}, ["part=Item"]),
        ("Part no.", {"Teil": ("KV-10", "KV-20")}, ["part=Teil"]),
        (None, {"Usage 2024": (1, 1), "Jan": (9, 9), "Feb": (9, 9), "Mar": (9, 9)},
         ["demand_rate=Annual usage"]),
        ("Annual usage", {"Demand": (0.5, 4)}, ["demand_rate_unit=month"]),
        ("Annual usage", {"Demand rate": (6, 48)}, ["demand_rate_unit=year"]),
        ("Annual usage", {"Usage": (18, 144)}, ["demand_rate_unit=36 months"]),
        ("Annual usage", {"Usage YTD": (6, 48)},
         ["demand_rate=Usage YTD", "demand_rate_unit=year"]),
        ("Annual usage", {"Mean usage last 12 months": (0.5, 4)},
         ["demand_rate=Mean usage last 12 months", "demand_rate_unit=month"]),
        ("Lead time (days)", {"Lead time": (30, 14)}, ["lead_time_unit=day"]),
        ("Lead time (days)", {"TAT": (720, 336)}, ["lead_time_unit=hour"]),
        ("Lead time (days)", {"Délai": (30, 14)}, ["lead_time=Délai", "lead_time_unit=day"]),
        ("On hand", {"Frei verwendbar": (2, 5)}, ["owned=Frei verwendbar"]),
        ("Unit cost", {"Sales price": (999, 99), "Einstand": (420, 75.5)}, ["price=Einstand"]),
        ("Unit cost", {"Stock value": (840, 377.5)}, ["price=Stock value", "price_unit=On hand"]),
        ("Unit cost", {"Std cost": (420, ""), "Moving average price": ("", 75.5)},
         ["price=Std cost|Moving average price"]),
        ("Unit cost", {"Unit cost": (420, 0)}, ["missing_price=75.5"]),
        ("Unit cost", {"Unit cost": ("", 75.5)}, ["missing_price=420"]),
        ("Lead time (days)", {"Lead time (days)": (0, 14)}, ["missing_lead_time=30 days"]),
        ("On hand", {"On hand": (2.9, 5.5)}, ["fractional_stock=down"]),
        ("On hand", {"On hand": (1.5, 5.2)}, ["fractional_stock=nearest"]),
        ("On hand", {"On hand": (1.1, 5)}, ["fractional_stock=up"]),
        ("On hand", {"On hand": ("2-", 5)}, ["negative_stock=absolute"]),
        ("Annual usage", {"Annual usage": (6, -48)}, ["negative_demand=absolute"]),
        (None, {"Min. stock": (8, 9), "Max. stock": (1, 9)}, ["min_stock=", "max_stock="]),
        (None, {"Pack size": ("each", "box")}, ["pack_size="]),
        ("Unit cost", {"Unit cost": (420, 151), "Curr.": ("EUR", "PLN")},
         ["currency=EUR", "exchange_rates=PLN=0.5"]),
        ("Unit cost", {"Unit cost": ("£420", "USD 100")},
         ["currency=GBP", "exchange_rates=USD=0.755"]),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)  # fmt: skip
def test_a_doubt_is_a_question_whose_answer_gives_the_list(read, without, columns, answers):
    assert_parts(read(table(without, columns), *answers), RIGHT)


@pytest.mark.parametrize(
    ("without", "columns", "flags"),
    [
        ("On hand", {"Main": (2, 1), "Line": ("", 4)}, ["--column", "owned=Main+Line"]),
        ("On hand", {"New + used": (2, 5)}, ["--column", "owned=New + used"]),
        ("Unit cost", {"A": (420, 0), "B": (1, 75.5)}, ["--column", "price=A|B"]),
        ("Lead time (days)", {"Ship (days)": (7, 7), "Shop (days)": (23, 7)},
         ["--column", "lead_time=Ship (days)+Shop (days)"]),
        ("Annual usage", {"Planned per year": (6, 12), "Faults per year": (0, 36)},
         ["--column", "demand_rate=Planned per year+Faults per year"]),
        ("Lead time (days)", {"Quoted (weeks)": ("", 2), "Seen (days)": (30, 99)},
         ["--column", "lead_time=Quoted (weeks)|Seen (days)"]),
        ("Unit cost", {"Unit cost": (420, 755), "Devise": ("EUR", "SEK")},
         ["--column", "currency=Devise", "--set", "currency=EUR",
          "--set", "exchange_rates=SEK=0.1"]),
        ("Unit cost", {"Unit cost": (210, 151), "Currency": ("GBP", "USD")},
         ["--set", "currency=EUR", "--set", "exchange_rates=GBP=2; USD=0.5"]),
        ("Unit cost", {"Unit cost": (4200, 151), "Lot": (10, 2)}, ["--column", "price_unit=Lot"]),
        ("Lead time (days)", {"LT": (30, 2), "In": ("days", "weeks")},
         ["--column", "lead_time_unit=In"]),
    ],
    ids=lambda value: value[1] if isinstance(value, list) else "",
)  # fmt: skip
def test_flags_join_columns_and_name_their_roles(read, without, columns, flags):
    assert_parts(read(table(without, columns), flags=flags), RIGHT)


def test_columns_in_different_units_are_not_added_up(check):
    text = table("Lead time (days)", {"Ship (weeks)": (1, 1), "Shop (days)": (23, 7)})
    assert "one unit" in check(text, "--column", "lead_time=Ship (weeks)+Shop (days)")


def test_five_working_days_are_a_week(read):
    named = table("Lead time (days)", {"Lead time (working days)": (10, 25)})
    bare = table("Lead time (days)", {"Lead time": (10, 25)})
    answer = "lead_time_unit=working-day"
    for outcome in (read(named, answer), read(bare, flags=["--set", answer])):
        assert_parts(outcome, [{"lead_time_days": 14}, {"lead_time_days": 35}])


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


@pytest.mark.parametrize(
    ("without", "columns", "words"),
    [
        ("Lead time (days)", {"LT": (1, 2), "LT unit": ("days", "shifts")}, "shifts"),
        ("Annual usage", {"Annual usage (kEUR)": (2.52, 3.624)}, "price's currency"),
        ("Annual usage", {"Annual usage ($)": (6, 48), "Unit cost": (0, 1)}, "price"),
    ],
)
def test_a_list_that_cannot_be_read_names_the_cause(check, without, columns, words):
    error = check(table(without, columns))
    assert (isinstance(error, str), words in error) == (True, True), error


BINS = (
    "Material,Plant,SLoc,Stock,Price,Lead time (days),Annual usage\nKV-10,1,A,2,420,30,6\n"
    "KV-20,1,A,2,75.5,14,{}\nKV-20,1,B,2,75.5,14,{}\nKV-20,2,A,1,75.5,14,{}"
)


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (BINS.format(40, 8, ""), []),
        (BINS.format("", 48, ""), []),
        (BINS.format(48, 48, 48), ["repeated_demand=once"]),
        (BINS.format(16, 16, 16), ["repeated_demand=add"]),
        (BINS.format(40, 40, 8), ["repeated_demand=per Plant"]),
        (BINS.format(40, 8, "").replace("1,75.5", "1,80"), ["repeated_values=first"]),
        (BINS.format("", 48, "").replace("1,B", "1,A"), ["repeated_stock=add"]),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_the_rows_of_a_parts_locations_are_one_stock(read, text, answers):
    assert_parts(read(text, *answers), RIGHT)


def test_headings_among_the_rows_are_asked_about(read):
    head, first, second = table(None, {}).split("\n")
    assert_parts(read("\n".join([head, "Valves", first, "Seals", second]), "text_rows=skip"), RIGHT)


def test_a_flag_names_the_location(read):
    text = BINS.format(40, 8, "").replace("Plant,SLoc", "Usine,Casier")
    assert_parts(read(text, flags=["--column", "location=Usine+Casier"]), RIGHT)


@pytest.mark.parametrize(("whose", "owned"), [("previous", 5), ("skip", 3)])
def test_rows_without_a_name_are_asked_about(read, whose, owned):
    text = (
        "Part;Bin;Price;Lead time (days);Stock;Annual usage\n"
        "KV-20;A;75,5;14;3;48\n;B;;;2;\nKV-10;A;420;30;2;6"
    )
    assert_parts(read(text, f"unnamed_rows={whose}"), [RIGHT[1] | {"owned": owned}, RIGHT[0]])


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
    shown = check(table(None, {"Per": (1, 1), "Buyer": ("a", "b")}))["understood"]
    taken = {row["Your column"]: row["Taken for"] for row in shown["Table parts: 2 rows"]}
    assert (taken["Per"], taken["Buyer"]) == ("(price unit)", "(your own)")


def test_stock_levels_are_pins_only_if_the_user_says_so(read):
    text = table(None, {"Max. stock": (8, 9)})
    pinned, free = (read(text, f"max_stock={h}")["problem"] for h in ("Max. stock", ""))
    assert pinned.tables["parts"].numbers("max_stock").tolist() == [8, 9]
    assert not free.tables["parts"].given("max_stock").any()


def test_qty_stays_the_quantity_per_asset_beside_an_mtbf(check):
    text = "Part,Price,Lead time (days),MTBF (years),Qty,Usage 12M\nA,1,9,2,4,77"
    assert_parts(
        check(text, "--set", "assets=10", answers=["owned="]), [{"owned": 0, "demand_per_year": 20}]
    )


def test_a_history_wins_over_its_own_summary(check):
    read = check(table(None, {"2025-01": (1, 0), "2025-02": (2, 0)}))
    assert [part["demand_per_year"] for part in read["parts"]] == pytest.approx([18, 48])
    assert "not used for the 1 part" in said(read)

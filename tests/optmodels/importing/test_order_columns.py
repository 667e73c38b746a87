"""The columns that decide an order are obeyed or asked about, under the trade's words."""

import pytest

import optmodels

HEAD = "PNR,Price,TAT (days),Stock,Annual usage"


def parts_with(headers, first, second):
    return f"{HEAD},{headers}\nA,100,30,6,12,{first}\nB,900,60,1,4,{second}"


def column(outcome, name):
    return outcome["problem"].tables["parts"].numbers(name).tolist()


@pytest.mark.parametrize(
    ("headers", "first", "second", "owned"),
    [
        ("Reserved", 2, "", [4, 1]),
        ("Allocated qty", 6, 1, [0, 0]),
        ("Open PO qty", 0, 3, [6, 4]),
        ("On order,In repair,Committed", "1,2,4", ",,", [5, 1]),
    ],
)
def test_the_stock_owned_counts_what_is_coming_and_not_what_is_promised(
    read, headers, first, second, owned
):
    assert column(read(parts_with(headers, first, second)), "owned") == owned


@pytest.mark.parametrize(
    ("header", "name", "adjusted"),
    [("On order", "on_order", 8), ("Reserved", "reserved", 4), ("In repair", "in_repair", 8)],
)
def test_a_stock_headed_owned_may_allow_for_the_adjustments_already(check, header, name, adjusted):
    text = parts_with(header, 2, "").replace("Stock", "Owned")
    assert 'does the stock "Owned" allow for this already?' in check(text)
    for answer, owned in ((f"{name}=", 6), (f"{name}={header}", adjusted)):
        assert check(text, "--column", answer)["parts"][0]["owned"] == owned


def test_more_reserved_than_in_stock_is_asked_about(check):
    text = parts_with("Reserved", 2, 5)
    assert 'by 4 units in all, for 1 part ("B")' in check(text)
    assert "row 3" in check(text, "--set", "excess_reserved=refuse")
    ignored = check(text, "--set", "excess_reserved=ignore")
    assert [part["owned"] for part in ignored["parts"]] == [4, 0]
    assert "does not buy the difference of 4 units" in " ".join(ignored["warnings"])
    ordered = check(parts_with("Reserved,On order", "2,0", "5,4"))
    assert [part["owned"] for part in ordered["parts"]] == [4, 0]


def test_under_the_exact_names_owned_is_adjusted_without_a_question(check):
    text = "part,price,lead_time,demand_rate,owned,on_order,reserved\nA,9,1,2,6,3,1\nB,9,1,2,1,0,4"
    assert [part["owned"] for part in check(text)["parts"]] == [8, 0]


@pytest.mark.parametrize(
    ("header", "cells", "answers", "shares"),
    [
        ("Condemnation rate", ("5%", "20%"), [], [0.05, 0.2]),
        ("Scrap rate (%)", (5, 20), [], [0.05, 0.2]),
        ("Scrap rate (%)", (0.5, 1), ["scrap_rate_unit=percent"], [0.005, 0.01]),
        ("Scrap rate (%)", (0.5, 1), ["scrap_rate_unit=fraction"], [0.5, 1]),
        ("Scrap %", (5, 20), ["scrap_rate=Scrap %"], [0.05, 0.2]),
        ("Scrap rate", (0.05, 0.2), [], [0.05, 0.2]),
        ("Condemnation rate", (5, 20), ["scrap_rate_unit=percent"], [0.05, 0.2]),
    ],
)
def test_a_share_is_a_percentage_or_a_fraction(read, header, cells, answers, shares):
    text = parts_with(f"{header},Purchase lead time (days)", *(f"{c},200" for c in cells))
    assert column(read(text, *answers), "scrap_rate") == pytest.approx(shares)


@pytest.mark.parametrize(
    ("header", "cell", "answers"),
    [("NRTS", "30%", []), ("NRTS rate", 0.3, []), ("NRTS", 30, ["local_repair_unit=percent"])],
)
def test_nrts_is_the_share_that_is_not_repaired_locally(read, header, cell, answers):
    part = {"PNR": "A", "Price": 9, "repair_time": 30, "local_repair_time": 5, header: cell}
    document = {
        "settings": {"model": "echelon", "time_unit": "day"},
        "sites": [{"site": "Depot"}, {"site": "Base", "parent": "Depot", "ship_time": 1}],
        "parts": [part],
        "stock": [{"part": "A", "site": "Base", "demand_rate": 0.1}],
    }
    assert column(read(document, *answers), "local_repair") == pytest.approx([0.7])


def test_a_scrap_rate_asks_for_the_time_that_a_purchase_takes(read):
    outcome = read(parts_with("Scrap rate", "5%", "10%"), "parts.purchase_lead_time=10 weeks")
    assert outcome["problem"].settings["time_unit"] == "day"
    assert column(outcome, "purchase_lead_time") == [70, 70]


def test_a_consumable_in_the_last_row_is_no_total(read):
    text = (
        "TAT (days),part,price,Annual usage,Scrap rate (%),Purchase lead time (days)\n"
        "30,A,100,2,0.5,2\n45,B,200,1,1,2\n,C,10,3,100,2"
    )
    assert column(read(text), "scrap_rate") == [0.005, 0.01, 1]


@pytest.mark.parametrize("header", ["MOQ", "Min. order qty", "Minimum order quantity"])
def test_a_minimum_order_is_bought_whole(read, header):
    problem = read(parts_with(header, "", 25), flags=["--set", "max_backorders=0.05"])["problem"]
    assert [row["buy"] for row in optmodels.solve(problem).plan] == [0, 25]


@pytest.mark.parametrize(
    ("header", "no", "yes"),
    [("Obsolete", "", "X"), ("Discontinued", "no", "yes"), ("Obsolete?", "N", "Y")],
)
def test_an_obsolete_part_is_not_bought(read, header, no, yes):
    text, flags = parts_with(header, no, yes), ["--set", "max_backorders=0.05"]
    problem = read(text, "obsolete_demand=ignore", flags=flags)["problem"]
    assert [row["buy"] for row in optmodels.solve(problem).plan] == [0, 0]


def test_a_life_cycle_status_may_mean_obsolete(read):
    answers = ["obsolete=Life cycle", "obsolete_values=End of life", "obsolete_demand=ignore"]
    text = parts_with("Life cycle", "Active", "End of life")
    problem = read(text, *answers, flags=["--set", "max_backorders=0.05"])["problem"]
    assert [row["buy"] for row in optmodels.solve(problem).plan] == [0, 0]


@pytest.mark.parametrize("header", ["Superseded by", "Replaced by", "Successor"])
def test_a_successor_takes_over_the_stock_and_the_demand(read, header):
    parts = read(parts_with(header, "B", ""))["parts"]
    assert (parts[-1]["owned"], parts[-1]["demand_per_year"]) == (7, pytest.approx(16))
    assert sum(part["owned"] for part in parts) == 7


def test_a_successor_that_is_not_listed_is_asked_about(read, check):
    text = parts_with("Superseded by", "A-2", "")
    assert column(read(text, "unlisted_successors=ignore"), "owned") == [6, 1]
    assert "A-2" in check(text, answers=["unlisted_successors=refuse"])


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [("pack_size", ("box", ""), "not a number"), ("criticality", ("-1", ""), "negative")],
)
def test_a_column_that_is_meant_for_the_model_is_checked(check, header, cells, words):
    assert words in check(parts_with(header, *cells))


@pytest.mark.parametrize(
    ("header", "answers", "per_year"),
    [
        ("MTBF (years)", [], 20 / 500),
        ("MTBUR (FH)", ["utilisation=10 FH/day"], 20 * 3650 / 500),
        ("MTBF (hours)", ["utilisation=8 hours/day"], 20 * 8 * 365 / 500),
        ("MTBF", ["mtbf_unit=day"], 20 * 365 / 500),
    ],
)
def test_an_mtbf_needs_its_unit_and_the_hours_that_an_asset_runs(read, header, answers, per_year):
    text = f"PNR;Price;TAT (days);QPA;{header}\nA;100;30;2;500"
    outcome = read(text, *answers, flags=["--set", "assets=10"])
    assert outcome["parts"][0]["demand_per_year"] == pytest.approx(per_year)


@pytest.mark.parametrize("cells", [(1, 3), (2, 1)])
def test_criticality_classes_are_no_weights_unless_the_user_says_so(read, cells):
    outcome = read(parts_with("Criticality", *cells), "parts.criticality=")
    assert column(outcome, "criticality") == [1, 1]


def test_an_expedited_lead_time_asks_how_much_may_be_rushed(read):
    outcome = read(parts_with("Rush TAT (days)", 5, 10), "max_load=3/month")
    assert outcome["problem"].settings["max_load"] == pytest.approx(3 * 12 / 365)


def test_a_code_is_matched_as_it_is_written(saved, tmp_path):
    saved("parts.csv", parts_with("code", "12", "0012"))
    saved("limits.csv", "limit,measure,at_least,where\nL,buy,50,code=0012")
    result = optmodels.solve(tmp_path, set={"max_backorders": 0.1})
    assert [row["buy"] for row in result.plan] == [0, 50]

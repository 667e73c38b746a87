"""Cells and headers that look plain, but that a planner may mean in another way."""

import pytest

HEAD = "Item,Unit cost,Lead time (days),On hand,Annual usage"


def figures(outcome, name):
    return {part["part"]: part[name] for part in outcome["parts"]}


@pytest.mark.parametrize("nines", [999, 9999])
def test_a_lead_time_of_nines_may_stand_for_an_unknown_one(read, nines):
    text = f"{HEAD}\nA,260,{nines},3,8\nB,18,14,12,36\nC,1450,60,1,2"
    days = figures(read(text, "placeholder_lead_times=median"), "lead_time_days")
    assert days == pytest.approx({"A": 37, "B": 14, "C": 60})
    days = figures(read(text, "placeholder_lead_times=keep"), "lead_time_days")
    assert days == pytest.approx({"A": nines, "B": 14, "C": 60})


@pytest.mark.parametrize(("one", "other"), [("A-100", "a-100"), ("004711", "4711")])
def test_names_that_differ_in_case_or_leading_zeros_may_be_one_part(read, one, other):
    text = f"{HEAD}\n{one},260,28,1,5\nB,18,14,12,36\n{other},260,28,2,3"
    joined = read(text, "similar_parts=same", "repeated_stock=add", "repeated_demand=add")
    assert figures(joined, "owned") == {one: 3, "B": 12}
    assert figures(read(text, "similar_parts=different"), "owned") == {one: 1, "B": 12, other: 2}


@pytest.mark.parametrize("header", ["Stock (EUR)", "Stock value"])
def test_a_value_of_stock_without_a_count_does_not_pass_for_no_stock(read, check, header):
    text = f"{HEAD.replace('On hand', header)}\nA,260,28,780,8\nB,18,14,216,36"
    assert "is nothing owned?" in check(text, "--yes")
    assert figures(read(text, "owned="), "owned") == {"A": 0, "B": 0}


def test_a_repair_yield_is_neither_passed_over_nor_taken_for_the_scrap_rate(check):
    error = check(f"{HEAD},Repair yield\nA,260,28,3,8,60%\nB,18,14,12,36,95%", "--yes")
    assert "Repair yield" in error
    assert "scrap_rate=Repair yield" not in error


def test_a_ledger_that_starts_with_its_quantities_is_not_read_across(check):
    rows = [f"{1 + month % 3},2025-{month:02}-15,A" for month in range(1, 13)]
    ledger = "\n".join(["Plant:,1000", "", "Units,Issued on,Component", *rows])
    flags = ["history.quantity=Units", "history.part=Component", "period=Issued on"]
    outcome = check(
        "Item,Unit cost,Lead time (days)\nA,260,28",
        *(text for flag in flags for text in ("--column", flag)),
        "--yes",
        history=ledger,
    )
    assert figures(outcome, "total_demand") == {"A": 24}


def test_an_abbreviated_criticality_is_asked_about(check):
    error = check(f"{HEAD},Crit\nA,260,28,3,8,1\nB,18,14,12,36,3")
    assert "classes of criticality, or weights" in error


def test_an_average_purchase_price_beside_a_selling_price_is_asked_about(read):
    text = f"{HEAD.replace('Unit cost', 'Price')},PMP\nA,390,28,3,8,260\nB,37,14,12,36,18"
    assert figures(read(text, "price=PMP"), "price") == {"A": 260, "B": 18}

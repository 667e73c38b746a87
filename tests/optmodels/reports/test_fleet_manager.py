"""The report as a manager reads it."""

import re
from pathlib import Path

import openpyxl
import pytest

import optmodels
from optmodels.examples.catalogue import document

RED = "rgb(179, 38, 30)"
LONG = "NSN-5945-01-234-5678-REV-C-ASSEMBLY-LEFT-HAND-INBOARD-0042"
HEADER = "Part;Description;Price;Owned;Lead time (days);Expedited lead time (days);Usage per year"
PARTS = f"""{HEADER};Weight;Bin;Chapter;Lot
{LONG};Gearbox;15400,50;1;90;20;40;12,5;007;32.1;1.234
P-2;Pump;1250;2;35;10;90;3;012;32.10;2.500
P-3;Valve;90;30;14;7;4;0,25;120;33;1.000
"""
TARGETS = {"time_unit": "month", "assets": 40, "min_availability": "99%", "max_load": "1/week"}


@pytest.fixture
def parts(tmp_path):
    (file := tmp_path / "my parts" / "parts.csv").parent.mkdir()
    file.write_text(PARTS)
    return file


def texts(sheet):
    return [cell for row in sheet.values for cell in row if isinstance(cell, str)]


def top(page, selector):
    return page.locator(selector).first.bounding_box()["y"]


def colour(locator):
    return locator.evaluate("element => getComputedStyle(element).color")


@pytest.mark.slow
def test_a_budget_that_misses_its_target_says_so_first_and_in_red(opened, parts):
    result = optmodels.solve(parts, set=TARGETS | {"budget": 40_000})
    availability = f"{100 * result.measures['availability']:.2f}".rstrip("0")
    missed = f"1 target is missed. Availability: {availability}%, against at least 99%."
    assert str(result).splitlines()[1] == missed
    page = opened(result)
    assert (page.locator(".standing").inner_text(), colour(page.locator(".standing"))) == (
        missed,
        RED,
    )
    rows = page.get_by_label("Targets").locator("tbody tr")
    assert [colour(row) == RED for row in rows.all()] == [True, False, False]
    assert "1 a week" in rows.nth(1).inner_text()
    assert colour(page.locator(".verdict")) == colour(page.locator("h1"))
    order = [
        ".standing",
        "h1",
        "[aria-label=Targets]",
        "[aria-label=Purchases]",
        "figure",
        "#appendix",
    ]
    assert [top(page, each) for each in order] == sorted(top(page, each) for each in order)

    today = page.locator("section[aria-label='Today against the plan']").inner_text()
    assert all(name in today for name in ("Availability", "Fill rate", "Value of the stock"))
    assert f"{15400.5 + 2 * 1250 + 30 * 90:,.0f}" in today
    assert f"{result.measures['cost']:,.0f}" in page.locator("tfoot").first.inner_text()
    assert re.search(
        r"Budget: allowing 10,000 more would raise the availability by",
        page.get_by_label("Shadow prices").inner_text(),
    )
    front, _, appendix = page.locator("main").inner_text().partition("Appendix")
    for word in ("column-generation", "LP bound", "time_unit"):
        assert (word in front, word in appendix) == (False, True)
    assert not re.search(rf"over limit|all=| --\w|{re.escape(str(parts.parent))}", front)
    assert page.evaluate("document.body.scrollWidth <= innerWidth")
    assert "Gearbox" in page.get_by_label("Where the money goes").inner_text()


@pytest.mark.slow
def test_rules_that_rarely_fire_are_folded_away(opened):
    result = optmodels.solve(document("rail"))
    rare = {row["part"] for row in result.plan if 0 < row["expedited_rate"] < 7 / 365}
    page = opened(result)
    assert page.locator(".standing").inner_text().startswith("Every target is met only on average.")
    cells = page.locator("details td:first-child")
    assert rare
    assert not cells.first.is_visible()
    page.get_by_text("Rules that rarely fire (").click()
    assert set(cells.all_inner_texts()) == rare
    assert rare.isdisjoint(page.get_by_label("Expediting rules").locator("td").all_inner_texts())


@pytest.mark.slow
def test_the_planners_questions_have_pages(opened):
    rail = optmodels.load(document("rail"))
    old = optmodels.solve(rail)
    page = opened(optmodels.explain(rail, "P1", old))
    assert page.locator("h1").inner_text().startswith(f"Keep {old.plan[0]['stock']} of P1")
    assert page.get_by_role("cell", name="the plan").is_visible()
    page = opened(
        optmodels.diff(old, optmodels.solve(document("rail"), set={"parts.demand*": 1.2}))
    )
    assert "fitted demand 1.8 to 2.16" in page.get_by_label("Changes", exact=True).inner_text()
    orders = [{"order": f"<i>{n}</i>", "part": "P2"} for n in range(5)]
    page = opened(optmodels.expedite(rail, old, orders))
    assert page.get_by_label("Rush today").locator("td").first.inner_text() == "<i>0</i>"
    assert page.get_by_label("Shops").get_by_role("cell", name="20 a week").is_visible()


def test_the_workbook_is_in_the_users_terms_and_numbers(parts, tmp_path):
    result = optmodels.solve(parts, set=TARGETS | {"decimal_mark": "comma"})
    result.save(file := tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(file)
    summary = texts(book["Summary"])
    assert (
        summary.index("Every target is met.")
        < summary.index("Targets")
        < summary.index("Purchases")
    )
    assert not re.search(rf"all=| --\w|{re.escape(str(tmp_path))}", " ".join(summary))
    load = next(row for row in book["Targets"] if row[0].value == "Expedited load")[-1]
    assert (load.value, "a week" in load.number_format) == (pytest.approx(1), True)
    total = list(book["Purchases"].values)[-1]
    assert (total[0], total[-1]) == ("Total", pytest.approx(result.measures["cost"]))
    plan = {column[0]: column[1:] for column in zip(*book["Plan"].values, strict=True)}
    assert plan["Fitted demand (per month)"] == pytest.approx([40 / 12, 90 / 12, 4 / 12])
    assert (plan["Weight"], plan["Lot"]) == ((12.5, 3, 0.25), (1234, 2500, 1000))
    assert (plan["Bin"], plan["Chapter"]) == (("007", "012", "120"), ("32.1", "32.10", "33"))
    assert all(cell == "never" or isinstance(cell, int) for cell in plan["Thresholds"])
    assert book["Plan"].column_dimensions["A"].width < 50
    assert {row[0]: row[1] for row in book["Settings used"].values}["assets"] == 40
    judged = optmodels.evaluate(parts, file, set=TARGETS | {"decimal_mark": "comma"})
    assert judged.plan == result.plan


def test_flight_hours_stay_numbers(tmp_path):
    airline = Path(__file__).parents[3] / "examples/airline.xlsx"
    optmodels.evaluate(airline).save(tmp_path / "plan.xlsx")
    header, first = list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Plan"].values)[:2]
    assert (
        first[header.index("Mtbf (FH)")]
        == optmodels.load(airline).tables["parts"].numbers("mtbf")[0]
    )


@pytest.mark.parametrize(
    ("name", "change"),
    [("Availability", {"min_availability": "98.9%"}), ("Expedited load", {"max_load": "1.1/week"})],
)
def test_a_shadow_price_sentence_tells_what_that_step_saves(name, change):
    rows = [
        {"part": f"P{n}", "price": 100 + 37 * n, "demand_rate": 0.1 + n % 7 / 10} for n in range(40)
    ]
    content = {
        "settings": TARGETS,
        "parts": [row | {"lead_time": 3, "expedited_lead_time": 1} for row in rows],
    }
    result, eased = (optmodels.solve(content, set=each, gap=0.01) for each in ({}, change))
    step = r"(?:asking 0.1 percentage points less|allowing 0.1 a week more)"
    said = re.search(rf"{name}: {step} would save about ([\d,]+)", str(result))[1]
    assert float(said.replace(",", "")) == pytest.approx(result.lp_bound - eased.lp_bound, rel=0.12)


def test_a_narrow_miss_shows_its_digits(parts):
    result = optmodels.solve(parts, set=TARGETS)
    asked = result.measures["availability"] + 1e-7
    said = str(optmodels.evaluate(parts, result, set=TARGETS | {"min_availability": asked}))
    achieved, least = re.search(r"MISSED +([\d.]+)% +([\d.]+)%", said).groups()
    assert float(achieved) < float(least)

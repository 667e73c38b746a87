"""The report in a real browser. Each test's name puts it with its model's compiled kernels."""

import numpy as np
import pytest

import optmodels
from optmodels.examples.catalogue import document


def few(name, parts):
    content = document(name)
    kept = {part["part"] for part in content["parts"][:parts]}
    for table in content.keys() & {"parts", "demand"}:
        content[table] = [row for row in content[table] if row["part"] in kept]
    content["settings"] |= {"max_wait": "1 day"} if name == "airports" else {}
    return content


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "picture"),
    [
        pytest.param(document("rail"), "Where the backorders are", id="fleet"),
        pytest.param(few("airports", 2), "The lending network", id="pooling"),
        pytest.param(document("mines"), "Shop utilisation", id="closed_loop"),
        pytest.param(few("ships", 2), "Survival curve", id="echelon"),
    ],
)
def test_each_models_page_has_the_decision_first_and_its_own_picture(opened, problem, picture):
    result = optmodels.solve(problem, gap=0.05)
    page = opened(result)
    opening, *lines = str(result).splitlines()
    decision = lines[1] if "only on average" in lines[0] else lines[0]
    assert opening == page.locator(".opening").inner_text()
    assert decision.startswith(page.locator("h1").inner_text())
    for title in (picture, "Cost against service", "Today against the plan"):
        assert page.locator("figure", has_text=title).locator("svg, img").first.is_visible()
    assert page.evaluate("document.body.scrollWidth <= innerWidth")


def test_a_long_fleet_table_is_searched_and_sorted_and_keeps_text_as_text(opened):
    random = np.random.default_rng(0)
    names = [*(f"P{number:04}" for number in range(4999)), "<b>x</b></script>"]
    parts = {"part": names, "price": random.permutation(5000) + 1, "lead_time": [1] * 5000}
    problem = {"parts": parts | {"demand_rate": [1] * 5000, "owned": [1] * 5000}}
    page = opened(optmodels.evaluate(problem))
    table = page.locator("section", has=page.get_by_role("heading", name="Plan", exact=True)).last
    rows = table.locator("tbody tr")
    assert rows.count() < 200
    table.locator("th", has_text="Price").click()
    dearest, cheapest = (names[pick(parts["price"])] for pick in (np.argmax, np.argmin))
    first = rows.first.locator("td").first.inner_text()
    table.locator("th", has_text="Price").click()
    assert {first, rows.first.locator("td").first.inner_text()} == {dearest, cheapest}
    table.locator("input").fill("<b>")
    assert rows.locator("td:first-child").all_inner_texts() == [names[-1]]
    assert page.locator("b").count() == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", [optmodels.compare, optmodels.frontier], ids=["fleet", "fleet-2"]
)
def test_studies_have_pages_too(opened, command):
    assert opened(command(document("rail"))).locator("figure").first.is_visible()


def test_a_fleet_backtest_has_its_table_and_chart(opened):
    page = opened(optmodels.backtest(document("buses"), "poisson", origins=1, gap=0.05))
    assert page.locator("figure", has_text="replayed backorders").is_visible()
    assert page.get_by_role("cell", name="per-part").first.is_visible()

"""A fill rate names the parts that it leaves without a spare."""

import json

import openpyxl

import optmodels


def part(name, price, yearly, **own):
    return {"part": name, "price": price, "lead_time": 30, "demand_rate": yearly / 365, **own}


def test_a_class_names_its_own_unstocked_parts_in_every_form_of_the_answer(tmp_path):
    parts = [
        part("Filter", 40, 400, kind="no-go"),
        part("Pump", 90_000, 1, kind="no-go"),
        part("Engine control", 180_000, 3, kind="no-go"),
        part("Retired valve", 5, 0, kind="no-go"),
        part("Seat", 70_000, 2, kind="comfort"),
    ]
    limits = [
        {"limit": "No-go", "measure": "fill_rate", "at_least": 0.98, "where": "kind=no-go"},
        {"limit": "Waiting", "measure": "backorders", "at_most": 5},
    ]
    result = optmodels.solve({"settings": {"time_unit": "day"}, "parts": parts, "limits": limits})
    assert [row["stock"] > 0 for row in result.plan] == [True, False, False, False, False]
    for suffix in ("json", "xlsx", "html"):
        result.save(tmp_path / f"plan.{suffix}")

    stored = json.loads((tmp_path / "plan.json").read_text())["limits"]
    assert [limit["without_spare"] for limit in stored] == [["Engine control", "Pump"], []]
    (line,) = (line for line in str(result).splitlines() if " yes " in line and "No-go" in line)
    assert "Engine control and Pump" in line
    assert "Engine control and Pump" in (tmp_path / "plan.html").read_text()
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert any("Engine control and Pump" in row for row in book["Summary"].values)
    assert [row[0] for row in book["Parts without a spare"].values][1:] == [
        "Engine control",
        "Pump",
    ]


def test_a_fleet_names_only_the_unstocked_parts_that_it_uses():
    parts = [part(f"{name} filter", 40, 400, fleet=name) for name in "AB"]
    parts.append(part("Gearbox", 90_000, 1, fleet="B"))
    fleets = [{"fleet": name, "min_fill_rate": 0.95} for name in "AB"]
    problem = {"settings": {"time_unit": "day"}, "parts": parts, "fleets": fleets}
    assert optmodels.solve(problem).limits.columns["without_spare"] == [[], ["Gearbox"]]
    pinned = optmodels.solve(problem, set={"parts.Gearbox.min_stock": 1})
    assert "without_spare" not in pinned.limits.columns

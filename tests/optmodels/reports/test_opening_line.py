"""Every answer opens with what was read."""

import openpyxl
import pytest

import optmodels
from optmodels.examples.catalogue import document, example_paths
from optmodels.models.registry import MODELS
from optmodels.reports.documents.input_summary import opening_line


def line_of(content):
    problem = optmodels.load(content)
    return opening_line(problem, MODELS[problem.model].inventory(problem))


@pytest.mark.parametrize("name", ["rail", "railway", "airline"])
def test_a_fleets_plain_mean_is_that_of_the_demand_that_is_planned_for(name):
    problem = optmodels.load(example_paths()[name], set={"fit": "poisson"})
    planned = [part["demand_rate"] for part in optmodels.fit(problem)]
    assert MODELS["fleet"].inventory(problem).demand == pytest.approx(planned)


def test_each_fleet_answer_and_its_workbook_open_with_the_line(tmp_path):
    past = {"2025-01": 1, "2025-02": 0, "2025-03": 2}
    parts = [{"part": "A", "price": "€ 10", "lead_time": "9 days", "owned": 3, **past}]
    line = (
        "Read 1 part; owned 3 units worth EUR 30; demand per year 12 units worth EUR 120; "
        "history of 3 months, 2025-01 to 2025-03."
    )
    for ask in (optmodels.fit, optmodels.evaluate, optmodels.compare, optmodels.solve):
        answer = ask(parts, set={"max_backorders": 0.1})
        assert str(answer).splitlines()[0] == line
    answer.save(tmp_path / "plan.xlsx")
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx").active["A2"].value == line


def test_a_sub_part_is_demanded_in_its_share_of_the_repairs():
    sites = [{"site": "D"}, {"site": "B", "parent": "D", "systems": 5, "ship_time": 0.01}]
    parts = [
        {"part": "sub", "price": 1, "repair_time": 0.1, "parent": "top", "share": 0.5},
        {"part": "top", "price": 10, "repair_time": 0.1, "mtbf": 0.5, "quantity": 2},
    ]
    content = {
        "settings": {"model": "echelon", "time_unit": "year"},
        "sites": sites,
        "parts": parts,
    }
    assert line_of(content).endswith("demand per year 30 units worth 210.")


@pytest.mark.parametrize(
    ("name", "start"), [("airports", "Read 6 parts;"), ("mines", "Read 4 sites;")]
)
def test_the_other_models_have_the_line_too(name, start):
    assert line_of(document(name)).startswith(start)

"""Problems with known answers, from the file to the result."""

import json
from pathlib import Path

import pytest

import optmodels
from optmodels.examples.catalogue import document

CASES = [
    case
    for name in ("fleet", "limits", "scrap")
    for case in json.loads((Path(__file__).parents[3] / f"reference/{name}_cases.json").read_text())
]
TABLE_3 = next(case["plan"] for case in CASES if case["name"] == "Table 3")


def close(value):
    return pytest.approx(value, rel=1e-6, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_each_reference_case_comes_out(case):
    expect = dict(case["expect"])
    if "plan" in case:
        result = optmodels.evaluate(case["problem"], {"plan": case["plan"]})
    elif "objective" in expect:
        result = optmodels.solve(case["problem"], gap=0)
        assert result.status == "optimal"
    else:
        result = optmodels.solve(case["problem"], "lp-rounding")
    for row, known in zip(result.plan, expect.pop("plan", []), strict=False):
        for name, value in known.items():
            assert row[name] == (value if name == "part" else close(value))
    assert {name: getattr(result, name) for name in expect} == close(expect)


def test_table_3_gives_the_figures_that_the_paper_prints(rail):
    result = optmodels.evaluate(rail, TABLE_3)
    assert [round(limit["value"], 3) for limit in result.limits] == [0.940, 0.485, 176.231, 19.996]
    assert (result.status, result.objective) == ("feasible", 892)


def test_table_3_breaks_three_limits_with_the_data_as_printed():
    printed = next(case for case in CASES if case["name"].endswith("as printed"))
    result = optmodels.evaluate(printed["problem"], TABLE_3)
    assert result.status == "violated"
    assert sum(limit["value"] > limit["limit"] for limit in result.limits) == 3


def test_the_shipped_rail_example_is_the_version_that_reproduces(rail):
    assert document("rail") == rail


def test_every_method_meets_the_limits_and_none_beats_the_optimum(rail):
    results = {result.method: result for result in optmodels.compare(rail).results}
    fixed = results.pop("fixed-lead-time")
    assert len(results) == 5
    assert results["column-generation"].objective < 892
    for result in results.values():
        assert result.bound <= 872 <= result.objective
        assert optmodels.evaluate(rail, result).status == "feasible"
    assert fixed.measures["different_model"]
    assert fixed.measures["expedited_rate"] == 0
    assert fixed.bound > 872

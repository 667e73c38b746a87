"""The paper's tables, and generated problems with known answers."""

import csv
import json
from itertools import groupby
from pathlib import Path

import pytest

import optmodels

REFERENCE = Path(__file__).parents[3] / "reference"
CASES = json.loads((REFERENCE / "closed_loop_cases.json").read_text())


def rows_of(table):
    with (REFERENCE / f"closed_loop_{table}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def problems_of(table):
    return [list(rows) for _, rows in groupby(rows_of(table), lambda row: row["problem"])]


def close(value):
    return pytest.approx(float(value), abs=1e-6)


def assert_as_printed(value, row, column):
    """To the paper's last digit, but for the rows that look misprinted."""
    printed = row[f"printed_{column}"]
    if row["differs"] == "0":
        assert value == pytest.approx(
            float(printed), abs=0.51 * 10.0 ** -len(printed.split(".")[1])
        )


def test_only_three_rows_look_misprinted():
    rows = [*rows_of("single_base"), *rows_of("multi_base"), *rows_of("allocation")]
    assert sum(row["differs"] != "0" for row in rows) == 3


def base_of(row, **columns):
    return {
        "machines": row["machines"],
        "failure_rate": float(row["failure_rate"]),
        "local_repair": float(row["p_local"]),
        "transport_time": 1 / float(row.get("transport_rate", "inf")),
        **columns,
    }


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_each_reference_case_comes_out(case):
    if "plan" in case:
        found = optmodels.evaluate(case["problem"], case["plan"]).measures["availability"]
        assert found == close(case["expect"]["measures"]["availability"])
    else:
        result = optmodels.solve(case["problem"])
        assert (result.gap, result.objective) == (0, close(case["expect"]["objective"]))


@pytest.mark.parametrize(("evaluator", "column"), [("exact", "exact"), ("product-form", "approx")])
def test_the_tables_of_one_base_come_out(system, evaluator, column):
    rows = rows_of("single_base")
    assert len(rows) == 108
    for row in rows:
        depot = {"repair_rate": float(row["depot_repair_rate"]), "owned": row["depot_spares"]}
        base = base_of(row, repair_rate=float(row["base_repair_rate"]), owned=row["base_spares"])
        found = optmodels.evaluate(system(depot, base, evaluator=evaluator)).plan[1]
        for measure in ("availability", "working"):
            assert found[measure] == close(row[f"recomputed_{measure}_{column}"])
            assert_as_printed(found[measure], row, f"{measure}_{column}")


def test_the_tables_of_several_bases_come_out(system):
    for rows in problems_of("multi_base"):
        depot = {
            "repair_rate": float(rows[0]["depot_repair_rate"]),
            "repairers": rows[0]["depot_servers"],
            "owned": rows[0]["depot_spares"],
        }
        bases = [
            base_of(
                row,
                repair_rate=float(row["base_repair_rate"]),
                repairers=row["base_servers"],
                owned=row["base_spares"],
            )
            for row in rows
        ]
        for found, row in zip(
            optmodels.evaluate(system(depot, *bases, evaluator="product-form")).plan[1:],
            rows,
            strict=True,
        ):
            for measure in ("availability", "working"):
                assert found[measure] == close(row[f"recomputed_{measure}_approx"])
                assert_as_printed(found[measure], row, f"{measure}_approx")


@pytest.mark.parametrize("rows", problems_of("allocation"), ids=lambda rows: rows[0]["problem"])
def test_the_default_finds_each_optimum_and_greedy_the_papers_plan(system, rows):
    shops = [
        {
            "repair_rate": float(row["repair_rate"]),
            "repairers": row["servers"],
            "spare_cost": float(row["unit_cost"]),
        }
        for row in rows
    ]
    bases = [base_of(row, **shop) for row, shop in zip(rows[1:], shops[1:], strict=True)]
    problem = system(shops[0], *bases, budget=float(rows[0]["budget"]), evaluator="product-form")
    best, greedy = optmodels.solve(problem), optmodels.solve(problem, "greedy")
    assert best.status == "optimal"
    assert best.objective == close(rows[0]["recomputed_best_availability"])
    assert greedy.objective == close(rows[0]["recomputed_greedy_availability"])
    assert_as_printed(best.objective, rows[0], "best_availability")
    assert_as_printed(greedy.objective, rows[0], "greedy_availability")
    assert (greedy.objective < best.objective - 1e-6) == (rows[0]["problem"] in ("2", "5", "9"))

"""Invented problems at the edges: each ends with the right plan, and claims what it has proved."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest

import optmodels
from optmodels.core.text import percent

HERE = Path(__file__).parent


def solved(name, method=None, **terms):
    result = optmodels.solve(HERE / f"{name}.json", method, **terms)
    assert not [warning for warning in result.warnings if "failed" in warning]
    return result


def first_line(result):
    return " ".join(str(result).split("\n\n")[0].split())


def test_pooling_with_dear_lanes_finds_the_proven_optimum():
    result = solved("pooling-lane-costs")
    assert result.objective == pytest.approx(solved("pooling-lane-costs", gap=0).bound)


def test_a_fleet_with_an_ample_budget_has_its_true_backorders():
    result = solved("fleet-ample-budget")
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(2.461e-8, rel=1e-3, abs=0),
    )


def test_fleet_backorders_of_next_to_nothing_are_called_so():
    result = solved("fleet-ample-budget-proof", gap=0)
    assert result.measures["backorders"] < 1e-14
    assert "as good as none" in first_line(result)


@pytest.mark.slow
def test_a_very_busy_fleet_part_gets_a_plan():
    """A fifth of 100,000 repairs a week is rushed, so some 520,000 are away at a time."""
    result = solved("fleet-busy-part", "lp-rounding")
    assert result.bound <= 73.4 * 521_000
    assert 520_000 < result.plan[0]["stock"] < 602_000


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("fleet-one-dear-part", 24_000_167),
        ("fleet-last-step", 1640),
        ("closed-loop-cheap-spare", 107_700.568),
    ],
    ids=["fleet-dear", "fleet-step", "closed_loop"],
)
def test_a_proof_goes_to_the_last_cost_step(name, cost):
    named = {"evaluator": "product-form"} if name.startswith("closed-loop") else {}
    result = solved(name, gap=0, set=named)
    assert result.bound == result.objective == pytest.approx(cost, abs=1e-6)
    assert "No plan is cheaper." in first_line(result)
    assert "100%" not in first_line(result)


@pytest.mark.parametrize(
    ("objective", "bound", "words"),
    [
        (24_000_168, 24_000_160.7, "no plan costs less than 24,000,160."),
        (4290.45, 4290.35, "no plan is cheaper by more than 0.1."),
        (12.5, 12.349, "no plan costs less than 12.34."),
        (140_000, 100, "far from the best"),
    ],
)
def test_a_fleet_bound_that_falls_short_is_never_rounded_up(objective, bound, words):
    result = replace(solved("fleet-last-step"), objective=objective, bound=bound)
    assert words in first_line(result)


@pytest.mark.parametrize(
    ("share", "text"), [(0.99997, "99.997%"), (1 - 1e-10, ">99.999999%"), (1, "100%"), (0.5, "50%")]
)
def test_only_all_is_a_hundred_percent(share, text):
    assert percent(share) == text


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["pooling-capped-short", "echelon-capped-short"])
def test_a_limit_that_pins_rule_out_ends_plainly_where_prices_cannot_prove_it(name):
    with suppress(optmodels.SolveError):
        assert solved(name).status == "infeasible"


def test_pooling_has_a_plan_at_once_where_a_loan_is_slower_than_a_stockout():
    result = solved("pooling-slow-lane", time_limit=0)
    assert optmodels.evaluate(result.problem, result).status == "feasible"


def test_pooling_isa_skips_sites_without_demand():
    assert [row["stock"] for row in solved("pooling-idle-sites", "isa").plan] == [4, 4, 0, 0]


@pytest.mark.parametrize("method", ["greedy", "isa", "local-search", "per-part"])
def test_a_pooling_heuristic_names_the_part_that_cannot_do_alone(method):
    with pytest.raises(optmodels.SolveError, match=r'by itself.*part "p0"'):
        solved("pooling-heuristics", method)


@pytest.mark.parametrize(
    ("name", "asked", "ran"),
    [
        ("pooling-idle-sites", "lp-rounding", "branch-and-bound"),
        ("pooling-heuristics", "branch-and-bound", "column-generation"),
    ],
)
def test_a_pooling_result_names_the_method_that_ran(name, asked, ran):
    assert solved(name, asked).method == ran


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "html"])
def test_half_a_character_in_a_fleet_is_named_and_nothing_is_written(tmp_path, suffix):
    with pytest.raises(optmodels.InputError, match=r'"a\\ud800"'):
        solved("surrogate").save(tmp_path / f"plan.{suffix}")
    assert not list(tmp_path.iterdir())

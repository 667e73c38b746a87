import json

import pytest

import optmodels
from optmodels.examples.catalogue import document, example_paths
from optmodels.models.registry import MODELS
from tests.histories import drifting, problem_of


def demand_of(problem):
    return MODELS[problem.model].inventory(problem).demand


def test_demand_is_scaled_in_every_model(small):
    before, after = (optmodels.load(small, set=change) for change in ({}, {"parts.demand*": 1.15}))
    assert demand_of(after) == pytest.approx(1.15 * demand_of(before))
    assert demand_of(before).sum() > 0


@pytest.mark.parametrize(
    "source",
    [
        *(example_paths()[name] for name in ("rail", "buses", "railway", "airline")),
        problem_of(*drifting(220, 18), fit="learned"),
    ],
    ids=lambda source: f"fleet-{getattr(source, 'stem', 'learned')}",
)
def test_every_form_of_demand_reaches_the_model_scaled(source):
    before, after = (
        optmodels.fit(source, set=change).parts.columns["demand_rate"]
        for change in ({}, {"parts.demand*": 1.15})
    )
    assert after == pytest.approx(1.15 * before, rel=1e-9)


def test_a_fleet_factor_is_the_same_as_editing_the_file(depot):
    content = depot(
        {"variance_to_mean": 3}, {"lead_time": 4}, {"expedited_lead_time": 1}, max_load=1
    )
    changes = {"parts.lead_time*": 0.8, "parts.P1.demand*": 2, "parts.load*": 3, "max_load*": 0.5}
    edited = depot(
        {"variance_to_mean": 3, "lead_time": 1.6, "demand_rate": 3},
        {"lead_time": 3.2},
        {"lead_time": 1.6, "expedited_lead_time": 1, "load": 3},
        max_load=0.5,
    )
    assert optmodels.solve(content, set=changes).plan == optmodels.solve(edited).plan


def test_a_fleet_part_in_several_rows_and_its_stock_in_repair_are_scaled_too():
    part = {"part": "A", "price": 1, "lead_time": 1, "owned": 2, "in_repair": 3}
    content = {
        "fleets": [{"fleet": "X"}, {"fleet": "Y"}],
        "parts": [part | {"fleet": "X", "demand_rate": 1}, part | {"fleet": "Y", "demand_rate": 2}],
    }
    changes = {"parts.demand_rate*": 2, "parts.in_repair*": 2}
    (row,) = optmodels.evaluate(content, set=changes).plan
    assert (row["fitted_demand"], row["stock"]) == (6, 8)


def test_the_fleet_command_takes_the_flag_and_says_that_it_is_a_what_if(run):
    flags = ["--set", "parts.lead_time*=0,8", "--set", "parts.owned*=1.3"]
    code, out, _ = run("check", example_paths()["rail"], *flags, "--json")
    assert code == 0
    assert [(p["lead_time_days"], p["owned"]) for p in json.loads(out)["parts"][:1]] == [(28, 3)]
    assert "rounded owned" in json.loads(out)["warnings"][0]
    assert "What if: lead time times 0.8" in run("check", example_paths()["rail"], *flags).out


@pytest.mark.parametrize(
    ("name", "factor", "words"),
    [
        ("parts.lead_time*", "fast", "not a number"),
        ("parts.lead_time*", "", "give a factor"),
        ("parts.lead_time*", -1, "negative|below"),
        ("parts.lead_time*", 1e15, "above"),
        ("parts.demand*", 0, "above 0"),
        ("parts.P9.demand*", 2, 'no row "P9"'),
        ("parts.mtbf*", 2, r"use parts.demand\*="),
        ("parts.description*", 2, "no number"),
        ("parts.pack_size*", 0, "to 0"),
        ("parts.lead_time+", 1, r"there is no \+="),
        ("parts.lead_time/", 2, "there is no /="),
        ("parts.prize*", 2, "price"),
        ("max_backorders*", 2, r"use fleets.max_backorders\*="),
    ],
)
def test_a_bad_fleet_factor_is_named(name, factor, words):
    with pytest.raises(optmodels.InputError, match=words) as caught:
        optmodels.load(document("rail"), set={name: factor})
    assert name in str(caught.value)


@pytest.mark.parametrize("study", ["backtest", "simulate"])
def test_a_fleet_history_is_not_replayed_against_other_demand(study):
    terms = {"replay": True} if study == "simulate" else {}
    with pytest.raises(optmodels.InputError, match="replayed as it was"):
        getattr(optmodels, study)(document("buses"), set={"parts.demand*": 2}, **terms)

"""Faults that only show across cells or tables are named by row and column, all at once."""

import pytest

import optmodels


def faults(document, **changes):
    with pytest.raises(optmodels.InputError) as caught:
        optmodels.solve(document, set=changes)
    return caught.value.faults


def places(document, **changes):
    return {(fault.row, fault.column) for fault in faults(document, **changes)}


def test_the_readers_faults_and_the_models_come_together(rail):
    rail["parts"][0]["lead_time"] = -1
    rail["parts"][1]["fleet"] = "Suburb"
    del rail["parts"][2]["demand_rate"]
    rail["parts"][3]["demand_rate"] = 1
    rail["parts"][4] |= {"min_stock": 3, "max_stock": 2}
    rail["parts"][5]["fleet"] = None
    rail["transitions"][2]["to"] = "overhual"
    del rail["transitions"][7]
    assert places(rail) == {
        (1, "lead_time"),
        (2, "fleet"),
        (3, "demand_rate"),
        (4, "demand_rate"),
        (5, "max_stock"),
        (6, "fleet"),
        (3, "to"),
        (8, "state"),
    }


def test_a_transition_at_rate_0_connects_nothing(rail):
    rail["transitions"][0]["rate"] = 0
    (fault,) = faults(rail)
    assert '"P1" do not all communicate' in fault.message


@pytest.mark.parametrize(
    ("cells", "column"),
    [
        ({"owned": 5, "max_stock": 4}, "max_stock"),
        ({"overhaul_interval": 9}, "overhaul_interval"),
        ({"overhaul_duration": 9}, "overhaul_duration"),
        ({"demand_rate": 1e9}, "lead_time"),
        ({"variance_to_mean": 1e9}, "lead_time"),
        ({"demand_rate": None}, "demand_rate"),
        ({"demand_rate": "lots"}, "demand_rate"),
    ],
)
def test_a_part_that_cannot_be_modelled_is_named(depot, cells, column):
    assert places(depot({}, cells, assets=3)) == {(2, column)}


@pytest.mark.parametrize(
    ("cells", "settings", "missing"),
    [
        ({"demand_rate": None, "mtbf": 50}, {}, "assets"),
        ({}, {"min_availability": 0.99}, "assets"),
        ({}, {"max_backorders": None}, "max_backorders"),
    ],
)
def test_a_missing_setting_is_asked_for(depot, cells, settings, missing):
    (fault,) = faults(depot(cells, **settings))
    assert missing in str(fault)


def test_a_setting_cannot_choose_between_two_fleets(rail):
    (fault,) = faults(rail, max_backorders=3)
    assert "fleets.Village.max_backorders" in fault.message


def test_too_many_states_are_refused(depot):
    document = depot({"demand_rate": None})
    document["demand_states"] = [{"part": "P1", "state": str(n), "rate": 1} for n in range(33)]
    document["transitions"] = [
        {"part": "P1", "from": str(n), "to": str((n + 1) % 33), "rate": 1} for n in range(33)
    ]
    (fault,) = faults(document)
    assert "33 demand states" in fault.message


def test_a_plan_with_the_wrong_states_is_refused(rail):
    with pytest.raises(optmodels.InputError, match="states are calm, overhaul, not calm"):
        optmodels.evaluate(rail, [{"part": "P1", "stock": 3, "thresholds": {"calm": 2}}])

"""Each form of demand gives the model that it stands for."""

import numpy as np
import pytest

import optmodels

MONTHS = [f"2024-{month:02}" for month in range(1, 13)]
PAST = [0, 0, 7, 0, 1, 0, 0, 0, 3, 0, 0, 12]
NO_RATE = {"demand_rate": None}


def fitted(document, **changes):
    return list(optmodels.fit(document, set=changes).parts)


def with_history(depot, past=PAST, **cells):
    return depot(NO_RATE | dict(zip(MONTHS, past, strict=True)) | cells, time_unit="month")


def test_mtbf_and_overhauls_give_the_papers_climate_unit(rail):
    explicit = optmodels.evaluate(rail, [{"part": "P1", "stock": 19, "thresholds": 11}])
    rail["fleets"][0]["assets"] = 100
    rail["parts"][0] |= {
        "mtbf": 200,
        "quantity": 2,
        "overhaul_interval": 200,
        "overhaul_duration": 50,
    }
    for table in ("demand_states", "transitions"):
        rail[table] = [row for row in rail[table] if row["part"] != "P1"]
    derived = optmodels.evaluate(rail, [{"part": "P1", "stock": 19, "thresholds": 11}])
    assert derived.plan[0]["backorders"] == pytest.approx(explicit.plan[0]["backorders"])
    assert derived.plan[0]["thresholds"] == {"calm": 11, "overhaul": 11}


def test_forms_in_any_order_stay_with_their_parts(depot):
    campaign = {"mtbf": 10, "overhaul_interval": 30, "overhaul_duration": 10, "overhaul_phases": 2}
    document = depot(
        NO_RATE,
        NO_RATE | campaign,
        {"variance_to_mean": 4},
        NO_RATE | {"mtbf": 5},
        NO_RATE,
        assets=20,
    )
    document["demand_states"] = [
        {"part": "P1", "state": "low", "rate": 1},
        {"part": "P5", "state": "steady", "rate": 7},
        {"part": "P1", "state": "high", "rate": 5},
    ]
    document["transitions"] = [
        {"part": "P1", "from": "high", "to": "low", "rate": 3},
        {"part": "P1", "from": "low", "to": "high", "rate": 1},
    ]
    rows = fitted(document)
    assert [row["demand_rate"] for row in rows] == pytest.approx([2, 2.5, 1.5, 4, 7])
    assert rows[0]["transitions"] == pytest.approx({"low -> high": 1, "high -> low": 3})
    assert rows[1]["rates"] == {"calm 1": 2, "calm 2": 2, "overhaul": 4}
    assert rows[2]["variance_to_mean"] == pytest.approx(4)
    states = [list(row["thresholds"]) for row in optmodels.evaluate(document).plan]
    assert states == [["low", "high"], list(rows[1]["rates"]), ["all"], ["all"], ["steady"]]


def test_moments_and_poisson_take_the_historys_own(depot):
    (moments,) = fitted(with_history(depot), fit="moments")
    (poisson,) = fitted(with_history(depot), fit="poisson")
    assert [moments["demand_rate"], poisson["demand_rate"]] == pytest.approx([np.mean(PAST)] * 2)
    assert moments["variance_to_mean"] == pytest.approx(np.var(PAST, ddof=1) / np.mean(PAST))
    assert poisson["variance_to_mean"] == 1


@pytest.mark.parametrize("fit", ["predictive", "moments"])
def test_the_time_unit_does_not_change_what_a_history_means(depot, fit):
    document = with_history(depot, lead_time="3 months", owned=9)
    by_month, by_day = (
        optmodels.evaluate(document, set={"time_unit": unit, "fit": fit})
        for unit in ("month", "day")
    )
    assert by_day.measures["backorders"] == pytest.approx(by_month.measures["backorders"])
    assert by_day.measures["fit"] == fit


@pytest.mark.parametrize("fit", ["predictive", "moments", "poisson"])
def test_fit_until_hides_the_later_periods(depot, fit):
    calm, wild = (with_history(depot, PAST[:9] + [later] * 3) for later in (0, 50))
    assert fitted(calm, fit=fit, fit_until="2024-09") == fitted(wild, fit=fit, fit_until="2024-09")
    assert fitted(calm, fit=fit, fit_until="2024-10") != fitted(wild, fit=fit, fit_until="2024-10")


def test_a_part_that_a_long_history_leaves_out_is_said_to_have_no_demand(depot):
    document = depot(NO_RATE, NO_RATE, {}, time_unit="month")
    document["history"] = [
        {"part": "P1", "period": month, "quantity": quantity}
        for month, quantity in zip(MONTHS, PAST, strict=True)
    ]
    assert [row["demand_rate"] for row in fitted(document)][1:] == [0, 1.5]
    assert any("P2" in warning for warning in optmodels.evaluate(document).warnings)

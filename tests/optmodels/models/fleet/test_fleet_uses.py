"""Parts that fleets share, and demand from flight hours, as planners write them."""

import pytest

import optmodels

FLEETS = [
    {"fleet": "A", "max_backorders": 0.2, "assets": 10, "utilisation": "60 FH/week"},
    {"fleet": "B", "max_backorders": 0.3, "assets": 5, "utilisation": "2600 FH/year"},
]
PUMP = {"part": "Pump", "price": 100, "lead_time": 4}


def problem(*parts, uses=(), **settings):
    content = {"fleets": [dict(row) for row in FLEETS], "parts": [PUMP | row for row in parts]}
    uses = [{"part": "Pump", "fleet": fleet} | row for fleet, row in zip("AB", uses, strict=False)]
    return {"settings": {"time_unit": "week", **settings}, **content, "uses": uses}


def faults(content):
    with pytest.raises(optmodels.InputError) as caught:
        optmodels.load(content)
    return [(f.table, f.row, f.column, f.message) for f in caught.value.faults]


def rate(content, **changes):
    return optmodels.fit(content, set=changes).parts[0]["demand_rate"]


def weeks(*quantities):
    return {f"2025-W{week:02}": quantity for week, quantity in enumerate(quantities, 1)}


@pytest.mark.parametrize(
    "content",
    [
        problem({}, uses=[{"demand_rate": 0.75}, {"demand_rate": 0.25}]),
        problem({"fleet": "B", "demand_rate": 0.25}, uses=[{"demand_rate": 0.75}]),
        problem({"demand_rate": 1}, uses=[{"share": "75%"}, {"share": "25%"}]),
        problem({"fleet": "A", "demand_rate": 1}, uses=[{"share": 0.75}, {"share": 0.25}]),
        problem({"mtbf": "800 FH"}, uses=[{}, {"demand_rate": 0.25}]),
        problem({"mtbf": "40 weeks"}, uses=[{"quantity": 3}, {"quantity": 2}]),
        problem({"fleet": "A", "demand_rate": 0.75}, {"fleet": "B", "demand_rate": 0.25}),
        problem(
            {"fleet": "A", **weeks(1, 2, 0, 0)}, {"fleet": "B", **weeks(0, 0, 1, 0)}, fit="poisson"
        ),
    ],
)
def test_every_way_to_share_a_part_means_the_same(content):
    result = optmodels.evaluate(content, [{"part": "Pump", "stock": 0}])
    assert [limit["value"] for limit in result.limits] == pytest.approx([3, 1])
    assert len(result.plan) == 1


@pytest.mark.parametrize(
    ("owned", "total", "warning"),
    [((3, 3), 3, "counted once"), ((3, 2), 5, "added up"), ((None, 3), 3, ""), ((3, 0), 3, "")],
)
def test_the_stock_of_repeated_rows_is_read_with_a_warning_where_in_doubt(owned, total, warning):
    rows = [{"fleet": f, "demand_rate": 1, "owned": n} for f, n in zip("AB", owned, strict=True)]
    result = optmodels.evaluate(problem(*rows))
    assert result.plan[0]["stock"] == total
    assert [warning in text for text in result.warnings] == [True] * bool(warning)


def test_repeated_rows_may_differ_in_criticality_and_in_the_users_own_columns():
    first = {"fleet": "A", "demand_rate": 1, "criticality": 0.5, "kind": "go", "pack_size": 4}
    content = problem(first, {"fleet": "B", "demand_rate": 1, "kind": "no-go"})
    content["limits"] = [{"limit": "L", "measure": "buy", "where": "kind=No-Go", "at_least": 21}]
    assert [limit["value"] for limit in optmodels.evaluate(content).limits] == pytest.approx(
        [2, 4, 0]
    )
    (row,) = optmodels.solve(content).plan
    assert (row["buy"], row["kind"]) == (24, "go; no-go")


@pytest.mark.parametrize(
    ("mtbf", "utilisation", "failures"),
    [
        ("6000 FH", "60 FH/week", 0.1),
        ("6,000 flight hours", "10 hours/day", 0.7 / 6),
        ("6000 h", "60 operating hours per week", 0.1),
        ("1000 cycles", "5 landings a day", 0.35),
        ("160934.4 km", "1000 miles/week", 0.1),
        ("100 weeks", "60 FH/week", 0.1),
    ],
)
def test_an_mtbf_is_in_the_unit_of_the_utilisation_or_on_the_calendar(mtbf, utilisation, failures):
    content = problem({"fleet": "A", "mtbf": mtbf})
    assert rate(content, **{"fleets.A.utilisation": utilisation}) == pytest.approx(failures)


@pytest.mark.parametrize("header", ["MTBUR (FH)", "MTBUR FH", "MTBF [flight hours]"])
def test_a_header_may_name_flight_hours(header):
    assert rate(problem({"fleet": "A", header: 6000})) == pytest.approx(0.1)


def test_the_unit_of_an_mtbf_can_be_set():
    assert rate(problem({"fleet": "A", "mtbf": 6000}), mtbf_unit="FH") == pytest.approx(0.1)
    calendar = rate(problem({"fleet": "A", "MTBF (flight hours)": 1680}), mtbf_unit="hour")
    assert calendar == pytest.approx(1)
    (warning,) = optmodels.load(problem({"fleet": "A", "mtbf": 6000})).warnings
    assert "taken as calendar time" in warning


@pytest.mark.parametrize(
    ("content", "place", "words"),
    [
        (problem({"fleet": "A", "mtbf": "9 km"}), ("parts", 1, "mtbf"), 'fleet "A" is in FH'),
        (
            problem({"fleet": "A", "demand_rate": 1}, {"fleet": "B", "demand_rate": 1, "price": 9}),
            ("parts", 2, "price"),
            "another price in row 1",
        ),
        (
            problem({"fleet": "A", "mtbf": "9 FH"}, {"fleet": "B", "mtbf": "9 weeks"}),
            ("parts", 2, "mtbf"),
            "another mtbf in row 1",
        ),
        (problem({"fleet": "A", "MTBF (1000 FH)": 9}), ("parts", None, "MTBF (1000 FH)"), "factor"),
        (
            problem({"fleet": "A", "demand_rate": 1}, {"fleet": "a", "demand_rate": 1}),
            ("parts", 2, "fleet"),
            "also in row 1",
        ),
        (problem(*[{"fleet": "A", "demand_rate": 1}] * 2), ("parts", 2, "part"), "also in row 1"),
        (
            problem({"demand_rate": 1}, uses=[{"share": 0.6}, {"share": 0.3}]),
            ("uses", 1, "share"),
            "add up to 90%",
        ),
        (problem({"demand_rate": 1}, uses=[{"share": 1}, {}]), ("uses", 2, "share"), "its share"),
        (problem({}, uses=[{"demand_rate": 1}, {}]), ("uses", 2, "demand_rate"), "or 0"),
        (
            problem({"demand_rate": 2}, uses=[{"demand_rate": 1}] * 2),
            ("parts", 1, "demand_rate"),
            "Keep one",
        ),
    ],
)
def test_a_fault_is_named_by_row_and_column(content, place, words):
    ((table, row, column, message),) = faults(content)
    assert (table.split()[-1], row, column) == place
    assert words in message


def test_flight_hours_without_a_utilisation_ask_for_it():
    content = problem({"fleet": "B", "mtbf": "900 FH"})
    del content["fleets"][1]["utilisation"]
    ((_, row, column, message),) = faults(content)
    assert (row, column) == (1, "mtbf")
    assert "--set 'fleets.B.utilisation=60 FH/week'" in message


def test_a_day_has_24_hours():
    content = problem({"fleet": "B", "mtbf": "900 FH"})
    content["fleets"][1]["utilisation"] = "2600 FH"
    assert [fault[1:3] for fault in faults(content)] == [(2, "utilisation")]


def test_the_shares_of_repeated_rows_see_no_more_than_the_fit():
    rows = {"fleet": "A", **weeks(1, 1, 1, 1)}, {"fleet": "B", **weeks(0, 0, 0, 400)}
    result = optmodels.evaluate(problem(*rows, fit="poisson", fit_until="2025-W03"))
    assert [limit["value"] for limit in result.limits] == pytest.approx([4, 0])


def test_a_class_that_differs_by_fleet_counts_that_fleets_share():
    rows = [{"fleet": f, "demand_rate": n, "class": n} for f, n in zip("AB", (1, 3), strict=True)]
    limits = [{"limit": "L", "measure": "backorders", "where": "class=1", "at_most": 9}]
    result = optmodels.evaluate(problem(*rows) | {"limits": limits})
    assert result.limits[-1]["value"] == pytest.approx(4)


OVERHAUL = {"overhaul_interval": 90, "overhaul_duration": 10, "fleet": "A", "quantity": 2}


@pytest.mark.parametrize(
    "cells",
    [
        {"demand_rate": 1},
        {"demand_rate": 1, "variance_to_mean": 3},
        {"mtbf": "1200 FH"},
        weeks(0, 4, 0, 0),
    ],
)
def test_an_overhaul_goes_on_top_of_any_demand_with_one_threshold_for_each_phase(cells):
    content = problem(OVERHAUL | cells | {"expedited_lead_time": 1}, fit="moments", max_load=0.1)
    assert rate(content) == pytest.approx(1 + 20 / 100)
    result = optmodels.solve(content)
    assert list(result.plan[0]["thresholds"]) == ["calm", "overhaul"]
    solved = {name: value for name, value in result.measures.items() if name != "track_record"}
    assert optmodels.evaluate(content, result).measures == solved


def test_an_overhaul_goes_on_top_of_the_users_states():
    content = problem(OVERHAUL)
    content["demand_states"] = [{"part": "Pump", "state": s, "rate": len(s)} for s in ("a", "bcd")]
    moves = [("a", "bcd"), ("bcd", "a")]
    content["transitions"] = [{"part": "Pump", "from": a, "to": b, "rate": 1} for a, b in moves]
    rates = {"a in calm": 1, "bcd in calm": 3, "a in overhaul": 3, "bcd in overhaul": 5}
    assert optmodels.fit(content).parts[0]["rates"] == rates


@pytest.mark.parametrize("demand", [{"demand_rate": 1}, weeks(2, 0, 1, 1)])
@pytest.mark.parametrize(
    ("utilisation", "sizes"),
    [
        ("30 FH/week", (1 * 10 * 60, 4 * 5 * 30)),
        ("900 km/week", (1 * 10, 4 * 5)),
        (None, (1 * 10, 4 * 5)),
    ],
)
def test_without_shares_a_common_part_is_shared_by_the_units_installed(demand, utilisation, sizes):
    content = problem(demand, uses=[{"quantity": 1}, {"quantity": 4}], fit="poisson")
    content["fleets"][1]["utilisation"] = utilisation
    measures = optmodels.evaluate(content).measures
    shares = [fleet["backorders"] / measures["backorders"] for fleet in measures["fleets"]]
    assert shares == pytest.approx([size / sum(sizes) for size in sizes])


def test_common_parts_without_shares_or_assets_are_one_fault():
    content = problem({"demand_rate": 1}, {"part": "Fan", "demand_rate": 1}, uses=[{}, {}])
    content["uses"] += [row | {"part": "Fan"} for row in content["uses"]]
    del content["fleets"][1]["assets"]
    ((_, row, column, message),) = faults(content)
    assert (row, column) == (2, "assets")
    assert '2 parts ("Pump" and "Fan")' in message

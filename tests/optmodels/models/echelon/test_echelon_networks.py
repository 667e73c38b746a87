"""Trees of sites, several fleets, shared sub-parts, scrap, bursts, limits and moves."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import optmodels
from evaluators.echelon import long_run
from optmodels.models.echelon.instance import EchelonInstance
from tests.awkward import seeds

CASES = json.loads((Path(__file__).parents[3] / "reference/network_cases.json").read_text())
TREE = [
    {"site": "D"},
    {"site": "R", "parent": "D", "ship_time": 4},
    {"site": "A", "parent": "R", "ship_time": 2},
    {"site": "B", "parent": "D", "ship_time": 6},
]


def problem_of(parts, stock=(), sites=TREE, **more):
    tables = {name: more.pop(name) for name in list(more) if isinstance(more[name], list)}
    return {
        "settings": {"model": "echelon", "time_unit": "day", **more},
        "sites": sites,
        "parts": [
            {"part": f"P{n}", "price": 1, "repair_time": 10, **p} for n, p in enumerate(parts)
        ],
        "stock": [{"part": part, "site": site, **row} for part, site, row in stock],
        **tables,
    }


def column(result, name):
    return {(row["part"], row["site"]): row[name] for row in result.plan}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_each_reference_case_comes_out(case):
    if "plan" in case:
        found = column(optmodels.evaluate(case["problem"], case["plan"]), "backorders")
        for row in case["expect"]["plan"]:
            assert found[row["part"], row["site"]] == pytest.approx(row["backorders"], abs=1e-9)
    else:
        result = optmodels.solve(case["problem"])
        assert (result.status, result.objective) == ("optimal", case["expect"]["objective"])


def random_problem(random, moves):
    """Two parts on three or four sites, with at most two spares at each."""
    names = "DRAB"[: random.integers(3, 5)]
    sites = [{"site": "D", "systems": 2}] + [
        {"site": name, "parent": names[random.integers(n)], "ship_time": 3, "systems": n}
        for n, name in enumerate(names[1:], 1)
    ]
    is_nested = random.random() < 0.4
    parts = [{"price": int(random.integers(2, 9)), "volume": n + 1} for n in range(2)]
    parts[1] |= {"parent": "P0", "share": 0.7} if is_nested else {"criticality": 2}
    stock = []
    for part, site in product(range(2), names):
        row = {
            "max_stock": 2 if len(names) == 3 or site != "B" else 1,
            "owned": int(random.random() < 0.25),
        }
        row |= {} if is_nested and part else {"demand_rate": random.uniform(0, 0.04)}
        row |= {"local_repair": 0.3, "local_repair_time": 4} if site == "R" else {}
        stock.append((f"P{part}", site, row))
    evaluator = random.choice(["metric", "vari-metric", "exact"][: 3 - is_nested])
    return problem_of(
        parts, stock, sites, evaluator=str(evaluator), **{"move_cost": 1.5} if moves else {}
    )


@pytest.mark.slow
@pytest.mark.parametrize("moves", [False, True])
@pytest.mark.parametrize("seed", seeds(4))
def test_random_trees_with_limits_equal_brute_force(seed, moves):
    problem = random_problem(np.random.default_rng(seed), moves)
    instance, table = EchelonInstance(optmodels.load(problem)), []
    network, owned, price = instance.network, instance.stocking.owned, instance.stocking.price
    low, at = owned * (not moves), list(instance.layout.sites).index("A")
    for levels in product(
        *map(range, low.ravel(), instance.stocking.max_stock.astype(int).ravel() + 1)
    ):
        stock = np.reshape(levels, owned.shape)
        if ((bought := (stock - owned).sum(axis=1)) >= 0).all():
            service = long_run.service(network, stock, instance.stocking.evaluator)
            table.append(
                (
                    price @ bought + 1.5 * (owned - stock).clip(0).sum(),
                    service.waiting.sum(axis=1) @ instance.criticality,
                    long_run.availability(network, service.waiting).min(),
                    1 - service.unfilled[:, at] @ network.rate[:, at] / network.rate[:, at].sum(),
                    stock[:, 0] @ [1, 2],
                )
            )
    cost, short, worst, fill, shelf = np.transpose(table)
    most, target, least = (
        np.quantile(short, 0.3) + 1e-7,
        np.quantile(worst, 0.7) - 1e-7,
        np.median(fill) - 1e-7,
    )
    filled = {"limit": "fill", "measure": "fill_rate", "at_least": least, "where": "site=A"}
    spoilt = filled | {"at_least": None, "at_most": least}
    room = {"limit": "room", "measure": "stock", "where": "site=D", "weight": "volume"}
    small = room | {"at_most": 3}
    for settings, limits, values, is_kept in (
        ({"max_backorders": most}, [], cost, short <= most),
        ({"max_backorders": most}, [filled], cost, (short <= most) & (fill >= least)),
        ({"max_backorders": most}, [spoilt], cost, (short <= most) & (fill <= least)),
        ({"min_availability": target}, [small], cost, (worst >= target) & (shelf <= 3)),
        ({"budget": 14}, [room | {"at_least": 3}], short, (cost <= 14) & (shelf >= 3)),
        ({}, [filled], cost, fill >= least),
    ):  # fmt: skip
        result = optmodels.solve(problem | {"limits": limits}, set=settings, gap=0, time_limit=60)
        if is_kept.any():
            assert (result.status, result.objective) == (
                "optimal",
                pytest.approx(values[is_kept].min()),
            )
        else:
            assert result.status == "infeasible"


def test_each_fleet_demands_by_its_own_utilisation_and_parts():
    fleets = [
        {"fleet": "Jet", "site": "A", "assets": 4, "utilisation": "10 FH/day"},
        {"fleet": "Prop", "site": "A", "assets": 2, "utilisation": "5 FH/day"},
        {"fleet": "Prop", "site": "B", "assets": 3, "utilisation": "2 FH/day"},
    ]
    uses = [{"part": "P1", "fleet": "Prop", "quantity": 2}]
    problem = problem_of([{"mtbf": "1000 FH"}, {"mtbf": "500 FH"}], fleets=fleets, uses=uses)
    rates = {(row["part"], row["site"]): row["demand_rate"] for row in optmodels.fit(problem)}
    assert rates == pytest.approx(
        {("P0", "A"): 0.05, ("P0", "B"): 0.006, ("P1", "A"): 0.04, ("P1", "B"): 0.024}
    )
    jet, prop, _ = optmodels.evaluate(problem).measures["fleets"]
    assert jet["availability"] == pytest.approx(1 - 0.04 * 16 / 4)
    assert prop["availability"] == pytest.approx((1 - 0.01 * 16 / 2) * (1 - 0.04 * 16 / 4) ** 2)


def test_a_shared_sub_part_and_scrap_lengthen_the_pipelines_by_palms_theorem():
    parts = [{"scrap_rate": 0.25, "purchase_lead_time": 50}, {}, {"repair_time": 20}]
    structure = [{"assembly": f"P{n}", "part": "P2", "share": 0.4 + n / 5} for n in range(2)]
    stock = [("P0", "A", {"demand_rate": 0.1}), ("P1", "R", {"demand_rate": 0.2})]
    problem = problem_of(parts, stock, structure=structure)
    expected = {
        ("P0", "A"): 0.1 * (6 + 0.25 * 50 + 0.75 * (10 + 0.4 * 20)),
        ("P1", "R"): 0.2 * (4 + 10 + 0.6 * 20),
        ("P2", "D"): (0.075 * 0.4 + 0.2 * 0.6) * 20,
    }
    computed, seen = optmodels.evaluate(problem), optmodels.simulate(problem, runs=4)
    assert computed.measures["replacement_cost"] == pytest.approx(0.025)
    for place, short in expected.items():
        assert column(computed, "backorders")[place] == pytest.approx(short)
        assert column(seen, "backorders")[place] == pytest.approx(short, rel=0.02)


def test_bursts_at_one_site_have_a_negative_binomial_pipeline():
    stock = [("P0", "D", {"demand_rate": 0.3, "variance_to_mean": 3, "owned": 5})]
    problem, counts = problem_of([{}], stock, TREE[:1]), np.arange(300)
    short = np.maximum(counts - 5, 0) @ stats.nbinom.pmf(counts, 1.5, 1 / 3)
    computed, seen = (
        optmodels.evaluate(problem).measures,
        optmodels.simulate(problem, runs=8).measures,
    )
    assert computed["backorders"] == pytest.approx(short)
    assert seen["backorders"] == pytest.approx(short, rel=0.03)
    assert seen["fill_rate"] == pytest.approx(computed["fill_rate"], abs=0.005)


def test_the_exact_evaluator_is_within_the_simulations_error():
    case = next(case for case in CASES if "plan" in case)
    (limit,) = optmodels.simulate(case["problem"], case["plan"], runs=20).limits
    assert (
        abs(limit["value"] - limit["computed"]) < 1.5 * limit["half_width"] < 0.01 * limit["value"]
    )


def test_stock_in_the_wrong_place_is_moved_where_that_is_cheaper_than_buying():
    stock = [("P0", "A", {"demand_rate": 0.1}), ("P0", "B", {"owned": 9})]
    problem = problem_of([{"price": 100}], stock, max_backorders=0.1)
    bought = sum(column(optmodels.solve(problem), "buy").values())
    result = optmodels.solve(problem, set={"move_cost": 7})
    assert (result.status, result.objective) == ("optimal", 7 * bought)
    assert sum(column(result, "stock").values()) == 9
    assert {move["from"] for move in result.measures["moves"]} == {"B"}
    assert (
        sum(move["units"] for move in result.measures["moves"])
        == column(result, "move_out")["P0", "B"]
        == bought
    )
    again = optmodels.evaluate(problem, result, set={"move_cost": 7})
    assert (again.objective, again.warnings) == (result.objective, ())
    assert optmodels.solve(problem, set={"move_cost": 101}).objective == 100 * bought


def test_limits_that_cannot_hold_together_are_named():
    limits = [
        {"limit": "served", "measure": "fill_rate", "at_least": "95%", "where": "parent=R"},
        {"limit": "shelf", "measure": "stock", "at_most": 1},
    ]
    result = optmodels.solve(problem_of([{}], [("P0", "A", {"demand_rate": 0.2})], limits=limits))
    assert result.status == "infeasible"
    assert (
        '"served" (fill_rate at least 95%) together with the limit "shelf"' in result.warnings[-1]
    )


def with_history():
    random, months = (
        np.random.default_rng(0),
        [f"{2023 + m // 12}-{m % 12 + 1:02}" for m in range(24)],
    )
    history = [
        {"part": f"P{part}", "site": site, "period": month, "quantity": int(count)}
        for part, site in product(range(3), "AB")
        for month, count in zip(months, random.negative_binomial(1 + part, 0.4, 24), strict=True)
    ]
    return problem_of([{"repair_time": 60}] * 3, history=history, max_backorders=0.5)


@pytest.mark.slow
def test_a_history_by_site_is_fitted_replayed_and_backtested():
    problem = with_history()
    past = np.reshape([row["quantity"] for row in problem["history"]], (6, 24))
    fitted = optmodels.fit(problem, set={"fit": "moments"})
    assert [row["demand_rate"] * 365.25 / 12 for row in fitted] == pytest.approx(
        past.mean(axis=1), rel=1e-3
    )
    assert [row["variance_to_mean"] for row in fitted] == pytest.approx(
        past.var(axis=1, ddof=1) / past.mean(axis=1)
    )
    bare = optmodels.simulate(problem, replay=True, set={"fit_until": "2023-12"}).measures
    assert bare["backorders"] == pytest.approx(past[:, 10:].mean() * 6 * 66 / 30.44, rel=0.1)
    assert (bare["fill_rate"], bare["replayed_from"]) == (pytest.approx(0, abs=1e-9), "2024-01")
    means = {
        row["fit"]: row
        for row in optmodels.backtest(
            problem, fits=["moments", "poisson"], origins=1, gap=0.01
        ).fits
    }
    assert means["poisson"]["units"] < means["moments"]["units"]
    assert means["poisson"]["replayed"] > means["moments"]["replayed"]


RATE = ("P0", "A", {"demand_rate": 0.1})
INSIDE = {"assembly": "P0", "part": "P1", "share": 0.6}
DEEP = [
    TREE[0],
    *({"site": f"S{n}", "parent": f"S{n - 1}" if n else "D", "ship_time": 1} for n in range(8)),
]
FLEET = {"fleet": "Jet", "site": "A", "assets": 2}


@pytest.mark.parametrize(
    ("problem", "place", "words"),
    [
        (
            problem_of([{}], [RATE], [TREE[0], TREE[1] | {"parent": "A"}, TREE[2]]),
            ("sites", 2),
            "circle: R -> A -> R",
        ),
        (problem_of([{}], [RATE], [*TREE, {"site": "X"}]), ("sites", 5), "only the depot"),
        (problem_of([{}], [("P0", "D", {"demand_rate": 1})], DEEP), ("sites", 9), "the most is 8"),
        (
            problem_of(
                [{}, {}], [RATE], structure=[INSIDE, {"assembly": "P1", "part": "P0", "share": 1}]
            ),
            ("structure", 2),
            "circle",
        ),
        (
            problem_of([{}] * 3, [RATE], structure=[INSIDE, INSIDE | {"part": "P2"}]),
            ("structure", 2),
            "add up to 120%",
        ),
        (
            problem_of([{}, {"parent": "P0", "share": 0.1}], [RATE], structure=[INSIDE]),
            ("structure", 1),
            "Keep one",
        ),
        (problem_of([{"mtbf": 9}], [RATE], TREE[:3]), ("stock", 1), "has an mtbf too"),
        (
            problem_of([{}, {}], [RATE, ("P1", "A", {"demand_rate": 1})], structure=[INSIDE]),
            ("stock", 2),
            "follows from its share",
        ),
        (
            with_history() | {"stock": [{"part": "P0", "site": "A", "demand_rate": 1}]},
            ("stock", 1),
            "history at this site too",
        ),
        (problem_of([{}, {}], [RATE]), ("parts", None), "its demand_rate in stock"),
        (
            problem_of([{}], [("P0", "A", {"demand_rate": 1, "variance_to_mean": 0.5})]),
            ("stock", 1),
            "1 or more",
        ),
        (
            problem_of([{}], [RATE, ("P0", "R", {"local_repair": 0.5})]),
            ("stock", None),
            "needs this time",
        ),
        (
            problem_of(
                [
                    {
                        "scrap_rate": 0.6,
                        "purchase_lead_time": 9,
                        "local_repair": 0.5,
                        "local_repair_time": 1,
                    }
                ],
                [RATE],
            ),
            ("parts", 1),
            "more than the sites send",
        ),
        (
            problem_of([{}], [RATE], min_availability=0.9),
            ("sites", None),
            "availability is that of systems",
        ),
        (
            problem_of([{"mtbf": "90 FH"}], [], TREE[:3], fleets=[FLEET]),
            ("parts", 1),
            "no utilisation in FH",
        ),
        (
            problem_of([{}], [RATE], [*TREE[:2], TREE[2] | {"systems": 3}], fleets=[FLEET]),
            ("sites", 3),
            "has 2 assets here",
        ),
        (
            problem_of([{}, {}], [RATE], structure=[INSIDE], evaluator="exact"),
            ("setting evaluator", None),
            '"P1" is a sub-part',
        ),
        (
            problem_of(
                [{}],
                [RATE],
                limits=[{"limit": "x", "measure": "stock", "at_most": 1, "where": "site=Z"}],
            ),
            ("limits", 1),
            "no site has",
        ),
    ],
)
def test_a_fault_is_refused_by_its_row(problem, place, words):
    with pytest.raises(optmodels.InputError) as refusal:
        optmodels.load(problem)
    (fault,) = refusal.value.faults
    assert words in fault.message
    assert place[0] in fault.table
    assert place[1] in (None, fault.row)


@pytest.mark.slow
def test_the_shipped_network_is_drawn_explained_and_compared(tmp_path):
    problem = Path(__file__).parents[4] / "examples/transport.json"
    result = optmodels.solve(problem, "lp-rounding")
    busier = optmodels.solve(problem, "lp-rounding", set={"parts.demand*": 1.2})
    assert "mtbf" in str(optmodels.diff(result, busier))
    assert "Keep 3 of APU" in str(optmodels.explain(problem, "APU", plan=result))
    result.save(tmp_path / "plan.html")
    held = sum(row["stock"] for row in result.plan if row["site"] == "Dunes")
    assert f"Dunes: {held} spares" in (tmp_path / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("dispersion", "stock"), [(1, 1), (3, 3)])
def test_a_fill_rate_takes_stock_even_where_a_repair_takes_no_time(dispersion, stock):
    """A unit's place in a burst is then all that counts."""
    rows = [("P0", "D", {"demand_rate": 0.1, "variance_to_mean": dispersion})]
    limits = [{"limit": "served", "measure": "fill_rate", "at_least": 0.8}]
    result = optmodels.solve(problem_of([{"repair_time": 0}], rows, TREE[:1], limits=limits))
    assert (result.status, result.objective) == ("optimal", stock)
    sizes = stats.logser(1 - 1 / (dispersion + 1e-9))
    served = sizes.sf(np.arange(stock)).sum() / sizes.mean()
    assert result.measures["fill_rate"] == pytest.approx(served, abs=1e-6)


def test_a_network_without_systems_has_every_report(tmp_path):
    problem = with_history()
    problem["settings"]["evaluator"] = "vari-metric"
    problem["limits"] = [{"limit": "A", "measure": "fill_rate", "at_least": 0.9, "where": "site=A"}]
    result = optmodels.solve(problem, gap=0.05)
    result.save(*(tmp_path / f"plan.{kind}" for kind in ("html", "xlsx", "json", "lp")))
    assert "availability" not in result.measures
    assert optmodels.evaluate(problem, tmp_path / "plan.xlsx").objective == result.objective
    assert not optmodels.diff(tmp_path / "plan.json", result).changes
    assert "Keep" in str(optmodels.explain(problem, "P0", plan=result))
    del problem["settings"]["max_backorders"]
    costs = [point.objective for point in optmodels.frontier(problem, 3, gap=0.05).points]
    assert costs[0] < costs[1] < costs[2]

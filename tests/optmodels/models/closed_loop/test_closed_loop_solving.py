from functools import partial

import pytest

import optmodels
from optmodels.examples.catalogue import document


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_branch_and_bound_equals_brute_force_on_both_questions(random_system, seed):
    random_system = partial(random_system, evaluator="product-form")
    best = optmodels.solve(random_system(seed, budget=7), gap=0)
    assert best.status == "optimal"
    brute = optmodels.solve(random_system(seed, budget=7), "brute-force")
    assert best.objective == pytest.approx(brute.objective, abs=1e-8)
    target = random_system(seed, min_availability=best.objective * 0.999)
    cheapest = optmodels.solve(target, gap=0)
    assert cheapest.status == "optimal"
    assert cheapest.objective == optmodels.solve(target, "brute-force").objective <= 7


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5])
def test_the_search_on_the_exact_chain_equals_brute_force(random_system, seed):
    problem = random_system(seed, budget=3, evaluator="exact")
    best = optmodels.solve(problem, gap=0)
    assert best.status == "optimal"
    assert best.objective == pytest.approx(optmodels.solve(problem, "brute-force").objective)


def test_a_budget_of_nothing_leaves_things_as_they_are(system):
    problem = system({}, {"owned": 1}, budget=0)
    result = optmodels.solve(problem)
    assert (result.status, result.gap) == ("optimal", 0)
    assert result.objective == optmodels.evaluate(problem).objective


def test_a_target_above_the_ceiling_names_the_bottleneck(system):
    overloaded = {"machines": 1, "local_repair": 1, "repair_rate": 0.8}
    result = optmodels.solve(system({}, overloaded, min_availability=0.9))
    assert result.status == "infeasible"
    assert "ceiling is 80%" in result.warnings[-1]
    assert '"B1"' in result.warnings[-1]
    hiring = system({}, overloaded | {"repairer_cost": 5}, min_availability=0.9)
    assert optmodels.solve(hiring).plan[1]["repairers"] == 2


@pytest.mark.parametrize(
    ("settings", "base", "words"),
    [
        ({"min_availability": 1}, {}, "100%"),
        ({"min_availability": 0.99}, {"max_stock": 0}, "max_stock"),
        ({"budget": 2}, {"min_stock": 3}, "min_stock"),
    ],
)
def test_what_no_plan_meets_is_named(system, settings, base, words):
    result = optmodels.solve(system({"max_stock": 3}, base, **settings))
    assert result.status == "infeasible"
    assert words in result.warnings[-1]


@pytest.mark.parametrize(("budget", "cost"), [(1e9, 1), (3, 0)])
def test_money_without_end_buys_only_what_helps(system, budget, cost):
    result = optmodels.solve(system({"spare_cost": cost}, {"spare_cost": cost}, budget=budget))
    assert result.gap <= 1e-6
    assert result.objective == pytest.approx(1, abs=1e-6)
    assert sum(row["stock"] for row in result.plan) < 60


def test_the_plan_keeps_the_files_order_and_reads_back(system):
    problem = system({}, {}, {"machines": 5}, budget=6)
    expected = optmodels.solve(problem)
    problem["sites"].reverse()
    result = optmodels.solve(problem)
    assert [row["stock"] for row in result.plan] == [row["stock"] for row in expected.plan][::-1]
    assert optmodels.evaluate(problem, result).objective == pytest.approx(expected.objective)


def test_the_frontier_rises_and_holds_the_problems_own_plan():
    points = optmodels.frontier(document("mines"), 5).points
    costs = [point.objective for point in points]
    assert costs == sorted(costs)
    assert costs[2] == optmodels.solve(document("mines")).objective


@pytest.mark.parametrize(
    ("depot", "base", "words"),
    [
        ({"parent": "B1"}, {}, "circle: depot -> B1 -> depot"),
        ({}, {"parent": None}, "only the depot"),
        ({}, {"machines": 0}, 'row 2, column "machines"'),
        ({}, {"local_repair": 1.5}, "local_repair"),
        ({"repairers": 0}, {}, 'row 1, column "repairers"'),
        ({}, {"transport_time": 1e12}, "in transport at once"),
        ({}, {"failure_rate": 1e12, "transport_time": 0.1}, "in transport at once"),
        ({"machines": 4}, {}, "this is the depot"),
    ],
)
def test_a_faulty_system_is_refused(system, depot, base, words):
    with pytest.raises(optmodels.InputError, match=words):
        optmodels.load(system(depot, base))


def test_a_search_needs_exactly_one_question(system):
    with pytest.raises(optmodels.InputError, match="set a budget"):
        optmodels.solve(system({}, {}))
    with pytest.raises(optmodels.InputError, match="Keep only one"):
        optmodels.load(system({}, {}, budget=1, min_availability=0.5))


def test_a_time_limit_still_gives_a_sensible_plan():
    result = optmodels.solve(document("mines"), time_limit=0)
    assert (
        result.bound
        <= 840_000
        <= result.objective
        <= optmodels.solve(document("mines"), "greedy").objective
    )

import pytest

import optmodels

LINE = [(0, 1, 1), (1, 2, 2)]


@pytest.mark.parametrize("seed", range(40))
def test_branch_and_bound_equals_brute_force(random_pool, seed):
    problem = random_pool(seed)
    best = optmodels.solve(problem)
    assert (best.method, best.status) == ("branch-and-bound", "optimal")
    assert best.objective == pytest.approx(optmodels.solve(problem, "brute-force").objective)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_many_parts_under_one_limit_equal_brute_force(random_pool, seed):
    question = {"max_wait": None, "min_availability": 0.88} if seed % 4 == 1 else {}
    problem = random_pool(seed, parts=2, sites=3, **question)
    best = optmodels.solve(problem, gap=0)
    assert (best.method, best.status) == ("column-generation", "optimal")
    assert best.objective == pytest.approx(optmodels.solve(problem, "brute-force").objective)


@pytest.mark.parametrize("parts", [1, 3])
def test_no_method_beats_the_bound_and_each_meets_the_limit(random_pool, parts):
    problem = random_pool(5, parts)
    comparison = optmodels.compare(problem)
    assert len(comparison.results) == 5
    for result in comparison:
        assert result.objective >= comparison.results[0].bound - 1e-9
        assert optmodels.evaluate(problem, result).status == "feasible"


def test_isa_stocks_the_sites_in_turn_from_the_most_demand_down(pool):
    result = optmodels.solve(pool([[0.05, 0.2, 0.1]], LINE, max_wait=1.2), "isa")
    stock = [row["stock"] for row in result.plan]
    assert stock[1] >= stock[2] >= stock[0] >= stock[1] - 1 > 0
    assert result.bound is None


@pytest.mark.parametrize("parts", [1, 2])
def test_an_approximate_evaluator_proves_nothing(random_pool, parts):
    result = optmodels.solve(random_pool(1, parts, evaluator="av"))
    assert (result.status, result.bound, result.evaluator) == ("feasible", None, "av")


@pytest.mark.parametrize("parts", [1, 2])
def test_a_target_that_cannot_be_met_is_named(pool, parts):
    assert (
        "max_wait of 0" in optmodels.solve(pool([[1, 1, 1]] * parts, LINE, max_wait=0)).warnings[0]
    )
    pinned = optmodels.solve(
        pool([[0.1] * 3] * parts, LINE, max_wait=0.01), set={"demand.max_stock": 1}
    )
    assert pinned.status == "infeasible"
    assert "max_stock" in pinned.warnings[0]


def test_a_wait_below_the_searched_range_is_not_called_infeasible(pool):
    problem = pool([[0.1, 0]], LINE[:1], max_wait=1e-14)
    problem["demand"][1]["max_stock"] = 0
    with pytest.raises(optmodels.SolveError, match="Allow a longer wait"):
        optmodels.solve(problem)


def test_parts_without_demand_and_sites_without_lanes_get_nothing(pool):
    result = optmodels.solve(pool([[0.1, 0.1, 0], [0, 0, 0], [0, 0.2, 0]], LINE[:1], max_wait=0.5))
    assert result.status == "optimal"
    assert not any(
        row["stock"] for row in result.plan if "P1" in row["part"] or "S2" in row["site"]
    )


def test_without_a_limit_the_plan_is_the_cheapest_of_all(pool):
    free = optmodels.solve(pool([[0.1, 0.2, 0.1]] * 2, LINE))
    loose = optmodels.solve(pool([[0.1, 0.2, 0.1]] * 2, LINE, max_wait=100))
    assert free.status == loose.status == "optimal"
    assert free.objective == pytest.approx(loose.objective)


def test_the_frontier_trades_cost_for_waiting(random_pool):
    points = optmodels.frontier(random_pool(2, parts=2), 5).points
    costs, waits = ([point.measures[name] for point in points] for name in ("cost", "mean_wait"))
    assert costs == sorted(costs)
    assert waits == sorted(waits, reverse=True)
    assert costs[0] < costs[-1]

"""What `solvers` exports, against every plan of small problems, and as a `method`."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import optmodels
import solvers
from optmodels import plugins
from optmodels.examples.catalogue import document
from optmodels.plugins import MeasuredPolicies, check_pricer, portfolio_of
from solvers.portfolio.pricers.listed import ListedPolicies
from solvers.portfolio.problem import Prices

seeds = pytest.mark.parametrize("seed", range(6))


def test_little_is_exported():
    assert dir(solvers) == [
        *("BranchAndBound", "ColumnGeneration", "Greedy", "InfeasibleError", "LocalSearch"),
        *("NoPlanError", "PolicyChoice", "Solution", "StockChoice"),
    ]
    assert solvers.Solution is plugins.Solution


@seeds
def test_a_choice_of_policies_is_bracketed_by_all_and_solved_by_the_search(seed):
    random = np.random.default_rng(seed)
    costs = [np.sort(random.uniform(1, 9, count)) for count in (3, 5, 4, 2)]
    uses = [random.uniform(1, 2, (len(cost), 2)) / cost[:, None] for cost in costs]
    plans = list(product(*(range(len(cost)) for cost in costs)))
    cost, use = (
        np.array([sum(t[p] for t, p in zip(table, plan, strict=True)) for plan in plans])
        for table in (costs, uses)
    )
    limits = np.quantile(use, 0.5, axis=0) + 1e-6
    best, problem = (
        cost[(use <= limits).all(axis=1)].min(),
        solvers.PolicyChoice(costs, uses, limits),
    )
    for algorithm in (
        *map(solvers.ColumnGeneration, ("search", "solver", "rounding")),
        solvers.Greedy(),
    ):
        found = algorithm.solve(problem)
        assert found.objective == pytest.approx(cost[plans.index(tuple(found.plan))])
        assert found.bound - 1e-9 <= best <= found.objective + 1e-9
    assert solvers.ColumnGeneration().solve(problem, gap=0).bound == pytest.approx(best)


@seeds
@pytest.mark.parametrize("is_monotone", [True, False])
@pytest.mark.parametrize("goal", [{"budget": 14.5}, {"max_loss": 0.9}])
def test_a_choice_of_stocks_is_solved_by_branch_and_bound(seed, is_monotone, goal):
    random = np.random.default_rng(seed)
    prices, short = (
        random.integers(1, 6, 3),
        stats.poisson.sf(np.arange(6)[:, None], random.uniform(0.5, 2.5, 3)),
    )

    def loss(stock):
        return short[stock, range(3)].sum() + (not is_monotone) * 0.2 * (sum(stock) % 2)

    scores = [(prices @ stock, loss(stock)) for stock in product(range(6), repeat=3)]
    if "budget" in goal:
        best = min(loss for cost, loss in scores if cost <= goal["budget"])
    else:
        best = min(cost for cost, loss in scores if loss <= goal["max_loss"])
    problem = solvers.StockChoice(prices, loss, max_stock=5, is_monotone=is_monotone, **goal)
    found = solvers.BranchAndBound().solve(problem, gap=0)
    assert (found.status, found.objective) == ("optimal", pytest.approx(best))
    if is_monotone:
        local, greedy = (kind().solve(problem) for kind in (solvers.LocalSearch, solvers.Greedy))
        assert best - 1e-9 <= local.objective <= greedy.objective
        assert local.bound is None


def test_limits_that_nothing_meets_are_proven_so():
    with pytest.raises(solvers.InfeasibleError):
        solvers.ColumnGeneration().solve(solvers.PolicyChoice([[1, 2]], [[[3], [2]]], [1]))
    with pytest.raises(solvers.InfeasibleError):
        solvers.BranchAndBound().solve(
            solvers.StockChoice([1], lambda _: 1, max_stock=3, max_loss=0)
        )


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: solvers.PolicyChoice([[1, -2]], [[[1], [1]]], [1]),
            r"costs\[0\] must be at least 0",
        ),
        (
            lambda: solvers.PolicyChoice([[1, 2]], [[[1]]], [1]),
            r"uses\[0\] must be a table of 2 by 1",
        ),
        (lambda: solvers.PolicyChoice([], [], [1]), "every part"),
        (lambda: solvers.StockChoice([1], sum, max_stock=2), "either"),
        (lambda: solvers.StockChoice([1], sum, max_stock=2.5, budget=1), "whole"),
        (lambda: solvers.StockChoice(["dear"], sum, max_stock=2, budget=1), "list of numbers"),
        (lambda: solvers.ColumnGeneration("beam"), "one of search"),
        (
            lambda: solvers.Greedy().solve(
                solvers.StockChoice([1], lambda _: np.nan, max_stock=2, budget=1)
            ),
            r"loss at \(0,\)",
        ),
        (
            lambda: solvers.Greedy().solve(
                solvers.StockChoice([1], sum, max_stock=2, budget=1), gap=-1
            ),
            "gap",
        ),
    ],
)
def test_numbers_are_checked(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_an_algorithm_object_is_the_fleet_method_of_its_name():
    found = optmodels.solve(document("rail"), solvers.ColumnGeneration(finish="solver"))
    assert (found.method, found.objective, found.bound) == ("restricted-master", 892, 852)
    with pytest.raises(optmodels.InputError, match=r"write Greedy\(\)"):
        optmodels.solve(document("rail"), solvers.Greedy)


def test_a_fleet_function_is_a_method_whose_plan_is_checked_and_whose_bound_is_not_taken():
    def greedy(portfolio, search):
        return solvers.ColumnGeneration().solve(portfolio, search)

    class Nothing:
        def solve(self, portfolio, search):
            return solvers.Solution(portfolio.cheapest(Prices(0 * portfolio.limits)), 0.0)

    found = optmodels.solve(document("rail"), greedy)
    assert (found.method, found.objective, found.bound) == ("greedy", 872, None)
    assert all(row["bound"] is None for row in found.trace)
    compared = optmodels.compare(document("rail"), ["greedy", greedy, Nothing()])
    assert [result.method for result in compared] == ["greedy", "greedy 2"]
    assert "breaks a limit" in compared.failures["Nothing"]


def test_a_method_of_the_users_sees_names_and_evaluates_its_own_policies():
    seen = {}

    def ample(portfolio, search):
        """Give each part six spares, in any order of the parts."""
        seen.update(parts=portfolio.part_names, limits=portfolio.limit_names)
        decision = portfolio.cheapest(Prices(np.ones(1))).decision
        decision[:, 0] = 6
        for malformed in (decision[:, :1], -decision):
            with pytest.raises(ValueError, match="a decision of 2 integers"):
                portfolio.evaluate([0, 1], malformed)
        seen["backwards"] = portfolio.evaluate([1, 0], decision[::-1])
        plan = portfolio.evaluate([0, 1], decision)
        return solvers.Solution(plan, plan.cost.sum())

    parts = [
        {"part": "pump", "price": 10, "lead_time": 1, "demand_rate": 2, "owned": 1},
        {"part": "fan", "price": 7, "lead_time": 1, "demand_rate": 3},
    ]
    result = optmodels.solve(parts, ample, set={"max_backorders": 0.1})
    assert (seen["parts"], seen["limits"]) == (["pump", "fan"], [result.limits[0]["name"]])
    assert (result.objective, seen["backwards"].cost.tolist()) == (92, [42, 50])
    backorders = [stats.poisson.expect(lambda n: np.maximum(n - 6, 0), (mean,)) for mean in (3, 2)]
    assert seen["backwards"].use[:, 0] == pytest.approx(backorders)


@pytest.mark.parametrize(
    "rule", [{"owned": 8}, {"max_stock": 5}, {"min_stock": 9}, {"pack_size": 4}]
)
def test_a_method_of_the_users_may_not_make_up_a_stock_that_is_not_allowed(rule):
    def six_each(portfolio, search):
        decision = portfolio.cheapest(Prices(np.ones(1))).decision
        decision[:, 0] = 6
        plan = portfolio.evaluate([0, 1], decision)
        return solvers.Solution(plan, plan.cost.sum())

    part = {"price": 10, "lead_time": 1, "demand_rate": 2}
    parts = [part | {"part": "fan"}, part | {"part": "pump"} | rule]
    with pytest.raises(optmodels.SolveError, match='"pump" a stock that is not allowed'):
        optmodels.solve(parts, six_each, set={"max_backorders": 0.1})


@seeds
def test_a_portfolio_of_a_listed_pricer_has_the_optimum_of_brute_force(seed):
    random = np.random.default_rng(seed)
    part, number = np.divmod(np.arange(12), 4)
    pricer = ListedPolicies(MeasuredPolicies(part, number[:, None], random.uniform(1, 9, (12, 3))))
    check_pricer(pricer, pricer.table, exact=True)
    # The second measure is at most 16 in all, and the third at least 12.
    portfolio = portfolio_of(pricer, [[[0, 1, 0]], [[0, 0, -1]]], [16, -12])
    sums = np.array([sum(plan) for plan in product(*pricer.table.measures.reshape(3, 4, 3))])
    best = sums[(sums[:, 1] <= 16) & (sums[:, 2] >= 12), 0].min()
    assert solvers.ColumnGeneration().solve(portfolio, gap=0).objective == pytest.approx(best)

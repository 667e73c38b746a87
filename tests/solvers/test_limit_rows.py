"""Rows over measures, against every plan of a few parts whose policies are written out."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pytest

from benchmarks import testbed
from evaluators.dual_index.performance import evaluate
from solvers.fleet.problem import BACKORDERS, EXPEDITED_RATE, STOCK
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.methods import METHODS
from solvers.portfolio.pricing import COST, MeasuredPolicies, PricingResult
from solvers.portfolio.problem import NO_LIMIT
from solvers.result import InfeasibleError
from solvers.search.terms import Search

PARTS, POLICIES, KINDS = 4, 5, 3
solve = METHODS["column-generation"]
seeds = pytest.mark.parametrize("seed", range(25))


@dataclass(frozen=True)
class Written:
    table: np.ndarray
    """By part, policy and measure."""

    @property
    def shape(self):
        return len(self.table), KINDS

    def _all(self):
        part, policy = np.divmod(np.arange(len(self.table) * POLICIES), POLICIES)
        return MeasuredPolicies(part, policy[:, None], self.table.reshape(-1, KINDS))

    def cheapest(self, prices, start):
        values = self._all().value(prices).reshape(-1, POLICIES)
        best = values.argmin(axis=1) + POLICIES * np.arange(len(values))
        return PricingResult(self._all().take(best), values.min(axis=1))

    def within(self, prices, start, ceilings, most):
        policies = self._all()
        return PricingResult(
            policies.take(policies.value(prices) <= ceilings[policies.part]), ceilings
        )


def random_case(seed, floors=True):
    """A formulation whose rows overlap and mix measures; and each plan's cost and row sums."""
    random = np.random.default_rng(seed)
    table = random.uniform(0, 9, (PARTS, POLICIES, KINDS))
    matrix = random.uniform(0.5, 2, (3, PARTS, KINDS)) * (random.random((3, PARTS, KINDS)) < 0.4)
    plans = table[np.arange(PARTS), list(product(range(POLICIES), repeat=PARTS))]
    sums = np.einsum("rik,pik->pr", matrix, plans)
    is_minimum = (random.random(3) < 0.5) & floors
    level = np.where(is_minimum, *np.quantile(sums, [0.6, 0.4], axis=0)) * (1 + 1e-4 * ~is_minimum)
    order = random.permutation(np.count_nonzero(matrix))
    entries = [column[order] for column in (*np.nonzero(matrix), matrix[matrix != 0])]
    rows = LimitRows(level * (1 - 1e-4 * is_minimum), is_minimum, *entries)
    formulation = Formulation([Written(table[:3]), Written(table[3:])], rows)
    return formulation, table, plans[:, :, COST].sum(axis=1), sums


@seeds
def test_any_ceilings_and_floors_give_the_optimum_of_brute_force(seed):
    formulation, table, cost, sums = random_case(seed)
    rows = formulation.limits
    allowed = np.where(rows.is_minimum, sums >= rows.level, sums <= rows.level).all(axis=1)
    if not allowed.any():
        with pytest.raises(InfeasibleError):
            solve(formulation.portfolio(), Search(gap=0))
        return
    found = solve(formulation.portfolio(), Search(gap=0))
    assert (found.status, found.objective) == ("optimal", pytest.approx(cost[allowed].min()))
    assert rows.allows(table[np.arange(PARTS), found.plan.decision[:, 0]])


@seeds
def test_a_budget_buys_the_least_weighted_sum_of_rows(seed):
    formulation, _, cost, sums = random_case(seed, floors=False)
    weights, budget = np.array([2.0, 0.5, 0.0]), float(np.median(cost)) + 1e-3
    allowed = (cost <= budget) & (sums[:, 2] <= formulation.limits.level[2])
    found = solve(formulation.with_budget(budget, weights).portfolio(), Search(gap=0))
    assert found.status == "optimal"
    assert found.objective == pytest.approx((sums @ weights)[allowed].min())


def test_a_floor_that_nothing_reaches_is_named():
    formulation = random_case(0, floors=False)[0]
    spend = LimitRows.over(COST, np.array([37.0]), np.zeros(PARTS, int), is_minimum=True)
    with pytest.raises(InfeasibleError) as proof:
        solve(replace(formulation, limits=formulation.limits + spend).portfolio(), Search())
    assert proof.value.limits == (3,)


@pytest.mark.parametrize("waits", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_fleet_takes_a_common_part_shelf_space_and_a_least_spend(seed, waits):
    """Part 0 is in both fleets. The search and the pricer have no code for any of these rows."""
    problem = testbed.instance(seed, 1, 1, 3)
    parts = replace(problem.parts, fixed_time=np.full(3, 2.0), mean_wait=np.full(3, 1.0 * waits))
    problem = replace(problem, parts=parts, max_stock=np.full(3, 4))
    stocks = [(s, t, u) for s in range(5) for t, u in product(range(s * waits + 1), repeat=2)]
    sums = np.zeros((1, 6))
    for part in range(3):
        found = evaluate(parts.take(np.full(len(stocks), part)), np.array(stocks))
        stock, short = np.array(stocks)[:, 0], found.backorders
        shares, cost = [(0.3, 0.7), (1, 0), (0, 1)][part], problem.price[part] * stock
        own = [
            *np.outer(shares, short),
            found.expedited_rate,
            (part + 1) * stock,
            cost * (part > 0),
        ]
        sums = (sums[:, None] + np.column_stack([*own, cost])).reshape(-1, 6)
    level = (
        sums[np.random.default_rng(seed).integers(len(sums)), :5] * [1.1, 1.1, 1.1, 1, 0.99] + 1e-6
    )
    allowed = (sums[:, :4] <= level[:4]).all(axis=1) & (sums[:, 4] >= level[4])

    everywhere, common = np.zeros(3, int), np.array([0, 0, 1, 2])
    fleet, share = np.array([0, 1, 0, 1]), np.array([0.3, 0.7, 1, 1])
    rows = LimitRows.over(BACKORDERS, level[:2], fleet, share, part=common)
    rows += LimitRows.over(EXPEDITED_RATE, level[2:3], everywhere)
    rows += LimitRows.over(STOCK, level[3:4], everywhere, np.arange(1.0, 4))
    rows += LimitRows.over(COST, level[4:], np.array([NO_LIMIT, 0, 0]), is_minimum=True)
    found = solve(testbed.portfolio(replace(problem, limits=rows)), Search(gap=0))
    assert (found.status, found.objective) == ("optimal", pytest.approx(sums[allowed, 5].min()))


def test_a_floor_on_a_fleets_stock_is_met_with_the_cheapest_parts():
    problem = testbed.instance(0, 1, 1, 3)
    rows = problem.limits + LimitRows.over(
        STOCK, np.array([100.0]), np.zeros(3, int), is_minimum=True
    )
    pinned = replace(problem, limits=rows, max_stock=np.full(3, 40))
    stock = solve(testbed.portfolio(pinned), Search(gap=0)).plan.decision[:, 0]
    assert stock[np.argsort(problem.price)].tolist() == [40, 40, 20]

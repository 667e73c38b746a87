"""The driver on small tables of policies, against brute force. The heuristic sees only some."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest

from solvers.portfolio.heuristic_pricing import HeuristicPricing
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS
from solvers.portfolio.problem import Offer, Policies, Portfolio
from solvers.result import InfeasibleError
from solvers.search.terms import Search
from tests.awkward import seeds

PARTS, STOCKS = 4, 6


@dataclass
class TableBlock:
    table: Policies
    is_exact: bool
    rows = np.zeros((PARTS, 1), np.int64)

    def cheapest(self, duals, start):
        best = self.table.least(duals.value(self.table, self.rows))
        return Offer(best, duals.value(best, self.rows), self.is_exact)

    def within(self, duals, start, cutoffs, most):
        is_within = duals.value(self.table, self.rows) <= cutoffs[self.table.part]
        return Offer(self.table.take(is_within), cutoffs, self.is_exact)


@dataclass
class TablePricing(HeuristicPricing):
    table: Policies
    heuristic_stocks: list
    limit: float

    def find_plan(self, best, search):
        known = self.table.take(np.isin(self.table.decision[:, 0], self.heuristic_stocks))
        found = self.attempt(Portfolio([TableBlock(known, False)], np.array([self.limit])), search)
        return found and found.shadow_prices

    def bounding_portfolios(self, best, search):
        yield self.exact_portfolio(search, True)

    def exact_portfolio(self, search, has_plan):
        return Portfolio([TableBlock(self.table, True)], np.array([self.limit]))


def pricing(seed, heuristic_stocks, is_small=False, limit=0.9):
    random = np.random.default_rng(seed)
    part, stock = np.divmod(np.arange(PARTS * STOCKS), STOCKS)
    cost = random.uniform(1, 5, PARTS)[part] * stock
    use = random.uniform(0.4, 0.6, PARTS)[part] ** stock
    table = Policies(part, stock[:, None], cost, use[:, None])
    return TablePricing(METHODS[DEFAULT_METHOD], is_small, table, heuristic_stocks, limit)


def optimum(case):
    plans = np.array(list(product(range(STOCKS), repeat=PARTS))) + STOCKS * np.arange(PARTS)
    is_feasible = case.table.use[plans, 0].sum(axis=1) <= case.limit
    return case.table.cost[plans[is_feasible]].sum(axis=1).min()


@pytest.mark.parametrize("seed", seeds(2))
def test_the_bound_holds_for_the_policies_that_the_heuristic_misses(seed):
    case = pricing(seed, [0, 5])
    found = case.solve(Search())
    (dual,) = found.shadow_prices
    values = (case.table.cost + dual * case.table.use[:, 0]).reshape(PARTS, STOCKS)
    assert found.bound == pytest.approx(values.min(axis=1).sum() - dual * case.limit)
    assert found.bound <= optimum(case) < found.objective


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize(("is_small", "gap"), [(True, 1e-9), (False, 0)])
def test_a_small_problem_or_a_gap_of_0_is_solved_to_optimality(seed, is_small, gap):
    case = pricing(seed, [0, 5], is_small)
    found = case.solve(Search(gap))
    assert (found.objective, found.bound) == pytest.approx((optimum(case),) * 2)


def test_only_exact_pricing_proves_infeasibility():
    case = pricing(0, [0, 1])
    assert case.solve(Search()).objective == pytest.approx(optimum(case), rel=1e-4)
    with pytest.raises(InfeasibleError):
        pricing(0, [0, 1], limit=1e-3).solve(Search())

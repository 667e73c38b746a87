"""Each step from the LP to a proven plan by itself, against every choice of a small knapsack."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import optmodels
from benchmarks import testbed
from optmodels.config import Config
from optmodels.examples.catalogue import document
from optmodels.studies.run import Run
from solvers.backends.lookup import default_backend
from solvers.backends.protocol import Effort
from solvers.portfolio.columns import Columns
from solvers.portfolio.core import Core
from solvers.portfolio.enumeration import Enumeration
from solvers.portfolio.heuristics.beam import beam_search, most_width
from solvers.portfolio.heuristics.guide import guide_for
from solvers.portfolio.heuristics.rounding import exchange
from solvers.portfolio.master.model import Master
from solvers.portfolio.methods import METHODS
from solvers.portfolio.problem import NO_LIMIT, Policies, Portfolio, Prices
from solvers.portfolio.proof.branch_and_bound import KnapsackSearch
from solvers.portfolio.rounds import rounds_for
from solvers.result import InfeasibleError
from solvers.search import meter
from solvers.search.effort import EffortSettings, PortfolioEffort
from solvers.search.meter import Meter
from solvers.search.terms import Deadline, Search
from tests.solvers.tabulated import ListedColumns, brute_force, columns, random_portfolio

seeds = pytest.mark.parametrize("seed", range(12))


def listed(seed):
    """A portfolio that has a plan, and its enumeration at the LP's prices."""
    portfolio = random_portfolio(seed, tightness=0.6)
    prices = Prices(METHODS["lp-rounding"](portfolio, Search()).shadow_prices)
    with rounds_for(portfolio, Search()) as rounds:
        return portfolio, Enumeration(portfolio, rounds, prices)


def whole_core(seed):
    portfolio, enumeration = listed(seed)
    return portfolio, enumeration.core(enumeration.within(np.inf, 99, Meter(Deadline()))[0])


@seeds
def test_a_cores_knapsack_is_the_same_problem(seed):
    portfolio, core = whole_core(seed)
    start, rows, load, cost, reduced, capacity, dual = core.knapsack
    for choice in map(np.array, list(product(*map(range, start[:-1], start[1:])))[::97]):
        plan = core.plan(choice)
        slack = capacity - np.bincount(rows.ravel(), load[choice].ravel(), len(capacity))
        assert np.all(slack >= 0) == portfolio.allows(plan)
        assert plan.cost.sum() == pytest.approx(core.cost + cost[choice].sum())
        by_prices = core.value + reduced[choice].sum() + dual @ slack
        assert plan.cost.sum() == pytest.approx(by_prices, abs=1e-6)
        assert np.array_equal(core.choice(plan), choice)


@seeds
def test_the_proof_finds_the_optimum_and_then_nothing(seed):
    portfolio, core = whole_core(seed)
    best = brute_force(portfolio)
    above, below = (
        KnapsackSearch(core.knapsack, best + by - core.cost, 1e-9) for by in (50, -1e-6)
    )
    for proof in (above, below):
        while not proof.finished:
            proof.run(100)
    assert core.plan(above.choice).cost.sum() == pytest.approx(best)
    assert portfolio.allows(core.plan(above.choice))
    assert below.choice is None


@seeds
def test_a_wide_beam_and_the_integer_program_find_the_optimum(seed):
    portfolio, core = whole_core(seed)
    best = brute_force(portfolio)
    ceiling = best - core.value
    choice = beam_search(core.knapsack, 0.01, ceiling + 1e-6, most_width(core.knapsack), seed)
    every = Policies.joined([core.best, core.options]).distinct()
    master = Master(
        portfolio, Columns(every.part, every.cost, portfolio.rows[every.part], every.use)
    )
    outcome, mix = master.solve_integer(default_backend(), Effort())
    assert outcome.bound == pytest.approx(best)
    for plan in (core.plan(choice), every.take(mix.weights > 0.5)):
        assert portfolio.allows(plan)
        assert plan.cost.sum() == pytest.approx(best)
    assert beam_search(core.knapsack, 0.01, ceiling - 1e-3, 1000, seed) is None


@seeds
def test_the_guides_pulls_are_those_of_the_inverse_covariance(seed):
    knapsack, temperature = whole_core(seed)[1].knapsack, 7.0
    guide = guide_for(knapsack, temperature, np.random.default_rng(seed))
    limits = len(knapsack.capacity)
    unused = knapsack.capacity - np.bincount(
        knapsack.rows[guide.order].ravel(), guide.mean.ravel(), limits
    )
    covariance = np.diag((unused - guide.miss) ** 2)
    for part, pulls in zip(guide.order[::-1], guide.pulls[::-1], strict=True):
        after = temperature / 2 * np.linalg.inv(covariance)
        own = knapsack.part == part
        load = np.zeros((own.sum(), limits))
        load[:, knapsack.rows[part]] = knapsack.load[own]
        chance = np.exp(-knapsack.reduced[own] / temperature)
        covariance = covariance + np.cov(load.T, aweights=chance, ddof=0)
        before = temperature / 2 * np.linalg.inv(covariance)
        assert pulls[0] == pytest.approx(after[knapsack.rows[part]], abs=1e-10)
        assert pulls[1].T @ pulls[1] == pytest.approx(after - before, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_parts_that_share_no_limit_are_proven_apart(seed):
    """Forty portfolios side by side, whose optima add up. As one tree, that is beyond any proof."""
    pieces = [random_portfolio(80 * seed + 2 * k + seed % 2, 4, tightness=0.6) for k in range(40)]
    pieces = [(piece, best) for piece in pieces if (best := brute_force(piece)) < np.inf]
    blocks = [
        replace(block, rows=np.where(block.rows == NO_LIMIT, NO_LIMIT, block.rows + 3 * number))
        for number, (piece, _) in enumerate(pieces)
        for block in piece.blocks
    ]
    limits = np.concatenate([piece.limits for piece, _ in pieces])
    whole = Portfolio(blocks, limits, cost_step=seed % 2)
    found = METHODS["column-generation"](whole, Search(gap=1e-6))
    assert whole.allows(found.plan)
    assert found.status == "optimal"
    assert found.objective == pytest.approx(sum(best for _, best in pieces), rel=1e-6)


def test_a_piece_without_a_whole_plan_names_its_own_limits():
    """Half of each policy would do for the second part."""
    uses = np.array([[2.0, 0.0], [0.0, 0.0], [2.0, 0.0], [0.0, 2.0]])
    table = Policies(np.array([0, 0, 1, 1]), np.arange(4)[:, None], np.arange(4.0), uses)
    whole = Portfolio([ListedColumns(np.array([[0, NO_LIMIT], [1, 2]]), table)], np.full(3, 1.5))
    with pytest.raises(InfeasibleError) as raised:
        METHODS["column-generation"](whole, Search())
    assert raised.value.limits == (1, 2)


@seeds
@pytest.mark.parametrize("most", [0, 1, 3])
def test_a_master_of_few_parts_still_has_the_plan(seed, most):
    core = whole_core(seed)[1]
    plan = core.plan(exchange(core.knapsack))
    held = core.undecided(plan, most)
    assert min(most, len(plan)) <= len(np.unique(held.part)) <= 2 * most
    assert plan.take(np.isin(plan.part, held.part)).among(held).all()


@seeds
def test_exchanges_end_where_no_one_part_can_do_better(seed):
    portfolio, core = whole_core(seed)
    choice, start = exchange(core.knapsack), core.knapsack.start
    assert portfolio.allows(core.plan(choice))
    for part in range(core.parts):
        for option in range(start[part], start[part + 1]):
            other = core.plan(np.where(np.arange(core.parts) == part, option, choice))
            is_cheaper = other.cost.sum() < core.plan(choice).cost.sum() - 1e-5
            assert not (is_cheaper and portfolio.allows(other))


@seeds
def test_a_list_holds_all_policies_up_to_its_reduced_cost(seed):
    portfolio, enumeration = listed(seed)
    values = [cost + use @ enumeration.prices.limits for cost, use in columns(portfolio)]
    policies, reach = enumeration.within(8.0, 99, Meter(Deadline()))
    assert reach == 8.0
    assert len(policies.distinct()) == sum((value <= value.min() + 8).sum() for value in values)
    assert enumeration.lower_bound <= brute_force(portfolio)


def test_with_little_memory_the_fleet_finish_still_brackets_the_optimum(monkeypatch):
    whole = testbed.portfolio(testbed.instance(3, 1, 1, 20))
    best = METHODS["column-generation"](whole, Search(gap=0)).objective
    sizes, make = [], Core.of
    monkeypatch.setattr(meter, "MEMORY", 60_000)
    monkeypatch.setattr(Core, "of", lambda *terms: sizes.append(len(terms[2])) or make(*terms))
    found = METHODS["column-generation"](whole, Search())
    assert found.bound <= best <= found.objective
    assert max(sizes) <= 60_000 / (8 * 8 * 7), "eight copies of seven numbers for each policy"


def test_of_equally_cheap_fleet_plans_one_is_taken_whatever_the_search_met_first():
    """Example 6 of Arts has plans of 54 and of 59 parts that both cost 872."""
    stocks = set()
    for shares in ((0.2, 0.1, 0.35), (), (2.0,), (0.1, 4.0)):
        search = Search(gap=0, effort=EffortSettings(PortfolioEffort(beam_temperatures=shares)))
        result = Run(optmodels.load(document("rail")), Config(), search).solve()
        stocks.add((result.objective, *(row["stock"] for row in result.plan)))
    assert [stock[0] for stock in stocks] == [872]

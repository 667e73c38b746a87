"""Order sizes, caps on a part's total and fill rates in `echelon`, against brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from evaluators.echelon import long_run
from evaluators.echelon.network import Structure, SupplyNetwork
from evaluators.echelon.pipelines import evaluator_codes
from solvers.echelon import stock_lists
from solvers.echelon.formulation import Request, Row
from solvers.echelon.part_rules import NoAllowedStockError
from solvers.echelon.problem import EchelonStocking
from solvers.echelon.tallies import Counted, Tally
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS
from solvers.result import InfeasibleError
from solvers.search.terms import Search
from tests.awkward import seeds
from tests.solvers.test_echelon_search import network_of, small_family, tree


def with_rules(random, stocking):
    parts, has = len(stocking.price), random.random(4) < [0.6, 0.25, 0.5, 0.6]
    fill_rate = random.uniform(0.2, 0.97, (parts, 1)) * (stocking.network.rate > 0)
    return replace(
        stocking,
        pack_size=random.integers(1, 5, parts) if has[0] else None,
        min_order=random.integers(0, 6, parts) if has[1] else None,
        max_total=random.integers(1, 13, parts) * 1.0 if has[2] else None,
        min_fill_rate=fill_rate if has[3] else None,
    )


def allowed_stocks(stocking):
    """Every stock of one family within its pins that obeys the rules as the manual states them."""
    low, high = (
        stocking.min_stock.ravel(),
        np.maximum(stocking.max_stock, stocking.owned).astype(int).ravel(),
    )
    stocks = np.array(list(product(*map(range, low, high + 1)))).reshape(-1, *stocking.owned.shape)
    totals, owned = stocks.sum(axis=2), stocking.owned.sum(axis=1)
    pack = 1 if stocking.pack_size is None else stocking.pack_size
    order = 0 if stocking.min_order is None else stocking.min_order
    is_allowed = (totals == owned) | ((totals >= owned + order) & ((totals - owned) % pack == 0))
    if stocking.max_total is not None:
        least = np.where(is_allowed, totals, 10**6).min(axis=0)
        is_allowed &= totals <= np.maximum(stocking.max_total, least)
    stocks = stocks[is_allowed.all(axis=1)]
    if stocking.min_fill_rate is not None and len(stocks):
        unfilled = service_of(stocking, stocks).unfilled.reshape(stocks.shape)
        stocks = stocks[(1 - unfilled >= stocking.min_fill_rate).all(axis=(1, 2))]
    return stocks


def service_of(stocking, stocks):
    """All stocks in one evaluation, as that of a network with a copy of the parts for each."""
    network, (count, parts, sites) = stocking.network, stocks.shape
    copies = network.subset(every := np.tile(np.arange(parts), count))
    assembly, inner, share = network.structure
    shift = parts * np.arange(count)[:, None]
    structure = Structure(
        (assembly + shift).ravel(), (inner + shift).ravel(), np.tile(share, count)
    )
    copies = replace(copies, structure=structure)
    return long_run.service(copies, stocks.reshape(-1, sites), stocking.evaluator[every])


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("also", [None, "availability", "by site", Counted.UNFILLED])
def test_the_pricer_offers_the_best_allowed_stocks_and_no_others(seed, also):
    random, checked = np.random.default_rng([seed, len(str(also))]), 0
    for _ in range(12):
        stocking = with_rules(random, small_family(random))
        if also == "by site":  # A negative dual asks for stock even where there is no demand.
            stocking = replace(stocking, wanted=stocking.max_stock)
        (parts, sites), stocks = stocking.network.shape, allowed_stocks(stocking)
        rows = [Row(Tally(Counted.WAITING, random.uniform(0.5, 2, parts), np.ones(sites)), 1.0)]
        if isinstance(also, Counted):
            rows.append(Row(Tally(also, np.ones(parts), np.ones(sites)), 1.0))
        request = Request(stocking, np.full(sites, 0.9) if also == "availability" else None, rows)
        if not len(stocks):
            with pytest.raises(NoAllowedStockError):
                request.formulation(1e9)
            continue
        exact, weak = (
            request.formulation(work, by_site=also == "by site").pricers[0] for work in (1e9, 0)
        )
        duals = np.exp(random.uniform(-1, 6, exact.shape))
        duals[0, 0] = 1
        if also == "by site":
            duals[0, 2:] = random.uniform(-2, 1, 2 * parts * sites)
        stocks, checked = stocks.reshape(len(stocks), -1), checked + 1
        measures = exact.measured(np.zeros(len(stocks), np.int64), stocks)
        values, allowed = measures @ duals[0], set(map(tuple, stocks.tolist()))
        for pricer in (exact, weak):
            best = pricer.cheapest(duals, None)
            assert best.lower_bound[0] <= values.min() + 1e-8
            cutoff = best.policies.value(duals) + random.uniform(0, 6)
            listed = pricer.within(duals, best, cutoff, int(random.choice([3, 2000])))
            for offered in (best, listed):
                assert set(map(tuple, offered.policies.decision.tolist())) <= allowed
            for needed in measures[values < listed.lower_bound[0] - 1e-9][:100]:
                assert (listed.policies.measures <= needed + 1e-10).all(axis=1).any()
            if pricer is exact and also != "by site":
                assert best.lower_bound[0] == pytest.approx(values.min(), abs=1e-8)
                assert best.policies.value(duals)[0] == pytest.approx(values.min(), abs=1e-8)
    assert checked


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(2))
def test_branching_on_totals_gives_a_bound_where_the_enumeration_has_no_work(seed, monkeypatch):
    """On average it closes most of the distance from the bound without rules to the optimum."""
    monkeypatch.setattr(stock_lists, "_LIST_WORK", 0)
    monkeypatch.setattr(stock_lists, "_TOTALS_WORK", 0)
    random, closed = np.random.default_rng(seed), []
    while len(closed) < 8:
        free = small_family(random)
        stocking, (parts, sites) = with_rules(random, free), free.network.shape
        if not len(stocks := allowed_stocks(stocking)):
            continue
        rows = [Row(Tally(Counted.WAITING, np.ones(parts), np.ones(sites)), 1.0)]
        relaxed, pricer = (
            Request(each, None, rows).formulation(1e9).pricers[0]
            for each in (replace(free, min_fill_rate=stocking.min_fill_rate), stocking)
        )
        duals, family = np.array([[1, np.exp(random.uniform(1, 6))]]), np.zeros(len(stocks), int)
        best = (pricer.measured(family, stocks.reshape(len(stocks), -1)) @ duals[0]).min()
        weak, bound = (each.cheapest(duals, None).lower_bound[0] for each in (relaxed, pricer))
        assert bound <= best + 1e-8
        if weak < best - 1e-6:
            closed.append((bound - weak) / (best - weak))
    assert np.mean(closed) > 0.6


@pytest.mark.parametrize("seed", seeds(6))
def test_a_small_problem_is_proven_optimal(seed):
    """Three parts at three sites. Without a limit on backorders, the rules alone decide."""
    random = np.random.default_rng(seed)
    one = network_of(random, tree(random, 3))
    network = replace(one.subset(np.zeros(3, int)), rate=random.uniform(0.005, 0.05, (3, 3)))
    none, price = np.zeros((3, 3), np.int64), random.uniform(1, 10, 3)
    codes = evaluator_codes(network, "exact")
    stocking = with_rules(random, EchelonStocking(network, price, none, none, none + 4.0, codes))
    cost, waiting = np.zeros(1), np.zeros(1)
    for part in range(3):
        stocks = allowed_stocks(own := stocking.section(part, part + 1))
        each = service_of(own, stocks).waiting.sum(axis=1) if len(stocks) else np.zeros(0)
        cost = np.add.outer(cost, price[part] * stocks.sum(axis=(1, 2))).ravel()
        waiting = np.add.outer(waiting, each).ravel()
    most = np.inf if seed % 3 == 0 or not len(cost) else np.quantile(waiting, 0.1) * 1.0001
    rows = [Row(Tally(Counted.WAITING, np.ones(3), np.ones(3)), most)] * bool(most < np.inf)
    request = Request(stocking, None, rows)
    if not len(cost):
        with pytest.raises(InfeasibleError):
            request.formulation(1e9)
        return
    found = METHODS[DEFAULT_METHOD](request.formulation(1e9).portfolio(), Search(gap=0))
    assert found.status == "optimal"
    assert found.objective == pytest.approx(cost[waiting <= most].min())


@pytest.mark.parametrize("seed", seeds(2))
def test_a_pack_far_beyond_the_demand_is_split_as_well_as_by_brute_force(seed):
    """No site is capped, so the search leaves to the depot the spares that save nothing."""
    random, none = np.random.default_rng(seed), np.zeros((1, 3), np.int64)
    network = network_of(random, tree(random, 3), demand=0.02)
    terms = np.ones(1), none, none, none + np.inf, evaluator_codes(network, "exact")
    stocking = EchelonStocking(network, *terms, pack_size=np.array([40]))
    (pricer,) = Request(stocking, np.full(3, 0.9)).formulation(1e9).pricers
    splits = [(a, b, 40 - a - b) for a in range(41) for b in range(41 - a)]
    measures = pricer.measured(np.zeros(1 + len(splits), np.int64), np.array([(0, 0, 0), *splits]))
    for dual in (1.0, 1e4, 1e9):
        duals = np.array([[1, dual, 2 * dual, dual]])
        best, least = pricer.cheapest(duals, None), (measures @ duals[0]).min()
        assert [best.lower_bound[0], *best.policies.value(duals)] == pytest.approx(
            [least] * 2, 1e-4
        )
    listed = pricer.within(duals, best, np.array([79.0]), 2000)
    for needed in measures[measures @ duals[0] < listed.lower_bound[0]]:
        assert (listed.policies.measures <= needed + 1e-10).all(axis=1).any()


def test_each_failure_counts_once_in_a_parts_demand():
    """Of the assembly's 0.6 failures, a tenth are scrapped, and half the rest need the sub-part."""
    network = SupplyNetwork.of_bases([2, 4], [3.0, 5.0], [0.1, 0.0], 20.0, 1, 0.3, 2.0)
    structure = Structure(np.array([0]), np.array([1]), np.array([0.5]))
    network = replace(network, structure=structure, scrap_rate=np.array([0.1, 0.0]))
    assert network.failure_rate == pytest.approx([0.6, 0.27])

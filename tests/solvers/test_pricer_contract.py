"""Each of our pricers passes `check_pricer`, against a list of all its policies."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import optmodels
from benchmarks import testbed
from evaluators.demand.lead_time import Scrap
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.performance import evaluate
from evaluators.echelon import long_run
from evaluators.pooling import performance
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.pooling.instance import PoolingInstance
from solvers.echelon.contract.bound import OptionPricer
from solvers.echelon.formulation import Request, Row
from solvers.echelon.tallies import Counted, Tally
from solvers.fleet.formulation import formulate
from solvers.fleet.least_stocks import with_least_stocks
from solvers.fleet.problem import EXPEDITED_RATE, STOCK, UNFILLED
from solvers.pooling.pricer import ExactPricer, HeuristicPricer
from solvers.pooling.stocking import PartStocking
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.pricers.contract import check_pricer
from solvers.portfolio.pricing import MeasuredPolicies
from solvers.search.effort import PoolingEffort
from tests.awkward import awkward_echelon, awkward_pooling


def case_of(pricer, rows):
    """From each policy's part, decision and measures."""
    table = MeasuredPolicies(*map(np.array, zip(*rows, strict=True)))
    return pricer, table, typical_duals(table)


def typical_duals(table):
    """Each measure weighs about as much as the cost."""
    mean = np.maximum(table.measures.mean(axis=0), 1e-9)
    return mean[0] / mean


def fleet_case(
    seed, up_to_stock=False, waits=True, pricing="accelerated", min_total=False, real=()
):
    """`real` may name packs, minimum orders, scrap, a fill rate for all parts, and protection."""
    problem = testbed.instance(
        seed, 1, 1, 3, wait=0.5, demand=1 + seed % 2, up_to_stock=up_to_stock
    )
    problem = replace(
        problem,
        parts=replace(problem.parts, fixed_time=np.ones(3), mean_wait=np.full(3, 0.5 * waits)),
        owned=np.array([0, 2, 0]),
        min_stock=np.array([1, 0, 0]),
        max_stock=np.array([9, 9, 3]),
    )
    if min_total:
        least = LimitRows.over(STOCK, np.ones(1), np.zeros(3, int), is_minimum=True)
        problem = replace(problem, limits=problem.limits + least)
    if "packs" in real:
        problem = replace(problem, pack_size=np.array([2, 3, 1]))
    if "minimum orders" in real:
        problem = replace(problem, min_order=np.array([3, 4, 2]))
    if "scrap" in real:
        scrap = Scrap(np.array([0.3, 0.1, 0]), np.array([4, 0.5, 0]))
        problem = replace(problem, parts=replace(problem.parts, scrap=scrap))
    if "fill rate" in real:
        unfilled = LimitRows.over(UNFILLED, np.ones(1), np.zeros(3, int))
        problem = replace(problem, limits=problem.limits + unfilled)
    if "protection" in real:
        problem = with_least_stocks(replace(problem, min_fill_rate=np.array([0.5, 0.4, 0])))
    tables, levels = [], [*range(20), NEVER] if waits else [NEVER]
    for part, (low, high) in enumerate(zip(*problem.stock_range, strict=True)):
        decision = np.array(
            list(product(range(low, high + 1, problem.pack_size[part]), levels, levels))
        )
        bought = decision[:, 0] - problem.owned[part]
        decision = decision[(bought == 0) | (bought >= problem.min_order[part])]
        if up_to_stock and waits:
            decision = decision[(decision[:, 1:] <= decision[:, :1]).all(axis=1)]
        found = evaluate(problem.parts.take(which := np.full(len(decision), part)), decision)
        cost = problem.price[part] * (decision[:, 0] - problem.owned[part])
        rates = [found.backorders, found.expedited_rate, 1 - found.fill_rate]
        measures = np.column_stack([cost, decision[:, 0], *rates])
        is_protected = found.fill_rate >= problem.min_fill_rate[part]
        tables.append(MeasuredPolicies(which, decision, measures).take(is_protected))
    duals = typical_duals(table := MeasuredPolicies.joined(tables))
    duals[[STOCK, EXPEDITED_RATE, UNFILLED]] *= -1 if min_total else 1, waits, "fill rate" in real
    (pricer,) = formulate(problem, pricing).pricers
    return pricer, table, duals


def echelon_case(seed, pooled, nested, work=1e9):
    stocking = EchelonInstance(optmodels.load(awkward_echelon(seed, nested))).stocking
    network, rows = stocking.network, []
    starts = np.flatnonzero(np.append(network.installed, True))
    for assembly, own in enumerate(map(slice, starts[:-1], starts[1:])):
        low, high = stocking.min_stock[own].ravel(), stocking.search_limit[own].ravel()
        for levels in product(*map(range, low, high + 1)):
            stock = stocking.min_stock.copy()
            stock[own] = np.reshape(levels, stock[own].shape)
            short = long_run.service(network, stock, stocking.evaluator).backorders[own.start, 1:]
            quantity = network.fleets.quantity[own.start, 0]
            down = -quantity * np.log1p(-short / network.fleets.assets / quantity)
            cost = stocking.price[own] @ (stock - stocking.owned)[own].sum(axis=1)
            rows.append((assembly, levels, [cost, *([short.sum()] if pooled else down)]))
    waiting = Row(Tally(Counted.WAITING, np.ones(2), np.ones(3)), 0.9)
    request = Request(stocking, None, [waiting]) if pooled else Request(stocking, np.full(2, 0.9))
    (pricer,) = request.formulation(work).pricers
    return case_of(pricer, rows)


def pooling_case(seed, pricer):
    instance = PoolingInstance.of(optmodels.load(awkward_pooling(seed)))
    terms = list(zip(instance.parts, instance.least, instance.most, strict=True))
    rows, stockings = [], [PartStocking(instance.network, *each) for each in terms]
    for number, stocking in enumerate(stockings):
        for stock in product(*map(range, stocking.low, stocking.high + 1)):
            found = performance.evaluate(instance.network, stocking.part, np.array(stock), "exact")
            rows.append((number, stock, [found.cost, found.wait]))
    return case_of(pricer(stockings, PoolingEffort().guess_work), rows)


def contract_case(seed):
    """Two parts, each with two depot stocks, two groups of bases and two levels for each."""
    random = np.random.default_rng(seed)
    part, depot, group, _ = np.array(list(product(range(2), repeat=4))).T
    cost, use = random.uniform(1, 9, 16), random.random((16, 1))
    pricer = OptionPricer(2, part, depot, group, cost, use)
    pairs = [(first + a, first + 2 + b) for first in (0, 4, 8, 12) for a in (0, 1) for b in (0, 1)]
    rows = [(part[a], (a, b), [cost[a] + cost[b], use[a, 0], use[b, 0]]) for a, b in pairs]
    return case_of(pricer, rows)


CASES = {
    "fleet": (fleet_case, "exact"),
    "fleet up to stock": (lambda seed: fleet_case(seed, up_to_stock=True), "exact"),
    "fleet with one lead time": (lambda seed: fleet_case(seed, waits=False), "exact"),
    "fleet by plain iteration": (lambda seed: fleet_case(seed, pricing="plain"), "exact"),
    "fleet with a least total stock": (lambda seed: fleet_case(seed, min_total=True), "exact"),
    "fleet with a least total stock, one lead time": (
        lambda seed: fleet_case(seed, waits=False, min_total=True),
        "exact",
    ),
    "fleet in packs": (lambda seed: fleet_case(seed, seed % 2, real=["packs"]), "exact"),
    "fleet in packs, one lead time": (
        lambda seed: fleet_case(seed, waits=False, real=["packs", "scrap"]),
        "exact",
    ),
    "fleet with minimum orders": (
        lambda seed: fleet_case(
            seed, seed % 2, seed > 0, real=["minimum orders", *["packs", "fill rate"][:seed]]
        ),
        "exact",
    ),
    "fleet with all that is scanned": (
        lambda seed: fleet_case(seed, seed % 2, real=["packs", "scrap", "fill rate", "protection"]),
        "exact",
    ),
    "echelon backorders": (lambda seed: echelon_case(seed, True, False), "exact"),
    "echelon availability": (lambda seed: echelon_case(seed, False, False), "exact"),
    "echelon assemblies": (lambda seed: echelon_case(seed, seed % 2, True), "exact"),
    "echelon assemblies apart": (lambda seed: echelon_case(seed, seed % 2, True, 0), "bounded"),
    "echelon contract": (contract_case, "unlisted"),
    "pooling proofs": (lambda seed: pooling_case(seed, ExactPricer), "exact"),
    "pooling guesses": (lambda seed: pooling_case(seed, HeuristicPricer), "guessed"),
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", CASES)
def test_a_pricer_keeps_its_contract(name, seed):
    build, kind = CASES[name]
    pricer, table, typical = build(seed)
    most = 100_000 if "echelon" in name else 4000
    check_pricer(pricer, table, typical_duals=typical, exact=kind == "exact", most=most, seed=seed)
    found = pricer.cheapest(duals := np.tile(abs(typical), (pricer.shape[0], 1)), None)
    assert found.is_proven == (kind != "guessed")
    if kind == "unlisted":
        least = table.least(table.value(duals)).value(duals)
        assert found.lower_bound == pytest.approx(least, rel=1e-7)

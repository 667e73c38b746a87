"""Each model on awkward random problems: every method's claims against a list of all plans."""

from contextlib import suppress
from functools import reduce
from itertools import product

import numpy as np
import pytest

import optmodels
from evaluators.closed_loop import product_form
from evaluators.closed_loop.network import Plan
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.performance import evaluate
from evaluators.echelon import long_run
from evaluators.pooling import performance
from optmodels.models.closed_loop.instance import ClosedLoopInstance
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.pooling.instance import PoolingInstance
from tests import awkward

SEEDS = awkward.seeds(4)
SHARED = ("restricted-master", "lp-rounding", "greedy")


def assert_true_claims(problem, limits, best, others, noise=0.0):
    """`best` is the optimum. More effort is never worse, and a proof is the optimum exactly."""
    sign = -1 if "budget" in limits and problem["settings"].get("model") == "closed-loop" else 1
    error = noise + 1e-11 * abs(best)
    efforts = [{"gap": 0.05}, {}, {"gap": 0}]
    results = [optmodels.solve(problem, set=limits, time_limit=100, **terms) for terms in efforts]
    assert results[2].status == "optimal"
    values = [sign * result.objective for result in results]
    assert values[0] + error >= values[1] >= values[2] - error
    for method, seconds in [(None, 0), *((method, None) for method in others)]:
        with suppress(optmodels.SolveError):  # A heuristic may miss the few plans that pins leave.
            results.append(optmodels.solve(problem, method, set=limits, time_limit=seconds))
    assert len(results) > 3
    for result in results:
        assert not [
            warning for warning in result.warnings if "failed" in warning or "beats" in warning
        ]
        assert sign * result.objective >= sign * best - error
        assert result.bound is None or sign * result.bound <= sign * best + error
    return results[2]


def sums(tables):
    """Every sum of one row from each table."""
    return reduce(lambda a, b: (a[:, None] + b).reshape(-1, a.shape[1]), tables)


def undominated(table):
    table = np.unique(table, axis=0)
    kept = np.ones(len(table), bool)
    for row in range(len(table)):
        if kept[row]:
            kept[row + 1 :] &= (table[row + 1 :] < table[row]).any(axis=1)
    return table[kept]


def fleet_plans(problem):
    """Cost, backorders and load."""
    instance, tables = FleetInstance.of(optmodels.load(problem)), []
    for part, states in enumerate(instance.parts.demand.states):
        low = max(instance.owned[part], instance.min_stock[part])
        stocks = range(low, min(instance.max_stock[part], 22) + 1)
        levels = [*range(15), NEVER] if instance.fleet_problem.may_expedite[part] else [NEVER]
        policies = np.array(list(product(stocks, *[levels] * states)))
        if instance.up_to_stock and instance.fleet_problem.may_expedite[part]:
            policies = policies[(policies[:, 1:] <= policies[:, :1]).all(axis=1)]
        found = evaluate(instance.parts.take(np.full(len(policies), part)), policies)
        cost = instance.price[part] * (policies[:, 0] - instance.owned[part])
        load = instance.table.numbers("load")[part] * found.expedited_rate
        tables.append(np.column_stack([cost, found.backorders, load]))
    return tables


@pytest.mark.parametrize("seed", SEEDS)
def test_fleet(seed):
    problem, random = awkward.awkward_fleet(seed), np.random.default_rng(seed)
    first, second, last = fleet_plans(problem)
    max_load = (first[:, 2].max() + second[:, 2].max()) * 10 ** random.uniform(-2.5, 0.1)
    pairs = sums([undominated(first), undominated(second)])
    cost, short = sums([undominated(pairs[pairs[:, 2] <= max_load, :2]), last[:, :2]]).T
    if not len(cost):
        limits = {"max_load": max_load, "max_backorders": 99}
        assert optmodels.solve(problem, set=limits, gap=0).status == "infeasible"
        return
    most = short.min() + 10 ** random.uniform(-5, 0)
    limits, best = {"max_load": max_load, "max_backorders": most}, cost[short <= most].min()
    assert assert_true_claims(problem, limits, best, [*SHARED, "per-part"]).gap == 0
    for budget in (best * 1.0001 + 1e-3, 3 * best + 1e9):
        limits, least = {"max_load": max_load, "budget": budget}, short[cost <= budget].min()
        assert_true_claims(problem, limits, least, SHARED, noise=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_pooling(seed):
    problem, tables = awkward.awkward_pooling(seed), []
    if seed % 4 == 3:
        problem["parts"], problem["demand"] = problem["parts"][:1], problem["demand"][:3]
    instance = PoolingInstance.of(optmodels.load(problem))
    for number, part in enumerate(instance.parts):
        stocks = product(*map(range, instance.least[number], instance.most[number].astype(int) + 1))
        found = [performance.evaluate(instance.network, part, np.array(s), "exact") for s in stocks]
        tables.append(np.array([(f.cost, f.wait * instance.demand_shares[number]) for f in found]))
    cost, wait = sums(tables).T
    for share in (0.05, 0.5):
        most = np.quantile(wait, share) * 1.000001
        others = [*SHARED, "per-part", "local-search", "isa"]
        result = assert_true_claims(problem, {"max_wait": most}, cost[wait <= most].min(), others)
        assert result.gap == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_echelon(seed):
    problem, table = awkward.awkward_echelon(seed, nested=seed % 2), []
    stocking = EchelonInstance(optmodels.load(problem)).stocking
    network, low, high = stocking.network, stocking.floor.ravel(), stocking.ceiling.ravel()
    for levels in product(*map(range, low, high + 1)):
        short = long_run.service(
            network, stock := np.reshape(levels, (2, 3)), stocking.evaluator
        ).waiting
        worst = long_run.availability(network, short).min()
        table.append((stocking.cost(stock), short.sum(), worst))
    cost, short, worst = np.transpose(table)
    most, target = np.quantile(short, 0.3) * 1.000001, np.quantile(worst, 0.7) - 1e-7
    for limits, best, noise in (
        ({"max_backorders": most}, cost[short <= most].min(), 0),
        ({"min_availability": target}, cost[worst >= target].min(), 0),
        ({"budget": (budget := np.median(cost) * 1.0001)}, short[cost <= budget].min(), 1e-10),
        ({"budget": 1e12}, short.min(), 1e-10),
    ):
        assert assert_true_claims(problem, limits, best, SHARED, noise).gap == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_closed_loop(seed):
    """Stock has no cap, so the list of plans holds the optimum only where the search's is in it."""
    problem = awkward.awkward_closed_loop(seed)
    instance, table = ClosedLoopInstance(optmodels.load(problem)), []
    today, hires = instance.today, instance.repairs & (instance.column("repairer_cost") > 0)
    staff = product(*map(range, today.repairers, np.where(hires, 3, today.repairers) + 1))
    for repairers, stock in product(staff, product(*(range(s, 7) for s in today.stock))):
        plan = Plan(np.array(stock), np.array(repairers))
        table.append(
            (instance.cost(plan).sum(), product_form.evaluate(instance.network, plan).total)
        )
    cost, total = np.transpose(table)
    target, budget = np.quantile(total, 0.6) * (1 - 1e-7), np.quantile(cost, 0.2) * 1.0001
    for limits, listed, sign, noise in (
        ({"min_availability": target}, cost[total >= target].min(), 1, 0),
        ({"budget": budget}, total[cost <= budget].max(), -1, 1e-6),
    ):
        result = optmodels.solve(problem, set=limits, gap=0, time_limit=100)
        assert sign * result.objective <= sign * listed + noise + 1e-11 * listed
        is_listed = all(row["stock"] < 7 for row in result.plan)
        best = listed if is_listed else result.objective
        if max(row["stock"] for row in result.plan) < 300:  # Else more would go on gaining.
            assert_true_claims(problem, limits, best, ["local-search", "greedy"], noise)

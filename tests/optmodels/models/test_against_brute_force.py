"""Each model on awkward random problems: every method's claims against a list of all plans."""

from contextlib import suppress
from functools import reduce
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import optmodels
from evaluators.closed_loop import exact, product_form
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
TIME_LIMIT = 100
"""For problems whose proof may be out of reach. A claim must hold wherever the search stops."""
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


def stock_range(row, more):
    """From the user's own columns, and not from what the product makes of them."""
    least = max(row["owned"], row.get("min_stock", 0))
    most = row.get("max_stock")
    return range(least, (least + more if most is None else min(most, least + more)) + 1)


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


@pytest.mark.slow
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


@pytest.mark.slow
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


def pooling_plans(problem):
    """Cost, mean wait, and then the stock by part and site."""
    instance, tables = PoolingInstance.of(optmodels.load(problem)), []
    for number, part in enumerate(instance.parts):
        rows = problem["demand"][3 * number : 3 * number + 3]
        stocks = np.array(list(product(*(stock_range(row, 5) for row in rows))))
        found = [performance.evaluate(instance.network, part, stock, "exact") for stock in stocks]
        measures = [(each.cost, each.wait * instance.demand_shares[number]) for each in found]
        tables.append(np.hstack([measures, np.kron(np.eye(2)[number], stocks)]))
    plans = sums(tables)
    return plans[:, 0], plans[:, 1], plans[:, 2:]


@pytest.mark.slow
@pytest.mark.parametrize("by_extend", [False, True], ids=["table", "extend"])
@pytest.mark.parametrize("seed", awkward.seeds(2))
def test_pooling_under_limits_that_force_stock_up_or_down(seed, by_extend):
    """All limits are taken from one listed plan, so a plan exists. A better one may be unlisted."""
    problem, random = awkward.forced_pooling(seed), np.random.default_rng(seed)
    (cost, wait, stock), rows = pooling_plans(problem), problem["demand"]
    witness, owned = random.integers(len(cost)), np.array([row["owned"] for row in rows])
    price = np.repeat([part["price"] for part in problem["parts"]], 3)
    problem["settings"]["max_wait"] = most = wait[witness] * random.choice([1.001, 3]) + 1e-6
    is_allowed, limits, constraints = wait <= most, [], []
    for number, side in enumerate(["at_least", random.choice(["at_least", "at_most"])]):
        measure = random.choice(["stock", "buy", "cost"])
        column, name = [("part", "P0"), ("part", "P1"), ("site", "B"), ("", "")][random.integers(4)]
        weights = np.array([row.get(column, "") == name for row in rows]) * (
            price if measure == "cost" else 1
        )
        value = (stock - owned * (measure != "stock")) @ weights
        sign = 1 if side == "at_most" else -1
        is_allowed &= sign * value <= sign * value[witness]
        where = f"{column}={name}" if column else None
        limits.append({"limit": f"L{number}", "measure": measure, "where": where})
        limits[-1][side] = value[witness]
        if weights.any():
            constraints.append((sign * weights, sign * stock[witness] @ weights))

    def extend(model):
        model.added = pyo.ConstraintList()
        held = np.array([model.stock[row["part"], row["site"]] for row in rows])
        for weights, level in constraints:
            model.added.add(pyo.sum_product(weights.tolist(), held, index=range(6)) <= level)

    terms = {"extend": extend} if by_extend else {}
    problem["limits"] = [] if by_extend else limits
    try:
        result = optmodels.solve(problem, time_limit=TIME_LIMIT, **terms)
    except optmodels.SolveError as error:
        if "though one may exist" in str(error) or "time ran out" in str(error):
            pytest.xfail("The search found no plan, and claimed nothing.")
        raise
    assert result.status in ("optimal", "feasible")
    assert not [warning for warning in result.warnings if "beats" in warning]
    assert (result.bound or 0) <= cost[is_allowed].min() * (1 + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_echelon(seed):
    problem, table = awkward.awkward_echelon(seed, nested=seed % 2), []
    stocking = EchelonInstance(optmodels.load(problem)).stocking
    network, low, high = stocking.network, stocking.min_stock.ravel(), stocking.search_limit.ravel()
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


def closed_loop_plans(problem, evaluate, more):
    """Cost and availability, and the set of the stocks that are listed."""
    instance, table = ClosedLoopInstance(optmodels.load(problem)), []
    today, hires = instance.today, instance.repairs & (instance.column("repairer_cost") > 0)
    staff = product(*map(range, today.repairers, np.where(hires, 3, today.repairers) + 1))
    stocks = list(product(*(stock_range(site, more) for site in problem["sites"])))
    for repairers, stock in product(staff, stocks):
        plan = Plan(np.array(stock), np.array(repairers))
        table.append((instance.cost(plan).sum(), evaluate(instance.network, plan).total))
    return *np.transpose(table), set(stocks)


@pytest.mark.parametrize("seed", SEEDS)
def test_closed_loop(seed):
    """Stock has no cap, so the list of plans holds the optimum only where the search's is in it."""
    problem = awkward.awkward_closed_loop(seed)
    cost, total, stocks = closed_loop_plans(problem, product_form.evaluate, 6)
    target, budget = np.quantile(total, 0.6) * (1 - 1e-7), np.quantile(cost, 0.2) * 1.0001
    for limits, listed, sign, noise in (
        ({"min_availability": target}, cost[total >= target].min(), 1, 0),
        ({"budget": budget}, total[cost <= budget].max(), -1, 1e-6),
    ):
        result = optmodels.solve(problem, set=limits, gap=0, time_limit=100)
        assert sign * result.objective <= sign * listed + noise + 1e-11 * listed
        stock = tuple(row["stock"] for row in result.plan)
        best = listed if stock in stocks else result.objective
        if max(stock) < 300:  # Else more would go on gaining.
            assert_true_claims(problem, limits, best, ["local-search", "greedy"], noise)


@pytest.mark.parametrize("seed", SEEDS)
def test_closed_loop_by_default_claims_only_what_holds_for_the_exact_chain(seed):
    problem = awkward.awkward_closed_loop(seed)
    problem["settings"]["evaluator"] = "auto"
    for base in problem["sites"][1:]:
        base |= {"machines": 1, "owned": min(base["owned"], 1), "min_stock": 0}
    cost, total, _ = closed_loop_plans(problem, exact.evaluate, 2)
    target = np.quantile(total, 0.6, method="lower") * (1 - 1e-7)
    limits, listed = {"min_availability": target}, cost[total >= target].min()
    result = optmodels.solve(problem, set=limits)
    judged = optmodels.evaluate(problem, result, set=limits | {"evaluator": "exact"})
    assert judged.status == "feasible"
    if "bound_evaluator" in result.measures:
        assert result.status == "feasible"
    else:
        assert result.bound <= listed * (1 + 1e-11)

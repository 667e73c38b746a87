"""Random linear constraints and costs of any sign, against every plan of a few parts."""

from dataclasses import replace
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import optmodels
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.performance import evaluate
from evaluators.echelon import long_run
from evaluators.pooling import performance
from evaluators.toolkit.dual_index import DualIndexEvaluator
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.pooling.instance import PoolingInstance
from optmodels.plugins import check_pricer
from solvers.fleet.formulation import formulate
from solvers.fleet.problem import MEASURES, STOCK
from solvers.portfolio.pricers.local_rules import LocalRules, PartRules
from solvers.portfolio.pricing import PricedMeasures
from tests.awkward import awkward_echelon, awkward_fleet, awkward_pooling, seeds

pytestmark = pytest.mark.slow

SEEDS = seeds(4)
SCRAP = {"scrap_rate": 0.3, "purchase_lead_time": 3}


def fleet_case(seed, problem=None):
    """The problem; each part's measures by policy; its limit, as a setting and a sum."""
    problem = problem or awkward_fleet(seed)
    for part in problem["parts"]:
        part.setdefault("max_stock", 3)
    instance, tables = FleetInstance.of(optmodels.load(problem)), []
    for part, row in enumerate(problem["parts"]):
        low, high = max(row.get("owned", 0), row.get("min_stock", 0)), row["max_stock"]
        levels = [*range(9), NEVER] if part < 2 else [NEVER]
        rules = product(range(low, high + 1), levels, levels if part == 0 else [NEVER])
        policies = np.array(list(rules))
        if instance.up_to_stock and part < 2:
            policies = policies[policies[:, 1 : 3 - part].max(axis=1) <= policies[:, 0]]
        found = evaluate(instance.parts.take(np.full(len(policies), part)), policies)
        buy = policies[:, 0] - instance.owned[part]
        measures = {"stock": policies[:, 0], "buy": buy, "cost": buy * instance.price[part]}
        tables.append({(name, f"P{part}"): v for name, v in (measures | vars(found)).items()})
    return problem, tables, "max_backorders", {("backorders", f"P{n}"): 1 for n in range(3)}


def wide_fleet_case(seed):
    """One part has room for far more than its demand can use. Others may have a large surplus or no
    price, and the part with two demand states may have scrap."""
    problem, random = awkward_fleet(seed), np.random.default_rng([seed, 2])
    first, *others = problem["parts"]
    roomy, other = (others[place] for place in random.permutation(2))
    roomy["max_stock"] = 24
    if random.random() < 0.4:
        other |= {"owned": 30, "max_stock": 33}
    if random.random() < 0.5:
        problem["parts"][random.integers(3)]["price"] = 0
    if random.random() < 0.6:
        first |= SCRAP
    return fleet_case(seed, problem)


def echelon_case(seed):
    problem = awkward_echelon(seed, nested=seed % 2)
    stocking, tables = EchelonInstance(optmodels.load(problem)).stocking, []
    for parts in [[0, 1]] if seed % 2 else [[0], [1]]:
        ranges = map(
            range, stocking.min_stock[parts].ravel(), stocking.search_limit[parts].ravel() + 1
        )
        stocks = np.tile(stocking.min_stock, (len(levels := list(product(*ranges))), 1, 1))
        stocks[:, parts] = np.reshape(levels, (-1, len(parts), 3))
        short = [
            long_run.service(stocking.network, s, stocking.evaluator).backorders for s in stocks
        ]
        buy = stocks - stocking.owned
        measures = {"stock": stocks, "buy": buy, "cost": buy * stocking.price[:, None]}
        tables.append(
            {
                (name, (f"P{part}", "DAB"[site])): np.array(values)[:, part, site]
                for name, values in (measures | {"backorders": short}).items()
                for part, site in product(parts, range(3))
            }
        )
    waited = product(["P0"] if seed % 2 else ["P0", "P1"], "AB")
    return problem, tables, "max_backorders", {("backorders", key): 1 for key in waited}


def pooling_case(seed):
    problem = awkward_pooling(seed)
    instance, tables = PoolingInstance.of(optmodels.load(problem)), []
    for number, part in enumerate(instance.parts):
        ranges = map(range, instance.least[number], instance.most[number].astype(int) + 1)
        stocks, name = np.array(list(product(*ranges))), f"P{number}"
        found = [performance.evaluate(instance.network, part, each, "exact") for each in stocks]
        table = {
            (key, name): np.array([getattr(f, key) for f in found]) for key in ("cost", "wait")
        }
        for site in range(3):
            filled = [each.served[site, site] if part.demand[site] else 1.0 for each in found]
            table["fill_rate", (name, "ABC"[site])] = np.array(filled)
            table["stock", (name, "ABC"[site])] = stocks[:, site]
        tables.append(table)
    shares = {("wait", f"P{part}"): share for part, share in enumerate(instance.demand_shares)}
    return problem, tables, "max_wait", shares


def every_sum(tables, terms):
    total = np.zeros(1)
    for table in tables:
        own = sum(terms.get(key, 0) * values for key, values in table.items())
        total = (total[:, None] + own).ravel()
    return total


def random_terms(random, tables):
    """A few measures, each scaled to its own range, and more often counted than not."""
    spread = {key: np.ptp(values) for table in tables for key, values in table.items()}
    keys = [key for key in spread if spread[key] > 1e-6]
    chosen = [keys[place] for place in random.permutation(len(keys))[: random.integers(1, 5)]]
    return {key: random.choice([1, 1, -1]) * random.uniform(0.5, 2) / spread[key] for key in chosen}


def between_values(values, share):
    """A level that no plan is near, so that no tolerance decides."""
    distinct = np.unique(values)
    wide = np.flatnonzero(np.diff(distinct) > 1e-5 * np.abs(distinct).max())
    if not len(wide):
        return float(distinct[-1] + 1)
    at = wide[np.abs(distinct[wide] - np.quantile(values, share)).argmin()]
    return float(distinct[at : at + 2].mean())


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("case", [fleet_case, wide_fleet_case, echelon_case, pooling_case])
def test_the_optimum_is_that_of_brute_force(case, seed):
    problem, tables, setting, limited = case(seed)
    random = np.random.default_rng([seed, 1])
    service = every_sum(tables, limited)
    problem["settings"][setting] = most = between_values(service, 0.6)
    cost = every_sum(tables, {key: 1 for table in tables for key in table if key[0] == "cost"})
    rows = [random_terms(random, tables) for _ in range(random.integers(1, 3))]
    sums = [every_sum(tables, terms) for terms in rows]
    levels = [between_values(values, random.uniform(0.02, 0.5)) for values in sums]
    priced = {key: weight * cost.mean() / 4 for key, weight in random_terms(random, tables).items()}
    priced, fine = priced if seed % 4 == 1 else {}, cost.mean() * random.random()
    is_soft = seed % 4 == 2

    def extend(model):
        def total(terms):
            return sum(weight * model.component(n)[key] for (n, key), weight in terms.items())

        model.rule = pyo.ConstraintList()
        model.excused = pyo.Var(domain=pyo.Binary)
        for terms, level in zip(rows, levels, strict=True):
            model.rule.add(total(terms) <= level + 50 * is_soft * model.excused)
        model.total_cost.expr += total(priced) + fine * is_soft * model.excused

    is_kept = np.all([values <= level for values, level in zip(sums, levels, strict=True)], axis=0)
    value = cost + every_sum(tables, priced) + np.where(is_kept, 0, fine if is_soft else np.inf)
    best = value[service <= most].min(initial=np.inf)
    result = optmodels.solve(problem, extend=extend, gap=0, time_limit=60)
    if best == np.inf:
        assert result.status == "infeasible"
        assert "rule[" in result.warnings[-1] or service.min() > most
        return
    margin = 1e-6 * max(abs(best), cost.mean() / 1000)
    assert result.objective == pytest.approx(best, abs=margin)
    assert result.lp_bound is None or result.lp_bound <= best + margin
    assert result.bound == pytest.approx(best, abs=margin)


def plain_fleet(seed, parts, most, expedites=False):
    """A problem without caps, and each part's measures for all stocks up to `most`."""
    random = np.random.default_rng(seed)
    rows = [
        {"part": f"P{part}", "price": int(random.integers(1, 60)) * 10, "lead_time": 3}
        | {"demand_rate": random.uniform(0.05, 0.5), "owned": int(random.integers(2))}
        | ({"expedited_lead_time": 1} if expedites else {})
        for part in range(parts)
    ]
    tables = []
    for row in rows:
        part = DualIndexEvaluator(row["demand_rate"], 3, row.get("expedited_lead_time"))
        rules = [*range(8), None] if expedites else [None]
        policies = list(product(range(row["owned"], most + 1), rules))
        found = [vars(part.evaluate(*policy)) for policy in policies]
        buy = np.array([stock - row["owned"] for stock, _ in policies])
        table = {name: np.array([each[name] for each in found]) for name in found[0]}
        table |= {"buy": buy, "cost": buy * row["price"]}
        tables.append({(name, row["part"]): values for name, values in table.items()})
    settings = {"max_backorders": 0.15 * parts} | ({"max_load": 0.2} if expedites else {})

    def total(name, parts=None):
        names = parts or [row["part"] for row in rows]
        return every_sum(tables, {(name, part): 1 for part in names})

    is_kept = (total("backorders") <= 0.15 * parts) & (total("expedited_rate") <= 0.2)
    return {"settings": settings, "parts": rows}, total, is_kept


def assert_proven(result, value, is_kept):
    assert result.objective == pytest.approx(value[is_kept].min())
    assert result.status == "optimal"


@pytest.mark.parametrize("seed", SEEDS[::2])
@pytest.mark.parametrize(("parts", "expedites"), [(6, False), (3, True)])
def test_a_fleet_pays_a_fixed_charge_per_supplier(seed, parts, expedites):
    problem, total, is_kept = plain_fleet(seed, parts, 7, expedites)
    supplies = {name: [f"P{n}" for n in range(at, parts, 3)] for at, name in enumerate("ABC")}
    charge = dict(zip("ABC", np.random.default_rng(seed).uniform(100, 900, 3), strict=True))

    def suppliers(model):
        model.used = pyo.Var(list(supplies), domain=pyo.Binary)
        model.opened = pyo.Constraint(
            list(supplies),
            rule=lambda model, name: (
                sum(model.buy[p] for p in supplies[name]) <= 99 * model.used[name]
            ),
        )
        model.total_cost.expr += sum(charge[name] * model.used[name] for name in supplies)

    charges = sum(charge[name] * (total("buy", parts) > 0) for name, parts in supplies.items())
    result = optmodels.solve(problem, extend=suppliers)
    assert result.bound <= (total("cost") + charges)[is_kept].min() * (1 + 1e-9)
    assert_proven(
        optmodels.solve(problem, extend=suppliers, gap=0), total("cost") + charges, is_kept
    )
    used = result.measures["own_variables"]
    assert result.measures["own_terms"] == pytest.approx(
        sum(charge[n] * used[f"used[{n}]"] for n in "ABC")
    )


@pytest.mark.parametrize("seed", SEEDS[::2])
@pytest.mark.parametrize("pack", [2, 3, 40])
def test_a_fleet_buys_in_packs_also_far_beyond_its_demand(seed, pack):
    problem, total, is_kept = plain_fleet(seed, 3, 44)

    def packs(model):
        model.packs = pyo.Var(model.parts, domain=pyo.NonNegativeIntegers)
        model.whole = pyo.Constraint(model.parts, rule=lambda m, p: m.buy[p] == pack * m.packs[p])

    is_kept &= np.all([total("buy", [f"P{part}"]) % pack == 0 for part in range(3)], axis=0)
    assert_proven(optmodels.solve(problem, extend=packs, gap=0), total("cost"), is_kept)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_a_fleet_pays_for_each_order_and_protects_each_part(seed):
    problem, total, is_kept = plain_fleet(seed, 3, 7, expedites=True)

    def rules(model):
        model.order = pyo.Var(model.parts, domain=pyo.Binary)
        model.ordered = pyo.Constraint(model.parts, rule=lambda m, p: m.buy[p] <= 99 * m.order[p])
        model.total_cost.expr += 250 * sum(model.order.values())
        model.fill_rate["P0"].setlb(0.9)

    orders = sum(total("buy", [f"P{part}"]) > 0 for part in range(3))
    is_kept &= total("fill_rate", ["P0"]) >= 0.9
    result = optmodels.solve(problem, extend=rules, gap=0)
    assert_proven(result, total("cost") + 250 * orders, is_kept)
    assert result.limits[-1]["name"] == "fill_rate[P0]"


@pytest.mark.parametrize("seed", SEEDS[::2])
@pytest.mark.parametrize("sense", ["at most", "exactly", "at least", "as a complement"])
@pytest.mark.parametrize(("parts", "expedites"), [(5, False), (3, True)])
def test_a_fleet_buys_so_many_part_numbers(seed, sense, parts, expedites):
    """Each part's binary variable also stands in a row that all parts share."""
    problem, total, is_kept = plain_fleet(seed, parts, 4, expedites)
    count, charge = parts - 1, 40 * (seed % 4 == 2)

    def part_numbers(model):
        model.y = pyo.Var(model.parts, domain=pyo.Binary)
        bought = {p: 1 - y if sense == "as a complement" else y for p, y in model.y.items()}
        model.most = pyo.Constraint(model.parts, rule=lambda m, p: m.buy[p] <= 3 * bought[p])
        model.least = pyo.Constraint(model.parts, rule=lambda m, p: m.buy[p] >= bought[p])
        low, high = {"exactly": (count, count), "at least": (count, None)}.get(sense, (None, count))
        model.few = pyo.Constraint(expr=(low, sum(bought.values()), high))
        model.total_cost.expr += charge * sum(bought.values())

    buy = np.array([total("buy", [f"P{part}"]) for part in range(parts)])
    more = (buy > 0).sum(axis=0) - count
    is_kept &= (buy <= 3).all(axis=0) & {"exactly": more == 0, "at least": more >= 0}.get(
        sense, more <= 0
    )
    result = optmodels.solve(problem, extend=part_numbers, gap=0)
    if not is_kept.any():
        assert result.status == "infeasible"
        return
    assert_proven(result, total("cost") + charge * (count + more), is_kept)
    assert pyo.value(result.master.total_cost) == pytest.approx(result.objective)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_pricer_of_rules_keeps_the_contract(seed):
    problem = awkward_fleet(seed)
    for part in problem["parts"]:
        part.setdefault("max_stock", 3)
    fleet = FleetInstance.of(optmodels.load(problem)).fleet_problem
    everything = np.ones((3, MEASURES), bool)
    (inner,) = formulate(
        replace(fleet, priced_measures=PricedMeasures(everything, ~everything))
    ).pricers
    coefficient = np.zeros((3, 1, MEASURES))
    coefficient[:, 0, STOCK] = 1
    ones = np.ones((3, 1))
    rules = PartRules(
        coefficient,
        level=fleet.priced_range[0][:, None] * 1.0,
        variable=np.zeros((3, 1), int),
        factor=-2 * ones,
        lower=0 * ones,
        upper=ones,
        whole=ones > 0,
        has_either_sign=ones > 0,
        tops=np.full((3, 1), -1),
    )
    check_pricer(
        LocalRules(inner, rules, has_flag=True), typical_duals=[1, 1, 50, 20, 0, -20], seed=seed
    )


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_a_fleet_buys_more_than_any_demand_uses_if_it_must(seed):
    problem, total, is_kept = plain_fleet(seed, 2, 130)

    def frame(model):
        model.frame = pyo.Constraint(expr=model.buy["P0"] + 2 * model.buy["P1"] >= 125)

    is_kept &= total("buy", ["P0"]) + 2 * total("buy", ["P1"]) >= 125
    assert_proven(optmodels.solve(problem, extend=frame, gap=0), total("cost"), is_kept)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("scrap", [{}, SCRAP], ids=["no scrap", "scrap"])
def test_a_fleet_is_priced_exactly_at_any_signs_from_any_start(scrap, seed):
    problem = awkward_fleet(seed)
    problem["parts"][0] |= scrap
    problem, tables, *_ = fleet_case(seed, problem)
    fleet = FleetInstance.of(optmodels.load(problem)).fleet_problem
    everything = np.ones((3, MEASURES), bool)
    (pricer,) = formulate(
        replace(fleet, priced_measures=PricedMeasures(everything, everything))
    ).pricers
    random, start = np.random.default_rng(seed), None
    for _ in range(6):
        prices = random.normal(size=everything.shape) * [0, 0.1, 1, 1, 3]
        least = [
            np.min(
                price[1] * table["stock", part]
                + price[2] * table["backorders", part]
                + price[3] * table["expedited_rate", part]
                + price[4] * (1 - table["fill_rate", part])
            )
            for price, table, part in zip(prices, tables, ("P0", "P1", "P2"), strict=True)
        ]
        afresh, started = pricer.cheapest(prices, None), pricer.cheapest(prices, start)
        assert np.all(started.policies.value(prices) <= np.array(least) + 1e-9)
        assert started.lower_bound == pytest.approx(afresh.lower_bound, abs=1e-9)
        start = started.policies.decision + random.integers(2) * 50 * (np.arange(pricer.width) == 0)


def test_stock_beyond_all_demand_is_not_bought_on_top_of_a_low_fill_rate():
    problem, total, is_kept = plain_fleet(0, 2, 70)

    def odd(model):
        model.odd = pyo.Constraint(expr=model.buy["P0"] - 30 * model.fill_rate["P0"] >= 29.5)

    is_kept &= total("buy", ["P0"]) - 30 * total("fill_rate", ["P0"]) >= 29.5
    result = optmodels.solve(problem, extend=odd)
    assert result.bound <= result.objective == pytest.approx(total("cost")[is_kept].min())

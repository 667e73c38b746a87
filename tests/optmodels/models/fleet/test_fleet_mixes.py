"""Random mixes of all features on three parts, against a list of every plan.

The list comes from a plain model that reads the document by itself. Only a part with bursty demand
gets its measures from the evaluator. Most parts have no `max_stock`, and the list has stocks far
beyond any demand, so that it can show where the search's own range of stock is too narrow.
"""

import re
from contextlib import suppress
from functools import reduce
from itertools import count, islice

import numpy as np
import pytest
from scipy.stats import poisson

import optmodels
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.performance import evaluate
from optmodels.models.fleet.instance import FleetInstance
from tests.awkward import seeds

SEEDS = seeds(8)
COUNTS = np.arange(80)
PACKS, THRESHOLDS = [*range(12), 17, 40, 150], [*range(7), NEVER]
"""What the list tries: the packs above a part's least stock, and its thresholds."""
MEASURES = ("backorders", "fill_rate", "cost", "stock", "buy", "expedited_rate")


def drawn(random):
    """A problem without limits. The first two parts may be expedited."""

    def sometimes(chance, **cells):
        return cells if random.random() < chance else {}

    parts, uses = [], []
    for number in range(3):
        part = {"part": f"P{number}", "price": int(random.integers(1, 60))}
        part |= {"lead_time": random.uniform(0.8, 2), "class": int(number % 2)}
        part |= {"volume": int(random.integers(4))}
        part |= sometimes(0.15, price=0)
        part |= sometimes(0.4, owned=int(random.choice([1, 2, 2, 35])))
        part |= sometimes(0.1, min_stock=int(random.choice([2, 30])))
        part |= sometimes(0.1, load=random.choice([0, 3]))
        part |= sometimes(0.4, pack_size=int(random.integers(2, 5)))
        part |= sometimes(0.4, min_order=int(random.choice([2, 3, 5, 30])))
        part |= sometimes(0.1 * ("min_stock" not in part), obsolete="yes")
        part |= sometimes(0.3, criticality=random.choice([0, 0.3, 2.5]))
        part |= sometimes(0.25, min_fill_rate=random.choice([0.5, 0.9, 0.98]))
        least = max(part.get("owned", 0), part.get("min_stock", 0))
        least += part.get("min_order", 0) * ("min_stock" in part)
        part |= sometimes(0.2, max_stock=least + int(random.integers(3, 7)))
        part |= sometimes(0.2, variance_to_mean=random.uniform(1.2, 2))
        scrap = {"purchase_lead_time": random.choice([0.2, 4])}
        part |= sometimes(
            0.4 * ("obsolete" not in part), scrap_rate=random.choice([0.1, 0.5, 1]), **scrap
        )
        part |= sometimes(0.7 * (number < 2), expedited_lead_time=0.5)
        is_idle = number > 0 and random.random() < 0.15
        for fleet in random.choice(["A", "B", "AB"]) if number else "AB":
            uses.append({"part": part["part"], "fleet": fleet})
            uses[-1]["demand_rate"] = random.choice([0.05, 0.2, 0.4]) * (not is_idle)
        parts.append(part)
    settings = {"time_unit": "week", "thresholds": random.choice(["any", "any", "up-to-stock"])}
    settings |= sometimes(0.3, handling_cost=7) | sometimes(0.15, max_cover=12)
    fleets = [{"fleet": "A"}, {"fleet": "B"}]
    return {"settings": settings, "fleets": fleets, "parts": parts, "uses": uses}


def plain_measures(part, rate, stock, threshold):
    """Waiting repairs are an Erlang loss system, and all else that is away is Poisson."""
    scrapped = rate * part.get("scrap_rate", 0)
    fixed = part.get("expedited_lead_time", part["lead_time"])
    waiting = poisson.pmf(COUNTS[: threshold + 1], (rate - scrapped) * (part["lead_time"] - fixed))
    waiting /= waiting.sum()
    rest = (rate - scrapped) * fixed + scrapped * part.get("purchase_lead_time", 0)
    away = np.convolve(waiting, poisson.pmf(COUNTS, rest))[: len(COUNTS)]
    expedited = (rate - scrapped) * waiting[-1] * (threshold < NEVER)
    return away @ (COUNTS - stock).clip(0), away[:stock].sum() if rate else 1.0, expedited


def is_sold(part, quantity):
    is_enough = quantity == 0 or quantity >= part.get("min_order", 0)
    return is_enough and quantity % part.get("pack_size", 1) == 0


def assert_can_be_bought(problem, result):
    for part, row in zip(problem["parts"], result.plan, strict=True):
        assert is_sold(part, row["buy"])
        assert not (row["buy"] and "obsolete" in part)


def policies_of(problem, number):
    """Each measure of each policy that the part may have."""
    part, settings = problem["parts"][number], problem["settings"]
    rate, owned = service_measures(problem)[number].sum(), part.get("owned", 0)
    stocks = (stock for stock in count(owned) if is_sold(part, stock - owned))
    stocks = list(islice((s for s in stocks if s >= part.get("min_stock", 0)), PACKS[-1] + 1))
    covered = max(int(rate * settings["max_cover"] + 1e-9), 1) if "max_cover" in settings else NEVER
    most = max(min(part.get("max_stock", NEVER), covered), stocks[0])
    most = owned if "obsolete" in part else most
    can_expedite = "expedited_lead_time" in part and part.get("scrap_rate") != 1
    pairs = [
        (stock, threshold)
        for stock in [stocks[packs] for packs in PACKS if stocks[packs] <= most]
        for threshold in (sorted({*THRESHOLDS, stock}) if can_expedite else [NEVER])
        if threshold <= stock or settings["thresholds"] == "any" or not can_expedite
    ]
    if "variance_to_mean" in part:
        parts = FleetInstance.of(optmodels.load(problem)).parts.take(np.full(len(pairs), number))
        found = np.array(list(vars(evaluate(parts, np.array(pairs)[:, [0, 1, 1]])).values())).T
    else:
        found = np.array([plain_measures(part, rate, *pair) for pair in pairs])
    stock = np.array(pairs)[:, 0]
    columns = [*found.T[:2], part["price"] * (stock - owned), stock, stock - owned, found[:, 2]]
    is_protected = found[:, 1] >= part.get("min_fill_rate", 0)
    return {name: column[is_protected] for name, column in zip(MEASURES, columns, strict=True)}


def service_measures(problem):
    rates = np.zeros((3, 2))
    for use in problem["uses"]:
        rates[int(use["part"][1]), "AB".index(use["fleet"])] = use["demand_rate"]
    return rates


def with_limits(problem, tables, random):
    """Limits near the values of one plan. Returns each plan's spend and slack in each limit."""
    rates, parts = service_measures(problem), problem["parts"]
    chosen = tuple(int(len(table["stock"]) * random.random() ** 2) for table in tables)
    slack = {}

    def summed(measure, weights):
        terms = (weight * table[measure] for weight, table in zip(weights, tables, strict=True))
        return reduce(np.add.outer, terms)

    def limited(name, measure, weights, is_minimum):
        values = summed(measure, np.divide(weights, sum(weights) if measure == "fill_rate" else 1))
        factor = random.choice([1, random.uniform(0.85, 1.6)], p=[0.3, 0.7])
        factor **= -1 if is_minimum != (measure == "fill_rate") else 1
        level = float(max(factor * values[chosen] + (-1e-3 if is_minimum else 1e-3), 0))
        if measure == "fill_rate":
            level = float(np.clip(1 - factor * (1 - values[chosen]) - 1e-5, 0.01, 0.9999))
        slack[name] = (level - values) * (-1 if is_minimum else 1)
        return level

    for fleet, own in zip(problem["fleets"], rates.T, strict=True):
        if random.random() < 0.4:
            fleet["min_fill_rate"] = limited(fleet["fleet"], "fill_rate", own, True)
        else:
            weights = (
                own / rates.sum(axis=1).clip(1e-9) * [part.get("criticality", 1) for part in parts]
            )
            fleet["max_backorders"] = limited(fleet["fleet"], "backorders", weights, False)
    load = limited("Shop", "expedited_rate", [part.get("load", 1) for part in parts], False)
    problem["resources"], problem["limits"] = [{"resource": "Shop", "max_load": load}], []
    for name in ["L0", "L1", "L2"][: random.integers(4)]:
        measure, row, weights = str(random.choice(MEASURES)), {}, np.ones(3)
        if random.random() < 0.5:
            row["where"], weights = "class=0", np.array([1.0, 0, 1])
        if random.random() < 0.4 and measure != "fill_rate":
            row["weight"], weights = "volume", weights * [part["volume"] for part in parts]
        weights *= rates.sum(axis=1) if measure == "fill_rate" else 1
        is_minimum = random.random() < (0.7 if measure == "fill_rate" else 0.45)
        row["at_least" if is_minimum else "at_most"] = limited(name, measure, weights, is_minimum)
        problem["limits"].append({"limit": name, "measure": measure, **row})
    handling = problem["settings"].get("handling_cost", 0)
    return summed("cost", [1, 1, 1]) + summed("buy", [1.0 * handling] * 3), slack


def case(seed):
    random = np.random.default_rng(seed)
    while True:
        problem = drawn(random)
        tables = [policies_of(problem, number) for number in range(3)]
        if all(len(table["stock"]) for table in tables):
            return problem, *with_limits(problem, tables, random)


def assert_best(problem, result, listed):
    """No plan of the list beats the result, which may itself be one that the list lacks."""
    if result.status == "infeasible":
        assert not len(listed)
        return
    assert result.status == "optimal"
    assert_can_be_bought(problem, result)
    assert result.objective <= listed.min(initial=np.inf) * (1 + 1e-6) + 1e-9
    for number, (part, row) in enumerate(zip(problem["parts"], result.plan, strict=True)):
        assert part.get("min_stock", 0) <= row["stock"] <= part.get("max_stock", NEVER)
        if "variance_to_mean" not in part:
            rate, threshold = service_measures(problem)[number].sum(), row["thresholds"]["all"]
            plain = plain_measures(
                part, rate, row["stock"], NEVER if threshold is None else threshold
            )
            found = row["backorders"], row["fill_rate"], row["expedited_rate"]
            assert found == pytest.approx(plain, abs=1e-9)
    assert optmodels.evaluate(problem, result).status == "feasible"


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_fleet_mix_has_the_optimum_of_brute_force_or_names_a_true_conflict(seed):
    problem, spend, slack = case(seed)
    allowed = np.all([each >= 0 for each in slack.values()], axis=0)
    result = optmodels.solve(problem, gap=0, time_limit=100)
    assert_best(problem, result, spend[allowed])
    if result.status == "infeasible":
        named = set(re.findall(r'"(\w+)"', result.warnings[-1])) - {"P0", "P1", "P2"}
        assert not np.all([slack[name] >= 0 for name in named], axis=0).any()
        return
    for method in ("restricted-master", "lp-rounding", "greedy", "per-part"):
        with suppress(optmodels.SolveError):  # A heuristic may miss the few plans that are left.
            other = optmodels.solve(problem, method)
            assert (other.bound or 0) <= result.objective <= other.objective
            assert_can_be_bought(problem, other)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_fleet_mix_under_a_budget_has_the_least_shortfall_of_brute_force(seed):
    problem, spend, slack = case(seed)
    allowed = np.all([slack[name] >= 0 for name in slack.keys() - {"A", "B"}], axis=0)
    problem["settings"]["budget"] = budget = float(np.quantile(spend, 0.1))
    allowed &= spend <= budget
    room = [row.get("max_backorders") or 1 - row["min_fill_rate"] for row in problem["fleets"]]
    shortfall = 2 - slack["A"] / room[0] - slack["B"] / room[1]
    assert_best(problem, optmodels.solve(problem, gap=0, time_limit=100), shortfall[allowed])

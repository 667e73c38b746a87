"""The evaluators against the paper's Algorithm 4, closed forms, each other and the simulation."""

from fractions import Fraction
from functools import cache
from math import factorial

import numpy as np
import pytest

import optmodels
from evaluators.closed_loop import product_form
from evaluators.closed_loop.network import Base, Plan, RepairNetwork
from evaluators.closed_loop.upper_bound import availability_bound


def algorithm_4(network, plan, stockout):
    """Marginal distribution analysis in exact fractions: (flows, units at each base's cell)."""
    stock, staff = plan.stock.tolist(), plan.repairers.tolist()

    def sojourns(seen, rate, servers, visits=1, busy=0):
        """Per number found on arrival, the time that the station spends with one more."""
        rates = [Fraction(rate) * min(busy + found + 1, servers) for found in range(len(seen))]
        return [visits * chance / rate for chance, rate in zip(seen, rates, strict=True)]

    def marginal(flow, times):
        busy = [flow * time for time in times]
        return [1 - sum(busy), *busy]

    @cache
    def solved(units):
        depot, flows, cells, shops = np.zeros(sum(units), object), [], [], []
        for at, base in enumerate(network.bases):
            flow, cell, shop = 0, [], []
            if units[at]:
                seen = solved(tuple(count - (other == at) for other, count in enumerate(units)))
                visits = 1 / (1 - Fraction(base.local_repair))
                waits = sojourns(seen[0], network.depot_repair_rate, staff[0], busy=stock[0])
                waits[0] *= stockout
                cell = sojourns(seen[2][at], base.failure_rate, base.machines, visits)
                shop = sojourns(seen[3][at], base.repair_rate, staff[at + 1], visits - 1)
                cycle = sum(n * t for times in (waits, cell, shop) for n, t in enumerate(times, 1))
                flow = units[at] / (cycle + Fraction(base.transport_time))
                depot += flow * np.array(waits, object)
            flows.append(flow)
            cells.append(marginal(flow, cell))
            shops.append(marginal(flow, shop))
        return marginal(1, depot), flows, cells, shops

    units = tuple(base.machines + held for base, held in zip(network.bases, stock[1:], strict=True))
    return solved(units)[1:3]


@pytest.mark.parametrize("seed", range(6))
def test_the_convolution_gives_what_algorithm_4_gives(seed):
    random = np.random.default_rng(seed)
    bases = tuple(
        Base(int(random.integers(1, 4)), 1.0, 3.0, random.choice([0, 0.25, 0.5]), seed % 2 / 4)
        for _ in range(2)
    )
    network, plan = (
        RepairNetwork(2.0, bases),
        Plan(random.integers(0, 3, 3), random.integers(1, 3, 3)),
    )
    load = sum(algorithm_4(network, plan, 0)[0]) / Fraction(network.depot_repair_rate)
    in_repair = np.cumprod(
        [Fraction(1), *(load / min(n + 1, int(plan.repairers[0])) for n in range(plan.stock[0]))]
    )
    stockout = (in_repair[-1] / sum(in_repair)).limit_denominator(10**12)
    cells = algorithm_4(network, plan, stockout)[1]
    expected = [float(sum(cell[base.machines :])) for base, cell in zip(bases, cells, strict=True)]
    assert product_form.evaluate(network, plan).availability == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("evaluator", ["product-form", "exact"])
@pytest.mark.parametrize("local", [0, 1])
def test_one_shop_without_spares_is_the_machine_repair_model(system, evaluator, local):
    base = {"machines": 5, "repair_rate": 6, "local_repair": local}
    weights = [factorial(5) / factorial(5 - down) / 6**down for down in range(6)]
    plan = optmodels.evaluate(system({}, base, evaluator=evaluator)).plan
    assert plan[1]["availability"] == pytest.approx(1 / sum(weights))
    assert plan[1]["working"] == pytest.approx(5 - np.arange(6) @ weights / sum(weights))
    assert plan[local]["utilisation"] == pytest.approx(1 - 1 / sum(weights))
    assert plan[1 - local]["utilisation"] is None


def test_a_large_overloaded_system_does_not_overflow(system):
    base = {"machines": 200, "local_repair": 0, "owned": 50}
    result = optmodels.evaluate(system({"repair_rate": 100, "repairers": 3}, *[base] * 10))
    assert result.measures["working"] == pytest.approx(300)
    assert result.plan[0]["utilisation"] == pytest.approx(1)
    assert "cannot keep up" in result.warnings[0]


def test_the_simulation_covers_the_exact_chain(random_system):
    misses = 0
    for seed in range(12):
        problem = random_system(seed, evaluator="exact", min_availability=0.01)
        (limit,) = optmodels.simulate(problem, seed=seed, runs=20, length=3000).limits
        assert limit["half_width"] < 0.01
        assert abs(limit["value"] - limit["computed"]) < 2 * limit["half_width"]
        misses += abs(limit["value"] - limit["computed"]) > limit["half_width"]
    assert misses <= 2


@pytest.mark.parametrize("seed", range(25))
def test_no_stock_beats_the_ceiling(seed):
    random = np.random.default_rng(seed)
    bases = tuple(
        Base(int(random.integers(1, 6)), 1.0, random.uniform(1, 4), random.random())
        for _ in range(random.integers(1, 4))
    )
    network, staff = RepairNetwork(random.uniform(1, 5), bases), np.ones(len(bases) + 1, int)
    most = availability_bound(network, staff.astype(float)).availability
    for _ in range(10):
        plan = Plan(random.choice([0, 2, 30, 300], len(staff)), staff)
        assert product_form.evaluate(network, plan).total <= most + 1e-9


def test_an_exact_chain_that_does_not_fit_is_refused_with_its_size(system):
    problem = system({}, *[{"machines": 20}] * 5, evaluator="exact", budget=3)
    for command in (optmodels.evaluate, optmodels.solve):
        with pytest.raises(optmodels.InputError, match="limit is 300,000"):
            command(problem)

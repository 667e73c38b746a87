"""The nested search on random trees, against brute force and against a plain recursion."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from evaluators.echelon.network import NO_STRUCTURE, SiteFleets, Structure, SupplyNetwork
from evaluators.echelon.pipelines import evaluator_codes
from solvers.echelon.formulation import Request, Row
from solvers.echelon.problem import EchelonStocking
from solvers.echelon.tallies import Counted, Tally
from tests.awkward import seeds

STRUCTURES = [([], []), ([], []), ([0], [1]), ([0, 0], [1, 2]), ([0, 1], [2, 2]), ([0, 1], [1, 2])]


def tree(random, sites):
    supplier, path = [-1], [0]
    for site in range(1, sites):
        path = path[: random.integers(1, len(path) + 1)]
        supplier.append(path[-1])
        path.append(site)
    return np.array(supplier)


def network_of(random, supplier, structure=NO_STRUCTURE, demand=0.08, bursts=0.0):
    shape = (structure.part.max(initial=0) + 1, len(supplier))
    installed = ~np.isin(np.arange(shape[0]), structure.part)[:, None]
    local = random.uniform(0, 0.7, shape) * (random.random(shape) < 0.6)
    local[:, 0] = 1
    quantity = random.integers(1, 3, shape) * installed * 1.0
    return SupplyNetwork(
        supplier,
        random.uniform(0, 8, shape[1]),
        random.uniform(0, demand, shape) * (random.random(shape) < 0.8) * installed,
        random.uniform(0, bursts, shape),
        local,
        random.uniform(2, 25, shape),
        *np.zeros((2, shape[0])),
        structure,
        SiteFleets(np.arange(shape[1]), random.integers(1, 4, shape[1]), quantity, np.ones(shape)),
    )


def small_family(random):
    assembly, part = (np.array(each, np.int64) for each in STRUCTURES[random.integers(6)])
    parts = part.max(initial=0) + 1
    evaluator = random.choice(["metric", "vari-metric", "exact"][: 3 if parts == 1 else 2])
    bursts = 2.0 * (random.random() < 0.4 and evaluator != "exact")
    structure = Structure(assembly, part, np.full(len(part), 0.45))
    network = network_of(
        random, tree(random, random.integers(1, 6 // parts + 1)), structure, 0.08, bursts
    )
    owned = random.integers(0, 4, network.shape) * (random.random(network.shape) < 0.4)
    move_cost = random.uniform(0.01, 3, parts) if random.random() < 0.4 else None
    floor, cap = owned * (move_cost is None), np.full(network.shape, 5.0 - (owned.size == 6))
    price = random.uniform(1, 10, parts)
    return EchelonStocking(
        network, price, owned, floor, cap, evaluator_codes(network, evaluator), move_cost
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(6))
@pytest.mark.parametrize("also", [None, "availability", Counted.UNFILLED, Counted.STOCK])
def test_the_best_the_lists_and_the_weak_bound_hold_against_brute_force(seed, also):
    random = np.random.default_rng([seed, len(str(also))])
    for _ in range(10):
        stocking = small_family(random)
        (parts, sites), low, high = (
            stocking.network.shape,
            stocking.min_stock,
            stocking.search_limit,
        )
        rows = [Row(Tally(Counted.WAITING, random.uniform(0.5, 2, parts), np.ones(sites)), 1.0)]
        if isinstance(also, Counted):
            rows.append(Row(Tally(also, np.ones(parts), 1.0 * (random.random(sites) < 0.6)), 1.0))
        request = Request(stocking, np.full(sites, 0.9) if also == "availability" else None, rows)
        (pricer,) = request.formulation(1e9).pricers
        duals = np.exp(random.uniform(0, 6, pricer.shape))
        duals[0, 0] = 1
        if also is Counted.STOCK:
            duals[0, 2] = random.uniform(-6, 6)
        stocks = np.array(list(product(*map(range, low.ravel(), high.ravel() + 1))))
        stocks = stocks[(stocks.reshape(-1, parts, sites).sum(2) >= stocking.owned.sum(1)).all(1)]
        measures = pricer.measured(np.zeros(len(stocks), np.int64), stocks)
        values, best = measures @ duals[0], pricer.cheapest(duals, None)
        assert best.lower_bound[0] == pytest.approx(values.min(), abs=1e-8)
        assert best.policies.value(duals)[0] == pytest.approx(values.min(), abs=1e-8)
        assert (
            request.formulation(0).pricers[0].cheapest(duals, None).lower_bound
            <= values.min() + 1e-8
        )

        cutoff = best.lower_bound + random.uniform(0, 6)
        listed = pricer.within(duals, best, cutoff, int(random.choice([3, 2000])))
        offered = listed.policies.measures
        for needed in measures[values < listed.lower_bound[0] - 1e-9][:300]:
            assert (offered <= needed + 1e-10).all(axis=1).any()


@pytest.mark.parametrize("seed", seeds(6))
def test_a_list_has_every_way_to_place_a_surplus(seed):
    """More is owned than is needed, of one part or of an assembly and its sub-part."""
    random, is_nested = np.random.default_rng(seed), seed % 3 == 0
    structure = Structure(np.array([0]), np.array([1]), np.array([0.45]))
    sites = tree(random, 3 if is_nested else 6)
    network = network_of(random, sites, structure if is_nested else NO_STRUCTURE, 0.02)
    parts, cap = network.shape[0], np.full(network.shape, 3.0)
    owned, move_cost = random.integers(1, 4, network.shape), random.uniform(0.1, 1, parts)
    stocking = EchelonStocking(
        network,
        np.full(parts, 9.0),
        owned,
        0 * owned,
        cap,
        evaluator_codes(network, "auto"),
        move_cost,
    )
    (pricer,) = Request(stocking, np.full(len(sites), 0.9)).formulation(1e9).pricers
    duals = np.append(1, random.uniform(1, 20, len(sites)))[None]
    stocks = np.array(list(product(range(4), repeat=owned.size)))
    stocks = stocks[(stocks.reshape(-1, *owned.shape).sum(2) >= owned.sum(1)).all(1)]
    measures = pricer.measured(np.zeros(len(stocks), np.int64), stocks)
    cutoff = np.quantile(measures @ duals[0], [0.4]) + 1e-6
    listed = pricer.within(duals, pricer.cheapest(duals, None), cutoff, len(stocks))
    assert listed.lower_bound == pytest.approx(cutoff)
    offered = listed.policies.measures
    for needed in measures[measures @ duals[0] < cutoff]:
        assert (offered <= needed + 1e-10).all(axis=1).any()


def least_value(network, weight, site=0, waits=0.0, spread=0.0):
    """Of one part at a price of 1, by trying every level at every site."""
    flows, counts = network.flows, np.arange(150)
    mean = flows.pipeline[0, site] + flows.claim[0, site] * waits
    excess = flows.claim[0, site] ** 2 * spread
    law = stats.poisson.pmf(counts, mean)
    if excess > 1e-9 * mean:
        law = stats.nbinom.pmf(counts, mean**2 / excess, mean / (mean + excess))
    short = np.maximum(counts - counts[: int(mean + 6 * mean**0.5) + 8, None], 0)
    means, squares = short @ law, short**2 @ law
    values = np.arange(len(short)) + weight * flows.own[0, site] * means
    for below in np.flatnonzero(network.supplier == site):
        values += [
            least_value(network, weight, below, each, max(square - each**2 - each, 0))
            for each, square in zip(means, squares, strict=True)
        ]
    return values.min()


def least_exact_value(network, weight, site=0, waits=(1.0,)):
    """The same by the exact law, given the law of the supplier's backorders."""
    flows, counts = network.flows, np.arange(70)
    share = stats.binom.pmf(counts[:, None], np.arange(len(waits)), flows.claim[0, site]) @ waits
    law = np.convolve(share, stats.poisson.pmf(counts, flows.pipeline[0, site]))[: len(counts)]
    mean, values = law @ counts, []
    for level in range(int(mean + 6 * mean**0.5) + 8):
        short = np.append(law[: level + 1].sum(), law[level + 1 :])
        values.append(level + weight * flows.own[0, site] * (short @ counts[: len(short)]))
        for below in np.flatnonzero(network.supplier == site):
            values[-1] += least_exact_value(network, weight, below, short)
    return min(values)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("evaluator", "reference"), [("vari-metric", least_value), ("exact", least_exact_value)]
)
@pytest.mark.parametrize("seed", seeds(3))
def test_no_level_that_a_probe_rules_out_is_better(seed, evaluator, reference):
    random = np.random.default_rng(seed)
    network = network_of(random, np.array([-1, 0, 1, 1, 0]), demand=0.5)
    none, weight = np.zeros(network.shape, np.int64), 10 ** random.uniform(0.5, 3)
    stocking = EchelonStocking(
        network, np.ones(1), none, none, none + np.inf, evaluator_codes(network, evaluator)
    )
    waiting = Row(Tally(Counted.WAITING, np.ones(1), np.ones(5)), 1.0)
    (pricer,) = Request(stocking, None, [waiting]).formulation(1e9).pricers
    least = reference(network, weight)
    for start in (none, none + 60):
        assert pricer.cheapest(np.array([[1, weight]]), start).lower_bound[0] == pytest.approx(
            least
        )

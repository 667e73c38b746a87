"""Seeded `echelon` networks with invented data, for the benchmarks and the tests."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.convolution import Convolution
from evaluators.echelon.network import DEPOT, NO_SITE, Structure, SupplyNetwork
from evaluators.echelon.pipelines import evaluator_codes
from evaluators.echelon.simulation import RunTerms, simulate
from optmodels.examples.beds import echelon
from solvers.echelon.problem import EchelonStocking

YEAR = echelon.YEAR
LEVELS = np.arange(101) / 100


def network(
    systems: list[int], ship_time: list[float], parent: Any = -1, share: Any = 0.0, **parts: Any
) -> SupplyNetwork:
    """Bases under one depot. Each sub-part names its `parent`, which stands before it."""
    count = len(np.atleast_1d(parts["failure_rate"]))
    parent, share = np.full(count, parent), np.full(count, share, float)
    parts["quantity"] = parts.get("quantity", 1) * (parent < 0)
    built = SupplyNetwork.of_bases(systems, ship_time, **{"repair_time": 0.0, **parts})
    inner = np.flatnonzero(parent >= 0)
    inner = inner[np.argsort(parent[inner], kind="stable")]
    return replace(built, structure=Structure(parent[inner], inner, share[inner]))


def with_regions(flat: SupplyNetwork, *regions: int) -> SupplyNetwork:
    """The same bases under echelons of so many stores each, which are five days apart."""
    bases, sites = (
        np.array_split(np.arange(1, flat.shape[1]), math.prod(regions)),
        [(NO_SITE, DEPOT)],
    )

    def branch(above: int, echelon: int) -> None:
        if echelon == len(regions):
            sites.extend((above, base) for base in bases.pop(0))
        for _ in range(regions[echelon] if echelon < len(regions) else 0):
            sites.append((above, DEPOT))
            branch(len(sites) - 1, echelon + 1)

    branch(DEPOT, 0)
    supplier, like = np.array(sites).T
    is_store = (like == DEPOT) & (supplier >= 0)
    return replace(
        flat,
        supplier=supplier.copy(),
        ship_time=np.where(is_store, 5.0, flat.ship_time[like]),
        **{
            name: np.ascontiguousarray(getattr(flat, name)[:, like] * ~is_store)
            for name in ("rate", "burst", "local_repair", "repair_time")
        },
        fleets=flat.fleets._replace(site=np.flatnonzero(like)),
    )


def ships(parts: int, seed: int, fixed_shipping: bool = True) -> tuple[SupplyNetwork, Floats]:
    """A network of `optmodels generate echelon`, which is busier than the paper's, and prices."""
    drawn = echelon.drawn_parts(parts, np.random.default_rng(seed))
    built = network(
        [1] * echelon.SHIPS,
        [echelon.SHIP_TIME] * echelon.SHIPS,
        failure_rate=drawn.failure_rate,
        repair_time=drawn.repair_time,
    )
    return replace(built, fixed_shipping=fixed_shipping), drawn.price


def like_the_paper(ships: SupplyNetwork) -> SupplyNetwork:
    """With failures so rare that ten such parts are 63% available without spares: its case 1."""
    load = np.mean(ships.rate[:, 1] * (ships.repair_time[:, DEPOT] + ships.ship_time[1]))
    return replace(ships, rate=ships.rate * (0.63**-0.1 - 1) / load)


def stock_for(ships: SupplyNetwork, mean: float, at_bases: bool = True) -> Ints:
    """Spares added where they help most, until six alike ships reach this mean availability.

    They go to the depot, as in the paper, unless `at_bases` and one on every ship helps more.
    """
    evaluator = Convolution(ships, YEAR)
    stock = np.zeros(ships.shape, np.int64)
    steps = np.array([[1] + [0] * 6, [0] + [1] * 6])[: 1 + at_bases]

    def gains(part: int) -> tuple[float, Floats]:
        now, *then = (
            np.log(evaluator.part(part, stock[part] + step, 0).up) for step in (0, *steps)
        )
        return now, (np.array(then) - now) / steps.sum(axis=1)

    known = [gains(part) for part in range(len(stock))]
    while sum(now for now, _ in known) < np.log(mean):
        part, step = divmod(int(np.argmax([gain for _, gain in known])), len(steps))
        stock[part] += steps[step]
        known[part] = gains(part)
    return stock


def simulated_years(
    ships: SupplyNetwork, stock: Ints, periods: int, horizon: float = YEAR, seed: int = 0
) -> Floats:
    """The availability of each simulated period at each base."""
    run = RunTerms(10 * ships.repair_time.max(), horizon, periods)
    return simulate(ships, stock, run, np.random.default_rng(seed)).availability


def survival(availability: Floats) -> Floats:
    """The share of these periods that reach each of `LEVELS`."""
    ordered = np.sort(availability, axis=None)
    return 1 - np.searchsorted(ordered, LEVELS - 1e-9) / len(ordered)


def fleet(parts: int, bases: int, seed: int, sub_parts: int = 0) -> tuple[SupplyNetwork, Floats]:
    """Unlike bases with 4 to 24 systems each, in days, and prices.

    With `sub_parts`, every installed part is an assembly of that many.
    """
    random = np.random.default_rng(seed)
    place = np.arange(parts) % (sub_parts + 1)
    inner = place > 0
    built = network(
        random.integers(4, 25, bases).tolist(),
        random.uniform(2, 14, bases).tolist(),
        failure_rate=np.where(inner, 0, 10 ** random.uniform(-4.7, -2.7, parts)),
        quantity=np.where(inner, 1, random.choice([1, 1, 1, 2, 4], parts)),
        repair_time=random.uniform(20, 90, parts),
        local_repair=random.choice([0, 0, 0.2, 0.5], parts),
        local_repair_time=random.uniform(2, 10, parts),
        parent=np.where(inner, np.arange(parts) - place, -1),
        share=inner * random.uniform(0.3, 1, parts) / max(sub_parts, 1),
    )
    prices = np.round(10 ** random.uniform(2.5, 5, parts) / np.where(inner, 10, 1))
    return built, prices


def unpinned(
    network: SupplyNetwork, prices: Floats, evaluator: str = "vari-metric"
) -> EchelonStocking:
    """Nothing is owned, and any stock may be bought."""
    none = np.zeros(network.shape, np.int64)
    return EchelonStocking(
        network,
        prices,
        none,
        none,
        np.full(network.shape, np.inf),
        evaluator_codes(network, evaluator),
    )

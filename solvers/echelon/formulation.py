"""An echelon network as a portfolio: an assembly is a "part", and its stock is its policy."""

from itertools import pairwise

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.echelon.metric import law_buffer
from solvers.echelon.block import Block
from solvers.echelon.pricer import EchelonPricer, SitePricer, filled_rows
from solvers.echelon.problem import EchelonStocking
from solvers.portfolio.any_prices import AnyPrices
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.measures import COST
from solvers.portfolio.naming import NamedMeasure, Names, Naming, Stocks
from solvers.portfolio.problem import PolicyTable, common_step
from solvers.search.effort import EchelonEffort

BLOCK_SIZE = 256


def for_backorders(
    stocking: EchelonStocking, limit: float, effort: EchelonEffort, by_site: bool = False
) -> Formulation:
    """One limit, on the bases' backorders together."""
    return _formulated(stocking, np.array([limit]), effort, True, by_site)


def for_availability(
    stocking: EchelonStocking, target: float, effort: EchelonEffort, by_site: bool = False
) -> Formulation:
    """One limit per base, on minus the logarithm of its availability."""
    levels = np.full(len(stocking.network.systems), -np.log(target))
    return _formulated(stocking, levels, effort, False, by_site)


def _formulated(
    stocking: EchelonStocking, levels: Floats, effort: EchelonEffort, pooled: bool, by_site: bool
) -> Formulation:
    start = _starts(stocking.network.installed)
    sizes = np.diff(start)
    tries = effort.sub_part_tries / max(int(np.count_nonzero(sizes > 1)), 1)
    tries /= stocking.network.shape[1] ** 2
    blocks = [
        (*_block(stocking, first, stop, pooled, by_site), pooled, int(sizes.max()), tries)
        for first, stop in pairwise(np.append(start[:-1:BLOCK_SIZE], start[-1]))
    ]
    pricers = [AnyPrices(SitePricer(*each)) if by_site else EchelonPricer(*each) for each in blocks]
    limits = LimitRows.totals_of(1 + np.arange(len(levels)), levels, len(sizes))
    spread = np.sqrt(stocking.network.longest_pipeline[:, 1:].sum(axis=1)) @ stocking.price
    guess = spread / len(levels) / np.where(levels > 0, levels, 1)
    return Formulation(pricers, limits, guess, common_step(stocking.price))


def naming(
    stocking: EchelonStocking, parts: Names, sites: Names, pooled: bool, by_site: bool
) -> Naming:
    """The names are in the network's order, with the depot first."""
    start = _starts(stocking.network.installed)
    tops, each = parts[start[:-1]], np.arange(len(start) - 1)
    if pooled:
        use = NamedMeasure("base_backorders", (tops,), each, 1)
    else:
        keys, bases = (tops[:, None], sites[1:]), np.arange(1, len(sites))
        use = NamedMeasure("unavailability", keys, each[:, None], bases)
    limits = ["backorders"] if pooled else sites[1:].tolist()
    totals = [NamedMeasure("part_cost", (tops,), each, COST), use]
    if not by_site:
        return Naming(tops, limits, totals)
    keys, assembly = (parts[:, None], sites), np.repeat(each, np.diff(start))[:, None]
    place = (np.arange(len(parts))[:, None] - start[assembly]) * len(sites) + np.arange(len(sites))
    stock, price = 1 + len(limits) + place, stocking.price[:, None]
    measures = [
        NamedMeasure("stock", keys, assembly, stock),
        NamedMeasure("buy", keys, assembly, stock, offset=-stocking.owned),
        NamedMeasure("cost", keys, assembly, stock, price, -price * stocking.owned),
        NamedMeasure("backorders", keys, assembly, stock + np.diff(start).max() * len(sites)),
    ]
    stocks = Stocks(
        keys, assembly, stock, place, price, stocking.ceiling, stocking.cap - stocking.ceiling
    )
    return Naming(tops, limits, measures + totals, stocks)


def stock_of(stocking: EchelonStocking, plan: PolicyTable) -> Ints:
    """The stock per part and site that a plan of either formulation stands for."""
    filled = filled_rows(_starts(stocking.network.installed))
    return np.asarray(plan.decision.reshape(*filled.shape, -1)[filled])


def _block(
    stocking: EchelonStocking, first: int, stop: int, pooled: bool, by_site: bool
) -> tuple[Block, int]:
    """Some assemblies, and the space that the law of a pipeline needs."""
    network, parts = stocking.network.section(first, stop), slice(first, stop)
    systems = np.append(0.0, network.systems * (not pooled))
    block = Block(
        network.flows,
        network.longest_pipeline,
        _starts(network.installed),
        stocking.price[parts],
        network.quantity,
        np.outer(network.quantity, systems),
        stocking.owned[parts],
        stocking.floor[parts],
        stocking.ceiling[parts],
        stocking.with_variance,
        by_site,
    )
    return block, len(law_buffer(network))


def _starts(installed: Flags) -> Ints:
    return np.flatnonzero(np.append(installed, True))

"""An echelon network as a portfolio: an assembly is a "part", and its stock is its policy."""

from itertools import pairwise

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.echelon.metric import law_buffer
from solvers.echelon.block import Block
from solvers.echelon.pricer import EchelonPricer, filled_rows
from solvers.echelon.problem import EchelonStocking
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.problem import PolicyTable, common_step
from solvers.search.effort import EchelonEffort

BLOCK_SIZE = 256


def for_backorders(stocking: EchelonStocking, limit: float, effort: EchelonEffort) -> Formulation:
    """One limit, on the bases' backorders together."""
    return _formulated(stocking, np.array([limit]), effort, pooled=True)


def for_availability(
    stocking: EchelonStocking, target: float, effort: EchelonEffort
) -> Formulation:
    """One limit per base, on minus the logarithm of its availability."""
    levels = np.full(len(stocking.network.systems), -np.log(target))
    return _formulated(stocking, levels, effort, pooled=False)


def _formulated(
    stocking: EchelonStocking, levels: Floats, effort: EchelonEffort, pooled: bool
) -> Formulation:
    start = _starts(stocking.network.installed)
    sizes = np.diff(start)
    tries = effort.sub_part_tries / max(int(np.count_nonzero(sizes > 1)), 1)
    tries /= stocking.network.shape[1] ** 2
    pricers = [
        EchelonPricer(*_block(stocking, first, stop, pooled), pooled, int(sizes.max()), tries)
        for first, stop in pairwise(np.append(start[:-1:BLOCK_SIZE], start[-1]))
    ]
    limits = LimitRows.totals_of(1 + np.arange(len(levels)), levels, len(sizes))
    spread = np.sqrt(stocking.network.longest_pipeline[:, 1:].sum(axis=1)) @ stocking.price
    guess = spread / len(levels) / np.where(levels > 0, levels, 1)
    return Formulation(pricers, limits, guess, common_step(stocking.price))


def stock_of(stocking: EchelonStocking, plan: PolicyTable) -> Ints:
    """The stock per part and site that a plan of either formulation stands for."""
    filled = filled_rows(_starts(stocking.network.installed))
    return np.asarray(plan.decision.reshape(*filled.shape, -1)[filled])


def _block(stocking: EchelonStocking, first: int, stop: int, pooled: bool) -> tuple[Block, int]:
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
    )
    return block, len(law_buffer(network))


def _starts(installed: Flags) -> Ints:
    return np.flatnonzero(np.append(installed, True))

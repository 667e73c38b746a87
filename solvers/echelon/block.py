"""A block of assemblies as the pricing kernels read it.

An assembly is an installed part with all that it contains; most contain nothing. Its decision is
its rows of the stock, flattened and padded with zeros.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.metric import settle_site
from evaluators.echelon.network import DEPOT, Flows
from evaluators.jit.decorators import kernel
from solvers.echelon.levels import PricedPart, best_stock, use_of


class Block(NamedTuple):
    flows: Flows
    longest: Floats
    """Per part and site, the pipeline when there are no spares."""
    start: Ints
    """The first part of each assembly, and the number of parts."""
    price: Floats
    quantity: Ints
    slots: Floats
    """Per part and site, as in `PricedPart`."""
    owned: Ints
    low: Ints
    high: Ints
    with_variance: bool
    by_site: bool
    """Each stock, and each part's backorders at each site, is a measure of its own."""


class SiteArrays(NamedTuple):
    """The arrays of `settle_site`."""

    law: Floats
    stock: Ints
    pipeline: Floats
    short: Floats


@kernel
def alone(block: Block, part: int, unit: Floats, weight: Floats) -> PricedPart:
    """A part's pricing problem if it never waits for a sub-part.

    `unit` is the price of one spare, by part and site.
    """
    return PricedPart(
        unit[part],
        block.quantity[part],
        weight,
        block.slots[part],
        block.flows.pipeline[part].copy(),
        np.zeros(len(weight)),
        block.flows.claim[part],
        block.low[part],
        block.high[part],
        block.with_variance,
        block.by_site,
    )


@kernel
def best_alone(block: Block, unit: Floats, weight: Floats, work: SiteArrays) -> Floats:
    """Stock each installed part as if it never waited for a sub-part; give the priced values."""
    values = np.empty(len(block.start) - 1)
    for assembly in range(len(values)):
        first = block.start[assembly]
        part = alone(block, first, unit, weight[assembly])
        values[assembly] = best_stock(part, work.law, work.stock[first])
    return values


@kernel
def measure(
    block: Block, assembly: Ints, decision: Ints, work: SiteArrays
) -> tuple[Floats, Floats, Floats]:
    """The cost of each decision for its assembly, and its use at each base; and if the block is
    `by_site`, the backorders at each place of the decision."""
    sites = block.low.shape[1]
    cost, use = np.zeros(len(assembly)), np.zeros((len(assembly), sites - 1))
    backorders = np.zeros((len(assembly), decision.shape[1] if block.by_site else 0))
    for row in range(len(assembly)):
        first, stop = block.start[assembly[row]], block.start[assembly[row] + 1]
        for site in range(sites):
            for part in range(first, stop):
                work.stock[part, site] = decision[row, (part - first) * sites + site]
                cost[row] += block.price[part] * (work.stock[part, site] - block.owned[part, site])
            settle_site(
                block.flows, work.stock, first, stop, site, block.with_variance,
                work.law, work.pipeline, work.short,
            )  # fmt: skip
            for part in range(first, stop if block.by_site else first):
                backorders[row, (part - first) * sites + site] = work.short[0, part, site]
            if site != DEPOT:
                short = work.short[0, first, site]
                use[row, site - 1] = use_of(short, block.slots[first, site], block.quantity[first])
    return cost, use, backorders

"""A `Pool` as a portfolio: its pricers, its rows, and the names that the master shows."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.pooling.pool import Pool
from solvers.pooling.pricer import (
    FIRST_STOCK,
    SITE_WAIT,
    WAIT,
    BoundingPricer,
    ExactPricer,
    HeuristicPricer,
)
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.naming import NamedMeasure, Names, Naming, Stocks
from solvers.portfolio.pricers.any_duals import AnyDuals
from solvers.portfolio.pricing import COST
from solvers.search.meter import Meter
from solvers.search.terms import Search

BLOCK_SIZE = 2
_BOUND_WORK, _BOUND_WORK_PER_PART = 1e7, 2e5
"""The bounding round has the first plus the second for each part, roughly in microseconds."""


def formulate(
    pool: Pool,
    pricer: Callable[..., HeuristicPricer],
    search: Search,
    duals: Floats,
    naming: Naming | None,
) -> Formulation:
    """`duals` are the starting ones. Under limits by site, or a naming that has `stocks`, the
    pricers take duals on each site's measures."""
    count, work = len(pool.stockings), search.effort.pooling.guess_work
    deadline = None if search.scheduler else search.deadline  # Another machine has another clock.
    by_site = pool.rows is not None or (naming is not None and naming.stocks is not None)
    pricers = [
        pricer(pool.stockings[first : first + BLOCK_SIZE], work, deadline, by_site)
        for first in range(0, count, BLOCK_SIZE)
    ]
    weights, level = (pool.weights, pool.limit) if pool.limit < math.inf else (0.0, 0.0)
    limit = LimitRows.over(WAIT, np.array([level]), np.zeros(count, np.int64), weights)
    blocks = [AnyDuals(each) if by_site else each for each in pricers]
    limits = limit if pool.rows is None else limit + pool.rows
    return Formulation(blocks, limits, duals, naming=naming)


def initial_duals(pool: Pool) -> Floats:
    """The order of magnitude of the dual of the wait limit, and of each further limit."""
    holding = sum(stocking.part.holding_cost for stocking in pool.stockings)
    further = np.zeros(0) if pool.rows is None else pool.rows.level
    return np.append(
        holding / (pool.limit or 1.0),
        holding / np.where(further > 0, further, 1) / max(len(further), 1),
    )


def is_small(pool: Pool, search: Search) -> bool:
    """Whether the pool is so small that each part can be priced to optimality."""
    return len(pool.stockings) * len(pool.stockings[0].low) <= search.effort.pooling.few_pairs


def proving_pricer(
    pool: Pool, search: Search, in_every_round: bool = False
) -> Callable[..., ExactPricer]:
    """The exact pricer. If it is to run `in_every_round`, it gets less work on a large pool."""
    effort, is_proven_fully = search.effort.pooling, is_small(pool, search) or not search.gap
    gap = 0.0 if is_proven_fully else max(effort.pricing_gap, search.gap / 2)
    work = Meter.of(search, effort.each_part_work).work_left
    if in_every_round and not is_small(pool, search):
        work = effort.each_round_work
    return partial(ExactPricer, gap=gap, work=work)


def bounding_pricer(pool: Pool, search: Search, cost: float) -> Callable[..., ExactPricer]:
    """The pricer for the one round that bounds a plan of this cost."""
    effort, work = search.effort.pooling, _BOUND_WORK + _BOUND_WORK_PER_PART * len(pool.stockings)
    gap, share = max(effort.pricing_gap, search.gap / 2), work / (cost or 1.0)
    return partial(BoundingPricer, gap=gap, work=effort.each_part_work, work_per_value=share)


def naming(
    pool: Pool, parts: Names, limits: list[str], by_site: tuple[Names, Ints] | None
) -> Naming:
    """`by_site` holds the names of the sites, and the stock owned by part and site."""
    each = np.arange(len(parts))
    totals = [
        NamedMeasure("cost", (parts,), each, COST),
        NamedMeasure("wait", (parts,), each, WAIT),
    ]
    if by_site is None:
        return Naming(parts, limits, totals)
    sites, owned = by_site
    keys, part, place = (parts[:, None], sites), each[:, None], np.arange(len(sites))
    stock = FIRST_STOCK + place
    measures = [
        NamedMeasure("stock", keys, part, stock),
        NamedMeasure("buy", keys, part, stock, offset=-owned),
        NamedMeasure("fill_rate", keys, part, stock + len(sites), scale=-1.0, offset=1.0),
        NamedMeasure("site_wait", keys, part, stock + SITE_WAIT * len(sites)),
    ]
    holding = np.array([[stocking.part.holding_cost] for stocking in pool.stockings])
    most = np.array([stocking.high for stocking in pool.stockings])
    room = np.array([stocking.most for stocking in pool.stockings]) - most
    return Naming(
        parts, limits, measures + totals, Stocks(keys, part, stock, place, holding, most, room)
    )

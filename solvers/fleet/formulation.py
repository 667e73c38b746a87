"""A `fleet` problem as blocks of parts with their pricers, under its limits."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evaluators.arrays import Floats
from evaluators.demand.markov import mean_rates
from evaluators.dual_index.parts import NEVER
from solvers.fleet.pricer import FleetPricer, PricedParts
from solvers.fleet.problem import BACKORDERS, EXPEDITED_RATE, STOCK, UNFILLED, FleetProblem
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.measures import COST
from solvers.portfolio.naming import NamedMeasure, Names, Naming, Stocks
from solvers.portfolio.problem import common_step

BLOCK_SIZE = 2**17
"""The pipeline units of a block's parts, each counted with `PART_SIZE` more for its overhead."""
PART_SIZE = 24
NEGLIGIBLE = 1e-11
"""A free part is stocked until one more would save less than this share of any limit."""


def formulate(
    problem: FleetProblem, pricing: str = "accelerated", like: Formulation | None = None
) -> Formulation:
    """`like` is of the same parts under other levels, and lends its pricers with their tables."""
    limits = problem.limits
    is_idle = (limits.measure == EXPEDITED_RATE) & (problem.mean_wait == 0)[limits.part]
    pricers = like.pricers if like else _pricers(problem, plain=pricing == "plain")
    guess = _price_guess(problem)
    return Formulation(pricers, limits.where(~is_idle), guess, common_step(problem.price))


def _pricers(problem: FleetProblem, plain: bool) -> list[FleetPricer]:
    """Cut the parts into blocks of about equal work."""
    parts, limits, count = problem.parts, problem.limits, len(problem)
    on_stock, short = limits.where(limits.measure <= STOCK), limits.on(BACKORDERS)
    allowed = short.least_by_part(short.level[short.row] / short.coefficient.clip(1e-300), count)
    is_free = (problem.price == 0) & ~np.isin(np.arange(count), on_stock.part)
    if problem.interest is not None:
        is_free &= ~problem.interest.is_priced.any(axis=1)
    if np.any(problem.wants_stock & (problem.priced_range[1] >= NEVER)):
        raise ValueError("a stock that a limit wants more of must have a largest value")
    columns: tuple[Any, ...] = (
        problem.price.astype(float),
        problem.owned,
        *problem.priced_range,
        ~problem.may_expedite,
        problem.always_expedited,
        problem.waits,
        np.where(is_free, NEGLIGIBLE * np.where(allowed < np.inf, allowed, 1.0), np.nan),
        problem.wants_stock,
        problem.is_scanned,
    )
    work = np.cumsum(problem.peak_rate * (parts.fixed_time + problem.mean_wait) + PART_SIZE)
    block = (work - 1) // (work[-1] / np.ceil(work[-1] / BLOCK_SIZE))
    blocks = [
        PricedParts(parts.take(which), *(column[which] for column in columns))
        for which in np.split(np.arange(count), np.flatnonzero(np.diff(block)) + 1)
    ]
    width = 1 + int(parts.demand.states.max())
    return [FleetPricer(block, width, bool(problem.up_to_stock), plain) for block in blocks]


def _price_guess(problem: FleetProblem) -> Floats:
    """A limit's price times its size is about the worth of its parts' safety stock, which is
    about one standard deviation of each pipeline."""
    parts, limits = problem.parts, problem.limits
    pipeline = mean_rates(parts.demand) * (parts.fixed_time + problem.mean_wait)
    worth = problem.price * np.sqrt(pipeline)
    counts = (limits.measure != EXPEDITED_RATE) | problem.waits[limits.part]
    at_stake = limits.sum_by_row(worth[limits.part] * counts)
    return at_stake / np.where(limits.level > 0, limits.level, 1.0)


def naming(problem: FleetProblem, names: Names, limits: Sequence[str]) -> Naming:
    """The fill rate is known only to pricers that were told of some `Interest`."""
    parts, keys = np.arange(len(problem)), (names,)
    measures = [
        NamedMeasure("stock", keys, parts, STOCK),
        NamedMeasure("buy", keys, parts, STOCK, offset=-problem.owned),
        NamedMeasure("cost", keys, parts, COST),
        NamedMeasure("backorders", keys, parts, BACKORDERS),
        NamedMeasure("expedited_rate", keys, parts, EXPEDITED_RATE),
    ]
    if problem.interest is None:
        return Naming(names, limits, measures[2:])
    measures.append(NamedMeasure("fill_rate", keys, parts, UNFILLED, scale=-1.0, offset=1.0))
    highest, most = problem.stock_range[1], problem.priced_range[1]
    room = np.where(highest < NEVER, highest - most, np.inf)
    return Naming(names, limits, measures, Stocks(keys, parts, STOCK, 0, problem.price, most, room))

"""A `fleet` problem as blocks of parts with their pricers, under its limits."""

from typing import Any

import numpy as np

from evaluators.arrays import Floats
from evaluators.demand.markov import mean_rates
from solvers.fleet.pricer import FleetPricer, PricedParts
from solvers.fleet.problem import BACKORDERS, EXPEDITED_RATE, STOCK, FleetProblem
from solvers.portfolio.formulation import Formulation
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
    lowest_sign = on_stock.least_by_part(on_stock.signed, count)
    allowed = short.least_by_part(short.level[short.row] / short.coefficient.clip(1e-300), count)
    is_free = (problem.price == 0) & (lowest_sign == np.inf)
    columns: tuple[Any, ...] = (
        problem.price.astype(float),
        problem.owned,
        *problem.stock_range,
        ~problem.may_expedite,
        problem.always_expedited,
        problem.waits,
        np.where(is_free, NEGLIGIBLE * np.where(allowed < np.inf, allowed, 1.0), np.nan),
        lowest_sign < 0,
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

"""A `fleet` problem as blocks of parts with their pricers, under its limits."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evaluators.arrays import Floats
from evaluators.demand.markov import mean_rates
from evaluators.dual_index.parts import NEVER
from solvers.fleet.minimum_orders import with_minimum_orders
from solvers.fleet.pricer import FleetPricer, PricedParts
from solvers.fleet.problem import BACKORDERS, EXPEDITED_RATE, STOCK, UNFILLED, FleetProblem
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.naming import NamedMeasure, Names, Naming, Stocks
from solvers.portfolio.pricing import COST, Pricer
from solvers.portfolio.problem import common_step

BLOCK_SIZE = 2**17
"""The size of a block: the units in its parts' pipelines, plus `PART_SIZE` for each part."""
PART_SIZE = 24
OVERLAP_SIZE = 1200
"""Replaces `PART_SIZE` for a part with scrap, waiting repairs and several demand states."""
TABLE_ROWS = 16
"""For a part that is priced by bisection, this many units of pipeline count as one."""
STOCK_SHARE = 0.1
"""The initial dual of a limit on stock or cost, relative to that of a limit on service."""


def formulate(
    problem: FleetProblem, pricing: str = "accelerated", like: Formulation | None = None
) -> Formulation:
    """`like` is a formulation of the same parts under other levels, whose pricers are reused."""
    limits = problem.limits
    is_idle = (limits.measure == EXPEDITED_RATE) & (problem.mean_wait == 0)[limits.part]
    pricers = like.pricers if like else _pricers(problem, plain=pricing == "plain")
    duals = _initial_duals(problem)
    step = common_step(problem.price)
    return Formulation(pricers, limits.where(~is_idle), duals, step, is_lumpy=problem.is_lumpy)


def _pricers(problem: FleetProblem, plain: bool) -> list[Pricer]:
    """Cut the parts into blocks of about equal work."""
    parts, count = problem.parts, len(problem)
    columns: tuple[Any, ...] = (
        problem.price.astype(float),
        problem.owned,
        *problem.priced_range,
        problem.pack_size,
        1 - problem.min_fill_rate,
        ~problem.may_expedite,
        problem.always_expedited,
        problem.waits,
        problem.wants_stock,
        problem.is_scanned,
    )
    pipeline = problem.peak_rate * problem.lead_time
    pipeline /= np.where(problem.waits | problem.is_scanned, 1, TABLE_ROWS)
    pipeline += problem.scenario_reach / TABLE_ROWS
    work = np.cumsum(pipeline + np.where(problem.overlaps, OVERLAP_SIZE, PART_SIZE))
    block = (work - 1) // (work[-1] / np.ceil(work[-1] / BLOCK_SIZE))
    edges = [0, *(np.flatnonzero(np.diff(block)) + 1).tolist(), count]
    width = 1 + int(parts.demand.states.max())

    def pricer_of(which: slice) -> Pricer:
        block = PricedParts(parts.take(which), *(column[which] for column in columns))
        pricer = FleetPricer(block, width, bool(problem.up_to_stock), plain)
        return with_minimum_orders(pricer, problem.allowed.take(which))

    return list(map(pricer_of, map(slice, edges, edges[1:])))


def _initial_duals(problem: FleetProblem) -> Floats:
    """The order of magnitude of each dual. A limit's dual times its level is about the cost of its
    parts' safety stock, which is taken as one standard deviation of each pipeline."""
    parts, limits = problem.parts, problem.limits
    pipeline = mean_rates(parts.demand) * problem.lead_time
    worth = problem.price * np.sqrt(pipeline)
    counts = (limits.measure != EXPEDITED_RATE) | problem.waits[limits.part]
    share = np.where(limits.measure <= STOCK, STOCK_SHARE, 1.0)
    at_stake = limits.sum_by_row(worth[limits.part] * counts * share)
    return at_stake / np.where(limits.level > 0, limits.level, 1.0)


def naming(problem: FleetProblem, names: Names, limits: Sequence[str]) -> Naming:
    """The master's names. Without `priced_measures`, only the measures that limits need get one."""
    parts, keys = np.arange(len(problem)), (names,)
    measures = [
        NamedMeasure("stock", keys, parts, STOCK),
        NamedMeasure("buy", keys, parts, STOCK, offset=-problem.owned),
        NamedMeasure("cost", keys, parts, COST),
        NamedMeasure("backorders", keys, parts, BACKORDERS),
        NamedMeasure("expedited_rate", keys, parts, EXPEDITED_RATE),
        NamedMeasure("fill_rate", keys, parts, UNFILLED, scale=-1.0, offset=1.0),
    ]
    if problem.priced_measures is None:
        needed = {COST, BACKORDERS, EXPEDITED_RATE, *np.unique(problem.limits.measure).tolist()}
        return Naming(names, limits, [each for each in measures if each.measure in needed])
    highest, most = problem.stock_range[1], problem.priced_range[1]
    order = problem.allowed.smallest_order
    room = np.where(highest < NEVER, (highest - most) // order, np.inf)
    stocks = Stocks(keys, parts, STOCK, 0, problem.price * order, most, room, order)
    return Naming(names, limits, measures, stocks)

"""One stock point at given duals: its value at each level, and a lower bound that prunes searches.

With B the point's expected backorders at the level s,

    value(s) = unit_cost s + move_cost (owned - s)+ + backorder_cost B + unfilled_cost P(unfilled)
               + the sum over the site's fleets of dual x -log availability(B).

Let w be the mean that waiting for the supplier and for sub-parts adds to its pipeline. A line L(w)
= intercept + slope w lies below value(s) + wait_slope B for every s, and

    regret(s) = value(s) + wait_slope B - L(w) >= 0.

The terms in w cancel against the suppliers' terms in B, so a family's value is the sum of its
regrets and intercepts. A search may therefore prune once the regrets so far exceed a known stock's.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from evaluators.arrays import Ints, Records
from evaluators.echelon.exact_law import Point
from evaluators.echelon.network import DEPOT
from evaluators.echelon.pipelines import (
    VARI_METRIC,
    Pipelines,
    bare_unfilled,
    fit_bare_pipeline,
    hold_stock,
    unfilled,
)
from evaluators.jit.decorators import subkernel

USELESS = 1e-12
"""A spare that saves fewer backorders is not bought even if it is free."""
PENALTY = 1e100
"""A level that misses its `min_fill_rate` costs at least this, which is above any true value."""
LEAST_AVAILABILITY = 0.01
"""Below this availability, its logarithm is continued linearly, so that it stays finite."""

NODE = np.dtype(
    [
        # The range of levels, the spares owned, and the level to try first.
        ("min_stock", np.int64), ("max_stock", np.int64), ("owned", np.int64), ("hint", np.int64),
        # The mean pipeline if there are no spares anywhere, and the fill rate that must be reached.
        ("max_pipeline", float), ("min_fill_rate", float),
        # At the duals: the cost of a spare, of moving an owned one away, of a backorder, and of
        # leaving all demand unfilled. The `rebate` of `moves.py` has been taken off the first.
        ("unit_cost", float), ("move_cost", float), ("backorder_cost", float),
        ("unfilled_cost", float), ("rebate", float),
        # The range of the fleets at the site, if their availability has a dual.
        ("first_fleet", np.int64), ("stop_fleet", np.int64),
        # From `prepare_bounds`: the least that a backorder costs here, the least that it costs the
        # points that wait for it, and the most that it costs all of them together.
        ("min_slope", float), ("wait_slope", float), ("max_slope", float),
        # The most variance that a backorder adds to a waiting pipeline; and the line L.
        ("variance_factor", float), ("intercept", float), ("slope", float),
    ]
)  # fmt: skip
FLEET = np.dtype([("dual", float), ("missing", float), ("quantity", float)])
"""`missing` is the share of the installed units that one backorder at the site takes out."""
Node = Any


class Subproblem(NamedTuple):
    """The pricing problem of a block at given duals."""

    net: Pipelines
    nodes: Annotated[Records, NODE, 2]
    """By part and site."""
    fleets: Annotated[Records, FLEET, 2]
    """By part and fleet."""
    evaluators: Ints
    """By part, the evaluator's code. It is the same within a family."""


@subkernel
def log_unavailability(missing: float, quantity: float) -> float:
    """-log (1 - missing)^quantity: what one part takes from a fleet's log availability.

    It is convex in the share `missing`.
    """
    counted = min(missing, 1 - LEAST_AVAILABILITY)
    return quantity * ((missing - counted) / LEAST_AVAILABILITY - math.log1p(-counted))


@subkernel
def backorder_value(node: Node, fleets: Records, backorders: float) -> float:
    """The terms of the point's value that depend on its backorders."""
    value = node.backorder_cost * backorders
    for each in range(node.first_fleet, node.stop_fleet):
        fleet = fleets[each]
        value += fleet.dual * log_unavailability(backorders * fleet.missing, fleet.quantity)
    return float(value)


@subkernel
def _backorder_slope(node: Node, fleets: Records, backorders: float) -> float:
    """The derivative of `backorder_value`."""
    slope = node.backorder_cost
    for each in range(node.first_fleet, node.stop_fleet):
        fleet = fleets[each]
        left = max(1 - backorders * fleet.missing, LEAST_AVAILABILITY)
        slope += fleet.dual * fleet.quantity * fleet.missing / left
    return float(slope)


@subkernel
def stock_cost(node: Node, level: int) -> float:
    return float(node.unit_cost * level + node.move_cost * max(node.owned - level, 0))


@subkernel
def marginal_cost(node: Node, level: int) -> float:
    """The cost of the spare that brings the stock up to this level. It rises with the level."""
    return float(node.unit_cost - node.move_cost if level <= node.owned else node.unit_cost)


@subkernel
def value_at(problem: Subproblem, part: int, site: int, level: int, is_relaxed: bool) -> float:
    """Hold this level at a point whose pipeline is fitted, and return its value.

    The *relaxed* value is a lower bound: it ignores fill rates and charges backorders `min_slope`.
    """
    node, point = problem.nodes[part, site], problem.net.points[part, site]
    hold_stock(point, problem.net.laws, level)
    if is_relaxed:
        return float(stock_cost(node, level) + node.min_slope * point.backorders)
    value = stock_cost(node, level) + backorder_value(node, problem.fleets[part], point.backorders)
    if node.unfilled_cost > 0:
        value += node.unfilled_cost * unfilled(point, problem.net.laws, level)
    if node.min_fill_rate > 0:
        missed = misses_fill_rate(problem, part, site, level)
        value += PENALTY * (1 + missed) if missed > 0 else 0.0
    return float(value)


@subkernel
def misses_fill_rate(problem: Subproblem, part: int, site: int, level: int) -> float:
    """The point's `min_fill_rate` less its fill rate at this level; 0 if it has none."""
    wanted, point = problem.nodes[part, site].min_fill_rate, problem.net.points[part, site]
    return float(wanted - (1 - unfilled(point, problem.net.laws, level))) if wanted > 0 else 0.0


@subkernel
def least_value(node: Node, point: Point) -> float:
    """L(w), for the waits of the point's fitted pipeline."""
    return float(node.intercept + node.slope * (point.mean - point.bare_mean))


@subkernel
def best_level(problem: Subproblem, part: int, site: int, is_relaxed: bool) -> tuple[int, float]:
    """The best level of a point for which no other waits, and its value.

    The value is convex but for the fill rate, so levels are scanned down from the pipeline's tail
    while a spare does not pay, and then up for as long as a fill rate may pay.
    """
    node, point, fleets = problem.nodes[part, site], problem.net.points[part, site], problem.fleets
    law, level, backorders, saved = problem.net.laws[point.law :], point.last, 0.0, 0.0
    is_linear = is_relaxed or node.first_fleet == node.stop_fleet
    steepest = node.min_slope if is_linear else node.max_slope
    if marginal_cost(node, node.max_stock) < 0:
        level = max(level, node.max_stock)
    elif level < node.owned and node.unit_cost < node.move_cost:
        level = node.owned
    if (
        level == point.last and node.unit_cost >= node.move_cost
    ):  # The far tail, where no spare pays.
        enough, stop = (
            (node.unit_cost - node.move_cost) / steepest,
            max(node.min_stock, point.first),
        )
        while level > stop and saved + law[level] < enough:
            saved += law[level]
            backorders, level = backorders + saved, level - 1
    while level > node.min_stock:
        if point.first <= level <= point.last:
            saved += law[level]
        cost = marginal_cost(node, level)
        if level <= node.max_stock and (cost < 0 or (saved > USELESS and saved * steepest > cost)):
            if cost < 0 or is_linear:
                break
            if saved * _backorder_slope(node, fleets[part], backorders + saved) > cost:
                more = backorder_value(node, fleets[part], backorders + saved)
                if more - backorder_value(node, fleets[part], backorders) > cost:
                    break
        backorders += saved
        level -= 1
    level = max(level, node.min_stock)
    if is_relaxed or node.unfilled_cost + node.min_fill_rate == 0:
        value = (
            node.min_slope * backorders
            if is_linear
            else backorder_value(node, fleets[part], backorders)
        )
        return level, stock_cost(node, level) + value
    best, least = level, math.inf
    while level <= node.max_stock and (level == best or stock_cost(node, level) < least):
        value = value_at(problem, part, site, level, False)
        if value < least:
            best, least = level, value
        if unfilled(point, problem.net.laws, level) < USELESS:
            break
        level += 1
    return best, least


@subkernel
def prepare_bounds(problem: Subproblem, first: int, stop: int) -> float:
    """Find the line and the slopes of each point of a family. Returns the sum of the intercepts.

    Waits that add w to a pipeline are at best as if the stock were w less. So each unit of w costs
    at least a spare or, where `min_stock` holds the stock up, the backorders that it adds.
    """
    net, nodes, total = problem.net, problem.nodes, 0.0
    for part in range(first, stop):
        for site in range(nodes.shape[1]):
            node = nodes[part, site]
            node.wait_slope = node.max_slope = node.variance_factor = 0.0
    for part in range(first, stop):
        for site in range(nodes.shape[1] - 1, -1, -1):
            node, point = nodes[part, site], net.points[part, site]
            fit_bare_pipeline(point, net.laws)
            if node.min_fill_rate > 0:
                node.max_slope += PENALTY
                while node.min_stock < node.max_stock:  # Waits never raise a fill rate.
                    if 1 - bare_unfilled(point, net.laws, node.min_stock) >= node.min_fill_rate:
                        break
                    node.min_stock += 1
            _find_line(problem, part, site)
            node.max_slope += _backorder_slope(node, problem.fleets[part], node.max_pipeline)
            total += node.intercept
            if site != DEPOT:
                _pass_up(problem, node, part, net.supplier[site], point.claim)
            for entry in range(net.inner_start[part], net.inner_start[part + 1]):
                _pass_up(problem, node, net.inner[entry], site, net.held[entry, site])
    return total


@subkernel
def _find_line(problem: Subproblem, part: int, site: int) -> None:
    node, point = problem.nodes[part, site], problem.net.points[part, site]
    node.min_slope = _backorder_slope(node, problem.fleets[part], 0.0)
    charge = node.min_slope + node.wait_slope
    law, backorders, reached = problem.net.laws[point.bare :], 0.0, 0.0
    least = stock_cost(node, node.max_stock) if node.max_stock > point.bare_last else math.inf
    if node.owned > point.bare_last:
        least = min(least, stock_cost(node, max(node.owned, node.min_stock)))
    for level in range(max(point.bare_last, node.min_stock), node.min_stock - 1, -1):
        if level <= node.max_stock:
            least = min(least, stock_cost(node, level) + charge * backorders)
        if point.bare_first <= level <= point.bare_last:
            reached += law[level]
        backorders += reached
    node.intercept = least
    node.slope = max(min(marginal_cost(node, node.min_stock + 1), charge * reached), 0.0)


@subkernel
def _pass_up(problem: Subproblem, waiting: Node, part: int, site: int, share: float) -> None:
    """Add a waiting point's slopes to those of the point whose backorders it has this share of.

    Under VARI-METRIC these backorders also add variance to its pipeline: at most share^2 E[B (B -
    1)].
    """
    node, burst = problem.nodes[part, site], problem.net.points[part, site].burst
    is_widened = problem.evaluators[part] == VARI_METRIC
    widening = share * (1 + node.max_pipeline + 2 * burst) if is_widened else 0.0
    node.wait_slope += share * waiting.slope
    node.max_slope += (
        share
        * (waiting.max_slope + 2 * waiting.unfilled_cost)
        * (1 + waiting.variance_factor / 2 + widening)
    )
    node.variance_factor = max(node.variance_factor, widening)

"""One stock point at given prices: its value at each level, and a line below its best value.

A point's *regret* is its own cost and service, plus the least that its backorders cost the points
that wait for them, less the least that all this can be for the waits that it has itself. Regrets
are never negative, and a family's value is the sum of its regrets and its intercepts. So a search
may stop as soon as the regrets so far exceed those of a known stock.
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
    hold,
    settle_bare,
    unfilled,
)
from evaluators.jit.decorators import subkernel

USELESS = 1e-12
"""A spare that saves fewer backorders is not bought even if it is free."""
PENALTY = 1e100
"""A level that misses its `min_fill_rate` costs at least this, which is above any true value."""
LEAST_AVAILABILITY = 0.01
"""Below this a part's use goes on linearly, where its logarithm would reach minus infinity."""

NODE = np.dtype(
    [
        # The choice, the level to try first, and the pipeline when there are no spares.
        ("low", np.int64), ("high", np.int64), ("owned", np.int64), ("hint", np.int64),
        ("longest", float), ("min_fill_rate", float),
        # The price of a spare, of an owned one that leaves, of a backorder, and of missing all
        # demand. `relief` is what a search takes off the first, so that owned spares find a place.
        ("unit", float), ("leave", float), ("linear", float), ("fill", float), ("relief", float),
        # The fleets at the site, if their availability has a price.
        ("first_fleet", np.int64), ("stop_fleet", np.int64),
        # What `prepare` finds: the least that a backorder costs here and further on, and the most
        # in all; the most by which it widens a pipeline; and the line below the best value.
        ("tangent", float), ("onward", float), ("harm", float), ("widening", float),
        ("intercept", float), ("slope", float),
    ]
)  # fmt: skip
FLEET = np.dtype([("price", float), ("missing", float), ("quantity", float)])
"""`missing` is the share of the installed units that one backorder at the site takes out."""
Node = Any


class Priced(NamedTuple):
    net: Pipelines
    nodes: Annotated[Records, NODE, 2]
    """By part and site."""
    fleets: Annotated[Records, FLEET, 2]
    """By part and fleet."""
    evaluators: Ints
    """By part. Those of a family are the same."""


@subkernel
def use_of(missing: float, quantity: float) -> float:
    """Minus the logarithm of the availability that a part leaves. It is convex."""
    counted = min(missing, 1 - LEAST_AVAILABILITY)
    return quantity * ((missing - counted) / LEAST_AVAILABILITY - math.log1p(-counted))


@subkernel
def charged(node: Node, fleets: Records, short: float) -> float:
    """What so many backorders cost at the point itself."""
    value = node.linear * short
    for each in range(node.first_fleet, node.stop_fleet):
        fleet = fleets[each]
        value += fleet.price * use_of(short * fleet.missing, fleet.quantity)
    return float(value)


@subkernel
def _steepness(node: Node, fleets: Records, short: float) -> float:
    """The derivative of `charged`."""
    slope = node.linear
    for each in range(node.first_fleet, node.stop_fleet):
        fleet = fleets[each]
        left = max(1 - short * fleet.missing, LEAST_AVAILABILITY)
        slope += fleet.price * fleet.quantity * fleet.missing / left
    return float(slope)


@subkernel
def outlay(node: Node, level: int) -> float:
    return float(node.unit * level + node.leave * max(node.owned - level, 0))


@subkernel
def marginal(node: Node, level: int) -> float:
    """The price of the spare that brings the stock up to this level. It never falls."""
    return float(node.unit - node.leave if level <= node.owned else node.unit)


@subkernel
def value_at(priced: Priced, part: int, site: int, level: int, is_rough: bool) -> float:
    """Hold this level at a settled point, and give what it costs there.

    A *rough* value is no higher: it leaves out the fill rate, and charges backorders at one rate.
    """
    node, point = priced.nodes[part, site], priced.net.points[part, site]
    hold(point, priced.net.laws, level)
    if is_rough:
        return float(outlay(node, level) + node.tangent * point.short)
    value = outlay(node, level) + charged(node, priced.fleets[part], point.short)
    if node.fill > 0:
        value += node.fill * unfilled(point, priced.net.laws, level)
    if node.min_fill_rate > 0:
        missed = misses_fill_rate(priced, part, site, level)
        value += PENALTY * (1 + missed) if missed > 0 else 0.0
    return float(value)


@subkernel
def misses_fill_rate(priced: Priced, part: int, site: int, level: int) -> float:
    """By how much this level at a settled point falls short of its `min_fill_rate`, if positive."""
    wanted, point = priced.nodes[part, site].min_fill_rate, priced.net.points[part, site]
    return float(wanted - (1 - unfilled(point, priced.net.laws, level))) if wanted > 0 else 0.0


@subkernel
def credit(node: Node, point: Point) -> float:
    """The least value of a settled point."""
    return float(node.intercept + node.slope * (point.mean - point.base))


@subkernel
def best_level(priced: Priced, part: int, site: int, is_rough: bool) -> tuple[int, float]:
    """Of a settled point for which no other waits, and its value."""
    node, point, fleets = priced.nodes[part, site], priced.net.points[part, site], priced.fleets
    law, level, short, saved = priced.net.laws[point.law :], point.last, 0.0, 0.0
    is_linear = is_rough or node.first_fleet == node.stop_fleet
    steepest = node.tangent if is_linear else node.harm
    if marginal(node, node.high) < 0:
        level = max(level, node.high)
    elif level < node.owned and node.unit < node.leave:
        level = node.owned
    if level == point.last and node.unit >= node.leave:  # The far tail, where no spare pays.
        enough, stop = (node.unit - node.leave) / steepest, max(node.low, point.first)
        while level > stop and saved + law[level] < enough:
            saved += law[level]
            short, level = short + saved, level - 1
    while level > node.low:
        if point.first <= level <= point.last:
            saved += law[level]
        price = marginal(node, level)
        if level <= node.high and (price < 0 or (saved > USELESS and saved * steepest > price)):
            if price < 0 or is_linear:
                break
            if saved * _steepness(node, fleets[part], short + saved) > price:
                more = charged(node, fleets[part], short + saved)
                if more - charged(node, fleets[part], short) > price:
                    break
        short += saved
        level -= 1
    level = max(level, node.low)
    if is_rough or node.fill + node.min_fill_rate == 0:
        value = node.tangent * short if is_linear else charged(node, fleets[part], short)
        return level, outlay(node, level) + value
    best, least = level, math.inf
    while level <= node.high and (level == best or outlay(node, level) < least):
        value = value_at(priced, part, site, level, False)
        if value < least:
            best, least = level, value
        if unfilled(point, priced.net.laws, level) < USELESS:
            break
        level += 1
    return best, least


@subkernel
def prepare(priced: Priced, first: int, stop: int) -> float:
    """Find a family's lines, and give the sum of their intercepts.

    Waits that add w to a pipeline are at best as if the stock were w less. So they cost at least a
    spare each, or where the floor holds the stock up, at least the backorders that they add.
    """
    net, nodes, total = priced.net, priced.nodes, 0.0
    for part in range(first, stop):
        for site in range(nodes.shape[1]):
            node = nodes[part, site]
            node.onward = node.harm = node.widening = 0.0
    for part in range(first, stop):
        for site in range(nodes.shape[1] - 1, -1, -1):
            node, point = nodes[part, site], net.points[part, site]
            settle_bare(point, net.laws)
            if node.min_fill_rate > 0:
                node.harm += PENALTY
                while node.low < node.high:  # Waits never raise a fill rate.
                    if 1 - bare_unfilled(point, net.laws, node.low) >= node.min_fill_rate:
                        break
                    node.low += 1
            _draw_line(priced, part, site)
            node.harm += _steepness(node, priced.fleets[part], node.longest)
            total += node.intercept
            if site != DEPOT:
                _pass_up(priced, node, part, net.supplier[site], point.claim)
            for entry in range(net.inner_start[part], net.inner_start[part + 1]):
                _pass_up(priced, node, net.inner[entry], site, net.held[entry, site])
    return total


@subkernel
def _draw_line(priced: Priced, part: int, site: int) -> None:
    node, point = priced.nodes[part, site], priced.net.points[part, site]
    node.tangent = _steepness(node, priced.fleets[part], 0.0)
    charge = node.tangent + node.onward
    law, short, reached = priced.net.laws[point.bare :], 0.0, 0.0
    least = outlay(node, node.high) if node.high > point.bare_last else math.inf
    if node.owned > point.bare_last:
        least = min(least, outlay(node, max(node.owned, node.low)))
    for level in range(max(point.bare_last, node.low), node.low - 1, -1):
        if level <= node.high:
            least = min(least, outlay(node, level) + charge * short)
        if point.bare_first <= level <= point.bare_last:
            reached += law[level]
        short += reached
    node.intercept = least
    node.slope = max(min(marginal(node, node.low + 1), charge * reached), 0.0)


@subkernel
def _pass_up(priced: Priced, waiting: Node, part: int, site: int, share: float) -> None:
    """To the point of whose backorders the waiting one has this share.

    Under VARI-METRIC these also widen its pipeline, by up to the share squared of their pairs.
    """
    node, burst = priced.nodes[part, site], priced.net.points[part, site].burst
    is_widened = priced.evaluators[part] == VARI_METRIC
    widening = share * (1 + node.longest + 2 * burst) if is_widened else 0.0
    node.onward += share * waiting.slope
    node.harm += share * (waiting.harm + 2 * waiting.fill) * (1 + waiting.widening / 2 + widening)
    node.widening = max(node.widening, widening)

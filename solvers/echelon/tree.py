"""The stock of least regret for a family, by a nested search over the tree of sites.

The points are taken site by site, depth first, and at each site the sub-parts before their
assemblies. Once a site's stock is fixed, the sites that it supplies are problems of their own. So
the work grows with the depth of the tree and with the size of the family, but only in proportion to
the number of sites. The value is not convex in a supplier's stock: each level is tried until a
bound rules out the rest.

On the way down that bound is a *probe*: the regret of the points below by METRIC, at rough values.
It is below theirs by the other evaluators, and longer waits lower it by at most one spare of each
point on which others depend, as each could hold less and pass on the same backorders. So once a
probe is too high, so are all lower levels. On the way up, one without any waits bounds all higher
levels.

METRIC is below the exact law for this reason. The backorders of a Poisson pipeline have a
log-convex likelihood ratio to the Poisson law of their mean, and so exceed it in the convex order.
Binomial shares, sums and (pipeline - stock)+ all keep the increasing convex order down the tree.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints, Ints2, Records
from evaluators.echelon.network import DEPOT
from evaluators.echelon.pipelines import METRIC, hold, settle, unfilled
from evaluators.jit.decorators import subkernel
from solvers.echelon.levels import (
    USELESS,
    Priced,
    best_level,
    credit,
    marginal,
    outlay,
    value_at,
)

STEP = np.dtype(
    [
        # A point, the step above it, the first step that does not depend on it, and its depth.
        ("part", np.int64), ("site", np.int64), ("parent", np.int64), ("after", np.int64),
        ("depth", np.int64),
        # Its levels are tried from `start` upwards, and then downwards. `own` is the regret there.
        ("start", np.int64), ("level", np.int64), ("own", float), ("own_at_start", float),
        # The most regret that is still of use, that of this level so far, and the next step below.
        ("allowed", float), ("spent", float), ("child", np.int64), ("found", bool),
        # The best level so far, the last that was probed, and by how much a probe may be too high.
        ("centre", np.int64), ("probed", np.int64), ("rounding", float),
        ("least_below", float), ("is_probing", bool), ("is_rough", bool),
    ],
    align=True,
)  # fmt: skip
Step = Any
NOT_BEGUN = -1
ANY_LEVEL, NEAR = 10**9, 1
EVERY, USEFUL, PROMISING = range(3)
"""The levels that are tried: all, those whose last spare saves something, or that may be best."""


class Walk(NamedTuple):
    site_end: Ints
    """By site, the first that it does not supply, even through others."""
    steps: Annotated[Records, STEP]
    best: Ints2
    """By depth and step: the best levels below the step at that depth which is being searched."""
    work: Floats
    """One number: the points that may still be settled."""

    @classmethod
    def over(cls, supplier: Ints, parts: int) -> "Walk":
        """With room for a family of so many parts."""
        end, depth = np.arange(1, len(supplier) + 1), np.ones(len(supplier), np.int64)
        for site in range(len(supplier) - 1, DEPOT, -1):
            end[supplier[site]] = max(end[supplier[site]], end[site])
            depth[supplier[site]] = max(depth[supplier[site]], depth[site] + 1)
        steps = np.zeros(parts * len(supplier), STEP)
        return cls(end, steps, np.zeros((parts * depth[DEPOT], len(steps)), np.int64), np.zeros(1))


@subkernel
def lay_out(priced: Priced, walk: Walk, first: int, stop: int) -> None:
    """The steps of these parts. Each site's first is its number times that of the parts."""
    count, supplier, steps = stop - first, priced.net.supplier, walk.steps
    for site in range(len(supplier)):
        for place in range(count):
            index = site * count + place
            step = steps[index]
            step.part, step.site, step.after = stop - 1 - place, site, walk.site_end[site] * count
            step.parent = index - 1 if place else (supplier[site] + 1) * count - 1
            step.depth, step.rounding = steps[step.parent].depth + 1 if index else 0, 0.0
    for index in range(count * len(supplier) - 1, 0, -1):
        step = steps[index]
        if step.after > index + 1:
            spare = max(priced.nodes[step.part, step.site].unit, 0.0)
            steps[step.parent].rounding += step.rounding + spare


@subkernel
def least_regret(priced: Priced, walk: Walk, root: int, allowed: float, reach: int) -> float:
    """Of the root and the steps that depend on it, with its levels in `best` at the root's depth.

    It is infinite if it is above what is allowed, or if the work runs out. A point on which others
    depend is tried only within `reach` of its hint, or of the best level since.
    """
    steps, best, index, is_new, regret = walk.steps, walk.best, root, True, 0.0
    while True:
        step = steps[index]
        node, point = priced.nodes[step.part, step.site], priced.net.points[step.part, step.site]
        is_done = False
        if is_new:
            walk.work[0] -= 1 + (point.last - point.first) / 50
            if walk.work[0] < 0:
                return math.inf
            above = steps[step.parent]
            step.is_rough = index != root and (above.is_rough or above.is_probing)
            evaluator = METRIC if step.is_rough else priced.evaluators[step.part]
            settle(priced.net, step.part, step.site, evaluator)
            step.allowed = allowed
            begin(step, min(max(node.hint, node.low), node.high))
        else:
            most = step.allowed + step.rounding * (step.is_probing and step.level < step.start)
            step.spent, step.child = step.spent + regret, steps[step.child].after
            if step.spent <= most and step.child < step.after:
                index, allowed, is_new = step.child, most - step.spent, True
                continue
            if step.is_probing:
                step.is_probing, is_done = False, step.spent > most and step.level < step.start
                step.least_below = min(step.spent, most)
                hold(point, priced.net.laws, step.level)
            elif _is_better(step):
                step.allowed, step.found, step.centre = step.spent, True, step.level
                best[step.depth, index] = step.level
                node.hint = node.hint if step.is_rough else step.level
                for below in range(index + 1, step.after):
                    best[step.depth, below] = best[step.depth + 1, below]
            elif _is_time_to_probe(step, node.low):
                step.is_probing, step.spent, step.child = True, 0.0, index + 1
                allowed = step.allowed + step.rounding * (step.level < step.start)
                hold(point, priced.net.laws, step.level if step.level < step.start else ANY_LEVEL)
                index, is_new = index + 1, True
                continue
        if step.after == index + 1:
            best[step.depth, index], value = best_level(priced, step.part, step.site, step.is_rough)
            regret = value - credit(node, point)
            regret = regret if regret <= allowed else math.inf
        elif not is_done and next_level(priced, step, reach, PROMISING):
            step.spent, step.child = step.own, index + 1
            index, allowed, is_new = index + 1, step.allowed - step.own, True
            continue
        else:
            regret = step.allowed if step.found else math.inf
        if index == root:
            return regret
        index, is_new = step.parent, False


@subkernel
def begin(step: Step, level: int) -> None:
    step.start = step.centre = step.probed = level
    step.level, step.found, step.is_probing, step.least_below = NOT_BEGUN, False, False, 0.0


@subkernel
def _is_better(step: Step) -> bool:
    """Of equals, the lowest level wins."""
    wins_a_tie = not step.found or step.level < step.start
    return bool(step.spent < step.allowed or (step.spent == step.allowed and wins_a_tie))


@subkernel
def _is_time_to_probe(step: Step, low: int) -> bool:
    """Once on the way up, and at ever longer intervals on the way down."""
    if step.level >= step.start:
        return bool(step.level == step.centre + 2 and step.rounding > 0 and not step.least_below)
    last = min(step.probed, step.centre)
    if step.level < low + 3 or last - step.level < 3 + (step.centre - last) // 3:
        return False
    step.probed = step.level
    return True


@subkernel
def next_level(priced: Priced, step: Step, reach: int, tried: int) -> bool:
    """Hold the next level whose own regret is allowed, if there is one."""
    node, point = priced.nodes[step.part, step.site], priced.net.points[step.part, step.site]
    while True:
        level, above = step.level - 1, step.own
        if step.level == NOT_BEGUN:
            level = step.start
        elif step.level >= step.start:
            level = _level_above(priced, step, tried)
            if level > min(node.high, step.centre + reach):
                level, above = step.start - 1, step.own_at_start
        if level < max(node.low, step.centre - reach):
            return False
        own = value_at(priced, step.part, step.site, level, step.is_rough)
        step.level, step.own = level, own + node.onward * point.short - credit(node, point)
        if level == step.start:
            step.own_at_start = step.own
        if step.own <= step.allowed:
            return True
        if level < step.start and step.own > above and node.fill == 0:
            return False


@subkernel
def _level_above(priced: Priced, step: Step, tried: int) -> int:
    """The next that may be of use, or one beyond all."""
    node, point = priced.nodes[step.part, step.site], priced.net.points[step.part, step.site]
    level, price = step.level + 1, marginal(node, step.level + 1)
    missed = (
        unfilled(point, priced.net.laws, step.level) if node.fill + node.min_fill_rate > 0 else 0.0
    )
    is_useless = tried != EVERY and point.short + missed < USELESS
    if price < 0:
        end = node.high if node.unit < 0 else node.owned
        return int(max(level, end) if is_useless else level)
    if is_useless or outlay(node, level) - credit(node, point) + step.least_below > step.allowed:
        return ANY_LEVEL
    most_gained = node.harm * (point.short + point.pairs / 2) + node.fill * missed
    return ANY_LEVEL if tried == PROMISING and most_gained < price else int(level)


@subkernel
def restock(priced: Priced, walk: Walk, root: int, stock: Ints) -> None:
    """Take the levels that the last search from this root has found."""
    for index in range(root, walk.steps[root].after):
        step = walk.steps[index]
        level = walk.best[walk.steps[root].depth, index]
        stock[step.part, step.site] = priced.nodes[step.part, step.site].hint = level


@subkernel
def stock_alone(priced: Priced, walk: Walk, part: int, site: int, work: float, stock: Ints) -> bool:
    """The best stock of a part at a site and below, with all that it waits for as it is held.

    It says whether the work sufficed. If not, it goes from `stock` by single steps that pay.
    """
    lay_out(priced, walk, part, part + 1)
    walk.work[0] = work
    least_regret(priced, walk, site, math.inf, ANY_LEVEL)
    is_whole = walk.work[0] >= 0
    if not is_whole:
        for each in range(site, walk.site_end[site]):
            priced.nodes[part, each].hint = stock[part, each]
        walk.work[0] = math.inf
        least_regret(priced, walk, site, math.inf, NEAR)
    restock(priced, walk, site, stock)
    return bool(is_whole)


@subkernel
def held_value(priced: Priced, part: int, site: int, stop: int, stock: Ints) -> float:
    """Hold a part's stock from this site up to `stop`, and give what it costs there."""
    value = 0.0
    for each in range(site, stop):
        settle(priced.net, part, each, priced.evaluators[part])
        value += value_at(priced, part, each, stock[part, each], False)
    return value

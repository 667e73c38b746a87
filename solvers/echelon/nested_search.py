"""The stock of least regret for a family, by depth-first branch and bound over the tree of sites.

A *step* of the search fixes the level of one stock point. The steps go site by site, and at each
site the sub-parts come before their assemblies. Once a site's stock is fixed, the sites that it
supplies are independent problems:

    least(step) = the least over its levels of  regret(level) + the sum of least(child).

So the work multiplies with each echelon and each part of the family, but is only proportional to
the number of sites. The value is not convex in a supplier's stock, so levels are tried until a
bound rules out the rest.

That bound is a *probe*: the least regret of the steps below by METRIC, at relaxed values. It is
below their regret by the other evaluators. Longer waits lower it by at most the cost of one spare
at each point on which others depend, as each could hold less and pass on the same backorders. So
once a probe is too high, so are all lower levels. A probe without any waits bounds all higher ones.

METRIC is below the exact law for this reason. The backorders of a Poisson pipeline have a
log-convex likelihood ratio to the Poisson law of their mean, and so exceed it in the convex order.
Binomial shares, sums and (pipeline - stock)+ all keep the increasing convex order down the tree.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints, Ints2, Records
from evaluators.echelon.network import DEPOT
from evaluators.echelon.pipelines import METRIC, fit_pipeline, hold_stock, unfilled
from evaluators.jit.decorators import subkernel
from solvers.echelon.stock_point import (
    USELESS,
    Subproblem,
    best_level,
    least_value,
    marginal_cost,
    stock_cost,
    value_at,
)

STEP = np.dtype(
    [
        # Its stock point, the step above it, the first step that does not depend on it, its depth.
        ("part", np.int64), ("site", np.int64), ("parent", np.int64), ("after", np.int64),
        ("depth", np.int64),
        # Levels are tried from `start` upwards, and then downwards. `own` is the point's regret.
        ("start", np.int64), ("level", np.int64), ("own", float), ("own_at_start", float),
        # The cutoff on the subtree's regret, its regret so far at this level, the child that is
        # being searched, and whether any level has met the cutoff.
        ("allowed", float), ("spent", float), ("child", np.int64), ("found", bool),
        # The best level so far, the last that was probed, and by how much a probe may be too high.
        ("centre", np.int64), ("probed", np.int64), ("rounding", float),
        # A probe's bound on the regret below; whether this step probes, or lies inside a probe.
        ("least_below", float), ("is_probing", bool), ("is_relaxed", bool),
    ],
    align=True,
)  # fmt: skip
Step = Any
NOT_BEGUN = -1
ANY_LEVEL, NEAR = 10**9, 1
EVERY, USEFUL, PROMISING = range(3)
"""Which levels to try: all, those whose last spare saves something, or those that may be best."""


class SearchTree(NamedTuple):
    """The steps of one family's search. All families of a block use it in turn."""

    site_end: Ints
    """By site, the first later site that it does not supply, even through others."""
    steps: Annotated[Records, STEP]
    best: Ints2
    """By depth and step: the best levels found below the step that is open at that depth."""
    work: Floats
    """One number: the work that is left, counted in evaluations of a stock point."""

    @classmethod
    def over(cls, supplier: Ints, parts: int) -> "SearchTree":
        """A tree over these sites that is large enough for a family of so many parts."""
        end, depth = np.arange(1, len(supplier) + 1), np.ones(len(supplier), np.int64)
        for site in range(len(supplier) - 1, DEPOT, -1):
            end[supplier[site]] = max(end[supplier[site]], end[site])
            depth[supplier[site]] = max(depth[supplier[site]], depth[site] + 1)
        steps = np.zeros(parts * len(supplier), STEP)
        return cls(end, steps, np.zeros((parts * depth[DEPOT], len(steps)), np.int64), np.zeros(1))


@subkernel
def order_steps(problem: Subproblem, tree: SearchTree, first: int, stop: int) -> None:
    """Set up the steps of these parts. A site's first step is its number times their count."""
    count, supplier, steps = stop - first, problem.net.supplier, tree.steps
    for site in range(len(supplier)):
        for place in range(count):
            index = site * count + place
            step = steps[index]
            step.part, step.site, step.after = stop - 1 - place, site, tree.site_end[site] * count
            step.parent = index - 1 if place else (supplier[site] + 1) * count - 1
            step.depth, step.rounding = steps[step.parent].depth + 1 if index else 0, 0.0
    for index in range(count * len(supplier) - 1, 0, -1):
        step = steps[index]
        if step.after > index + 1:
            spare = max(problem.nodes[step.part, step.site].unit_cost, 0.0)
            steps[step.parent].rounding += step.rounding + spare


@subkernel
def least_regret(
    problem: Subproblem, tree: SearchTree, root: int, allowed: float, reach: int
) -> float:
    """The least regret of the root and the steps below it. Their levels are left in `tree.best`.

    It is infinite if it exceeds `allowed`, or if the work runs out. A point on which others depend
    is tried only within `reach` of its hint, or of the best level since.
    """
    steps, best, index, is_new, regret = tree.steps, tree.best, root, True, 0.0
    while True:
        step = steps[index]
        node, point = problem.nodes[step.part, step.site], problem.net.points[step.part, step.site]
        is_done = False
        if is_new:
            tree.work[0] -= 1 + (point.last - point.first) / 50
            if tree.work[0] < 0:
                return math.inf
            above = steps[step.parent]
            step.is_relaxed = index != root and (above.is_relaxed or above.is_probing)
            evaluator = METRIC if step.is_relaxed else problem.evaluators[step.part]
            fit_pipeline(problem.net, step.part, step.site, evaluator)
            step.allowed = allowed
            begin_step(step, min(max(node.hint, node.min_stock), node.max_stock))
        else:
            most = step.allowed + step.rounding * (step.is_probing and step.level < step.start)
            step.spent, step.child = step.spent + regret, steps[step.child].after
            if step.spent <= most and step.child < step.after:
                index, allowed, is_new = step.child, most - step.spent, True
                continue
            if step.is_probing:
                step.is_probing, is_done = False, step.spent > most and step.level < step.start
                step.least_below = min(step.spent, most)
                hold_stock(point, problem.net.laws, step.level)
            elif _is_better(step):
                step.allowed, step.found, step.centre = step.spent, True, step.level
                best[step.depth, index] = step.level
                node.hint = node.hint if step.is_relaxed else step.level
                for below in range(index + 1, step.after):
                    best[step.depth, below] = best[step.depth + 1, below]
            elif _is_time_to_probe(step, node.min_stock):
                step.is_probing, step.spent, step.child = True, 0.0, index + 1
                allowed = step.allowed + step.rounding * (step.level < step.start)
                hold_stock(
                    point, problem.net.laws, step.level if step.level < step.start else ANY_LEVEL
                )
                index, is_new = index + 1, True
                continue
        if step.after == index + 1:
            best[step.depth, index], value = best_level(
                problem, step.part, step.site, step.is_relaxed
            )
            regret = value - least_value(node, point)
            regret = regret if regret <= allowed else math.inf
        elif not is_done and next_level(problem, step, reach, PROMISING):
            step.spent, step.child = step.own, index + 1
            index, allowed, is_new = index + 1, step.allowed - step.own, True
            continue
        else:
            regret = step.allowed if step.found else math.inf
        if index == root:
            return regret
        index, is_new = step.parent, False


@subkernel
def begin_step(step: Step, level: int) -> None:
    step.start = step.centre = step.probed = level
    step.level, step.found, step.is_probing, step.least_below = NOT_BEGUN, False, False, 0.0


@subkernel
def _is_better(step: Step) -> bool:
    """Whether the step's level beats the best so far. The lowest level wins a tie."""
    wins_a_tie = not step.found or step.level < step.start
    return bool(step.spent < step.allowed or (step.spent == step.allowed and wins_a_tie))


@subkernel
def _is_time_to_probe(step: Step, min_stock: int) -> bool:
    """A step probes once on the way up, and at ever longer intervals on the way down."""
    if step.level >= step.start:
        return bool(step.level == step.centre + 2 and step.rounding > 0 and not step.least_below)
    last = min(step.probed, step.centre)
    if step.level < min_stock + 3 or last - step.level < 3 + (step.centre - last) // 3:
        return False
    step.probed = step.level
    return True


@subkernel
def next_level(problem: Subproblem, step: Step, reach: int, tried: int) -> bool:
    """Move the step to its next level whose own regret is allowed. Returns whether there is one."""
    node, point = problem.nodes[step.part, step.site], problem.net.points[step.part, step.site]
    while True:
        level, above = step.level - 1, step.own
        if step.level == NOT_BEGUN:
            level = step.start
        elif step.level >= step.start:
            level = _level_above(problem, step, tried)
            if level > min(node.max_stock, step.centre + reach):
                level, above = step.start - 1, step.own_at_start
        if level < max(node.min_stock, step.centre - reach):
            return False
        own = value_at(problem, step.part, step.site, level, step.is_relaxed)
        step.level, step.own = (
            level,
            own + node.wait_slope * point.backorders - least_value(node, point),
        )
        if level == step.start:
            step.own_at_start = step.own
        if step.own <= step.allowed:
            return True
        if level < step.start and step.own > above and node.unfilled_cost == 0:
            return False


@subkernel
def _level_above(problem: Subproblem, step: Step, tried: int) -> int:
    """The next higher level that may be of use, or `ANY_LEVEL` if there is none."""
    node, point = problem.nodes[step.part, step.site], problem.net.points[step.part, step.site]
    level, cost = step.level + 1, marginal_cost(node, step.level + 1)
    missed = (
        unfilled(point, problem.net.laws, step.level)
        if node.unfilled_cost + node.min_fill_rate > 0
        else 0.0
    )
    is_useless = tried != EVERY and point.backorders + missed < USELESS
    if cost < 0:
        end = node.max_stock if node.unit_cost < 0 else node.owned
        return int(max(level, end) if is_useless else level)
    if (
        is_useless
        or stock_cost(node, level) - least_value(node, point) + step.least_below > step.allowed
    ):
        return ANY_LEVEL
    most_gained = (
        node.max_slope * (point.backorders + point.pairs / 2) + node.unfilled_cost * missed
    )
    return ANY_LEVEL if tried == PROMISING and most_gained < cost else int(level)


@subkernel
def take_best(problem: Subproblem, tree: SearchTree, root: int, stock: Ints) -> None:
    """Copy into `stock` the levels that the last search from this root found."""
    for index in range(root, tree.steps[root].after):
        step = tree.steps[index]
        level = tree.best[tree.steps[root].depth, index]
        stock[step.part, step.site] = problem.nodes[step.part, step.site].hint = level


@subkernel
def search_part(
    problem: Subproblem, tree: SearchTree, part: int, site: int, work: float, stock: Ints
) -> bool:
    """Find one part's best stock at a site and below, given the stock of all that it waits for.

    Returns whether the work sufficed. If it did not, the result is a local optimum near `stock`.
    """
    order_steps(problem, tree, part, part + 1)
    tree.work[0] = work
    least_regret(problem, tree, site, math.inf, ANY_LEVEL)
    is_whole = tree.work[0] >= 0
    if not is_whole:
        for each in range(site, tree.site_end[site]):
            problem.nodes[part, each].hint = stock[part, each]
        tree.work[0] = math.inf
        least_regret(problem, tree, site, math.inf, NEAR)
    take_best(problem, tree, site, stock)
    return bool(is_whole)


@subkernel
def held_value(problem: Subproblem, part: int, site: int, stop: int, stock: Ints) -> float:
    """Evaluate a part's stock at the sites from this one up to `stop`, and return its value."""
    value = 0.0
    for each in range(site, stop):
        fit_pipeline(problem.net, part, each, problem.evaluators[part])
        value += value_at(problem, part, each, stock[part, each], False)
    return value


@subkernel
def subtree_value(
    problem: Subproblem, tree: SearchTree, first: int, stop: int, site: int, stock: Ints
) -> float:
    """Evaluate the stock of the parts from `first` up to `stop` at a site and below it."""
    value = 0.0
    for part in range(stop - 1, first - 1, -1):
        value += held_value(problem, part, site, tree.site_end[site], stock)
    return value

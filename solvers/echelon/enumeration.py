"""Enumerates a family's allowed stocks whose value is at most a slack above that of a given stock.

The steps are those of the nested search. A level is taken only if the best stock below it is within
the slack, so every branch ends in a stock that is listed. Where a part's total is constrained,
`total_tables.py` also prunes the branches that cannot reach an allowed total.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints, Ints2, Records
from evaluators.echelon.network import DEPOT
from evaluators.echelon.pipelines import fit_pipeline, hold_stock
from evaluators.jit.decorators import kernel, subkernel
from evaluators.jit.references import by_reference
from solvers.echelon.nested_search import (
    ANY_LEVEL,
    EVERY,
    STEP,
    SearchTree,
    begin_step,
    held_value,
    least_regret,
    next_level,
    order_steps,
)
from solvers.echelon.part_rules import TotalRules, allows_total
from solvers.echelon.stock_point import (
    USELESS,
    Subproblem,
    least_value,
    misses_fill_rate,
    prepare_bounds,
)
from solvers.echelon.total_tables import (
    TotalTables,
    can_reach_total,
    clear_tables,
    enter_level,
    reset_tables,
)

TRAIL = np.dtype(
    [
        # The least regret of the step's subtree, and of any stock with the levels fixed so far.
        ("need", float), ("regret", float),
        # In `_list_best_splits`: the change in backorders that its next unit makes.
        ("rise", float),
    ]
)  # fmt: skip
STATE = np.dtype(
    [("count", np.int64), ("allowed", float), ("tabled_part", np.int64), ("margin", float)]
)
_NO_PART = -1


class StockList(NamedTuple):
    steps: Annotated[Records, STEP]
    trail: Annotated[Records, TRAIL]
    """One record for each step, and one for the end."""
    found: Ints2
    """The decisions. When they fill this array, the worse half goes and the cutoff falls."""
    regrets: Floats
    state: Annotated[Records, STATE]
    """One record: the number found; the cutoff on the regret; the part whose total is tabled, if
    any; and by how much a stock must beat the last, where only the best is wanted."""
    tables: TotalTables
    rules: TotalRules

    @classmethod
    def empty(
        cls, tree: SearchTree, rows: int, width: int, rules: TotalRules, most: int
    ) -> "StockList":
        trail, found = np.zeros(len(tree.steps) + 1, TRAIL), np.zeros((rows, width), np.int64)
        state, tables = np.zeros(1, STATE), TotalTables.of(len(tree.steps), most)
        return cls(tree.steps.copy(), trail, found, np.zeros(rows), state, tables, rules)


@kernel
def list_stocks(
    problem: Subproblem, tree: SearchTree, listing: StockList, family: Ints, span: Ints,
    stock: Ints2, slack: float, tried: int, by_total: bool, only_best: bool,
) -> float:  # fmt: skip
    """List the stocks of the parts in the span. Returns the slack up to which none is missing.

    That is minus infinity if the work runs out, or if too many stocks tie. With `by_total`, only
    the best split of each total over the bases is listed, which suits one installed part whose
    backorders count alike everywhere. With `only_best`, each stock replaces the last.
    """
    problem, tree, listing = by_reference(problem), by_reference(tree), by_reference(listing)
    steps, trail, state, sites = listing.steps, listing.trail, listing.state[0], stock.shape[1]
    prepare_bounds(problem, family[0], family[1])
    given = 0.0
    for part in range(family[1] - 1, span[0] - 1, -1):
        value = held_value(problem, part, DEPOT, sites, stock)
        for site in range(sites if part < span[1] else 0):
            node, point = problem.nodes[part, site], problem.net.points[part, site]
            value += node.wait_slope * point.backorders - least_value(node, point)
            value += node.rebate * (stock[part, site] - node.owned)
        given += value if part < span[1] else 0.0
    order_steps(problem, tree, span[0], span[1])
    count = (span[1] - span[0]) * sites
    for index in range(count):
        steps[index] = tree.steps[index]
    steps[0].start, trail[0].need, trail[0].regret = stock[span[1] - 1, DEPOT], 0.0, 0.0
    state.count, state.allowed = 0, given + slack
    state.margin = 1e-12 * abs(given) + 1e-300 if only_best else 0.0
    state.tabled_part = _NO_PART if by_total else _hardest_total(problem, listing.rules, span)
    reset_tables(listing.tables, count)
    index, is_new = 0, True
    while index >= 0 and state.allowed > -math.inf:
        if index == count:
            is_allowed = _record(problem, listing, family, count, stock, trail[count].regret)
            if by_total:
                _list_best_splits(problem, listing, family, count, stock, is_allowed)
            is_new = False
        else:
            is_new = _advance(problem, tree, listing, index, is_new, tried, by_total)
        index += 1 if is_new else -1
        if tree.work[0] < 0:
            return -math.inf
    return float(state.allowed - given)


@subkernel
def _hardest_total(problem: Subproblem, rules: TotalRules, span: Ints) -> int:
    """The part whose total is tabled: of those with a constraint on it, the dearest to round."""
    hardest, most = _NO_PART, -1.0
    for part in range(span[0], span[1]):
        node, rule = problem.nodes[part, DEPOT], rules[part]
        stake = (
            node.rebate * rule.owned
            + rule.is_restricted * abs(node.unit_cost) * rule.smallest_order
        )
        if (stake > 0 or rule.is_restricted) and stake > most:
            hardest, most = part, stake
    return hardest


@subkernel
def _advance(
    problem: Subproblem, tree: SearchTree, listing: StockList, index: int, is_new: bool, tried: int,
    by_total: bool,
) -> bool:  # fmt: skip
    """Move the step to its next level that leads to a listed stock; False if there is none."""
    step, trail, state = listing.steps[index], listing.trail, listing.state[0]
    tree.work[0] -= 1
    if is_new:
        fit_pipeline(problem.net, step.part, step.site, problem.evaluators[step.part])
        begin_step(step, step.start)
        step.is_relaxed = False
    elif state.tabled_part != _NO_PART:
        enter_level(listing.tables, index, trail[index + 1].regret - trail[index].regret)
    step.allowed = trail[index].need + state.allowed - trail[index].regret
    reach = 0 if by_total and step.after == index + 1 else ANY_LEVEL
    if step.site == DEPOT and listing.rules[step.part].smallest_order > 1:
        tried = EVERY  # The depot takes the rest of an order.
    while next_level(problem, step, reach, tried) and tree.work[0] >= 0:
        spent, child = step.own, index + 1
        if state.tabled_part != _NO_PART and listing.rules[state.tabled_part].is_restricted:
            later = listing.tables.steps[index + 1]
            tree.work[0] -= (10 + max(later.last - later.first, 0)) / 50
        while child < step.after and spent <= step.allowed:
            below = listing.steps[child]
            trail[child].need = least_regret(problem, tree, child, step.allowed - spent, ANY_LEVEL)
            below.start = tree.best[below.depth, child]
            spent, child = spent + trail[child].need, below.after
        if spent <= step.allowed:
            trail[index + 1].regret = trail[index].regret + spent - trail[index].need
            if state.tabled_part == _NO_PART or _may_reach_total(problem, listing, index):
                return True
            enter_level(listing.tables, index, spent - trail[index].need)
    listing.tables.steps[index].is_tabled = True
    return False


@subkernel
def _may_reach_total(problem: Subproblem, listing: StockList, index: int) -> bool:
    """Whether the step's new level may lead to an allowed total of the tabled part."""
    step, tables, state = listing.steps[index], listing.tables, listing.state[0]
    clear_tables(tables, index + 1, step.after)
    held = step.level if step.part == state.tabled_part else 0
    tables.steps[index + 1].before = tables.steps[index].before + held
    rebate, left = (
        problem.nodes[state.tabled_part, DEPOT].rebate,
        state.allowed - listing.trail[index + 1].regret,
    )
    return can_reach_total(tables, index + 1, listing.rules[state.tabled_part], rebate, left)


@subkernel
def _record(
    problem: Subproblem, listing: StockList, family: Ints, count: int, stock: Ints, regret: float
) -> bool:
    """List the steps' stock if it meets the cutoff. Returns whether its totals are allowed."""
    state, sites = listing.state[0], stock.shape[1]
    row = listing.found[state.count]
    for place in range(len(row)):
        part = family[0] + place // sites
        row[place] = stock[part, place % sites] if part < family[1] else 0
    for index in range(count):
        step = listing.steps[index]
        row[(step.part - family[0]) * sites + step.site] = step.level
    for index in range(count // sites):
        part, total = listing.steps[index].part, 0
        for site in range(sites):
            total += row[(part - family[0]) * sites + site]
        if not allows_total(listing.rules[part], total):
            return False
        regret += problem.nodes[part, DEPOT].rebate * (total - listing.rules[part].owned)
    if regret <= state.allowed and state.margin:
        for place in range(len(row)):
            listing.found[0, place] = row[place]
        state.count, state.allowed = 1, regret - state.margin
    elif regret <= state.allowed:
        listing.regrets[state.count] = regret
        state.count += 1
    if state.count == len(listing.found):
        _keep_half(listing)
    return True


@subkernel
def _keep_half(listing: StockList) -> None:
    """Lower the cutoff until half the list is free, or to minus infinity if ties prevent that."""
    state, regrets, least, most = listing.state[0], listing.regrets, math.inf, -math.inf
    for regret in regrets:
        least, most = min(least, regret), max(most, regret)
    for _ in range(200):
        kept, most = 0, least + 0.8 * (most - least)
        for regret in regrets:
            kept += regret <= most
        if 2 * kept <= len(regrets):
            state.count, state.allowed = 0, most
            for row in range(len(regrets)):
                for place in range(listing.found.shape[1]):
                    listing.found[state.count, place] = listing.found[row, place]
                regrets[state.count] = regrets[row]
                state.count += regrets[row] <= most
            return
    state.count, state.allowed = len(regrets) - 1, -math.inf


@subkernel
def _list_best_splits(
    problem: Subproblem,
    listing: StockList,
    family: Ints,
    count: int,
    stock: Ints,
    starts_allowed: bool,
) -> None:
    """List the best split of each total over the bases, by marginal analysis from the best stock.

    That is exact, as the bases' backorders are convex and separable. It ranks by backorders and not
    by value, since all values tie where backorders have a dual of 0.
    """
    steps, trail = listing.steps, listing.trail
    for change in (1, -1):
        regret, is_allowed = trail[count].regret, starts_allowed
        for index in range(count):
            is_base = steps[index].after == index + 1
            trail[index].rise = (
                _backorder_change(problem, listing, index, change) if is_base else math.inf
            )
        while True:
            chosen = 0
            for index in range(count):
                if trail[index].rise < trail[chosen].rise:
                    chosen = index
            node, rise = problem.nodes[steps[chosen].part, steps[chosen].site], trail[chosen].rise
            regret += change * node.unit_cost + node.backorder_cost * rise
            is_useless = rise == math.inf or (change > 0 and rise > -USELESS and is_allowed)
            if is_useless or regret > listing.state[0].allowed:
                break
            steps[chosen].level += change
            trail[chosen].rise = _backorder_change(problem, listing, chosen, change)
            is_allowed = _record(problem, listing, family, count, stock, regret)
        for index in range(count):
            if steps[index].after == index + 1:
                steps[index].level = steps[index].start


@subkernel
def _backorder_change(problem: Subproblem, listing: StockList, index: int, change: int) -> float:
    step = listing.steps[index]
    node, point = problem.nodes[step.part, step.site], problem.net.points[step.part, step.site]
    if not node.min_stock <= step.level + change <= node.max_stock:
        return math.inf
    if misses_fill_rate(problem, step.part, step.site, step.level + change) > 0:
        return math.inf
    hold_stock(point, problem.net.laws, step.level + change)
    changed = point.backorders
    hold_stock(point, problem.net.laws, step.level)
    return float(changed - point.backorders)

"""All stocks of some parts of a family whose priced value is at most so much above a given one's.

Each level of a point is taken only if the best stock below it is within reach, so every branch
ends in a stock that is listed. Where owned spares must find a place, `placing.py` sees to that.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints, Ints2, Records
from evaluators.echelon.network import DEPOT
from evaluators.echelon.pipelines import hold, settle
from evaluators.jit.decorators import kernel, subkernel
from evaluators.jit.references import by_reference
from solvers.echelon.levels import USELESS, Priced, credit, misses_fill_rate, prepare
from solvers.echelon.part_rules import TotalRules, allows_total
from solvers.echelon.placing import Tails, begin_tails, can_place, forget, table_level
from solvers.echelon.tree import (
    ANY_LEVEL,
    EVERY,
    STEP,
    Walk,
    begin,
    held_value,
    lay_out,
    least_regret,
    next_level,
)

TRAIL = np.dtype(
    [
        # The least regret of a step and those below it, and of any stock that agrees up to here.
        ("need", float), ("regret", float),
        # In a walk over totals: the change in backorders with its next unit.
        ("rise", float),
    ]
)  # fmt: skip
STATE = np.dtype([("count", np.int64), ("allowed", float), ("placed", np.int64), ("margin", float)])
_NO_PART = -1


class StockList(NamedTuple):
    steps: Annotated[Records, STEP]
    trail: Annotated[Records, TRAIL]
    """By step, and one more."""
    found: Ints2
    """Decisions. When they fill it, less is allowed from then on."""
    regrets: Floats
    state: Annotated[Records, STATE]
    """One record: how many are found; the most regret that is listed; and the part whose spares
    are hardest to place, if any, with the number owned."""
    tails: Tails
    rules: TotalRules

    @classmethod
    def beside(cls, walk: Walk, rows: int, width: int, rules: TotalRules, most: int) -> "StockList":
        trail, found = np.zeros(len(walk.steps) + 1, TRAIL), np.zeros((rows, width), np.int64)
        state, tails = np.zeros(1, STATE), Tails.of(len(walk.steps), most)
        return cls(walk.steps.copy(), trail, found, np.zeros(rows), state, tails, rules)


@kernel
def list_stocks(
    priced: Priced, walk: Walk, listing: StockList, family: Ints, span: Ints, stock: Ints2,
    slack: float, tried: int, by_total: bool, only_best: bool,
) -> float:  # fmt: skip
    """Vary the parts in the span, and give the slack up to which none is missing.

    That is minus infinity if the work runs out, or if too many tie. `by_total` lists only the best
    split of each total over the bases, for one installed part whose backorders count alike at all.
    With `only_best`, each stock that is found must be better than the last, which it replaces.
    """
    priced, walk, listing = by_reference(priced), by_reference(walk), by_reference(listing)
    steps, trail, state, sites = listing.steps, listing.trail, listing.state[0], stock.shape[1]
    prepare(priced, family[0], family[1])
    given = 0.0
    for part in range(family[1] - 1, span[0] - 1, -1):
        value = held_value(priced, part, DEPOT, sites, stock)
        for site in range(sites if part < span[1] else 0):
            node, point = priced.nodes[part, site], priced.net.points[part, site]
            value += node.onward * point.short - credit(node, point)
            value += node.relief * (stock[part, site] - node.owned)
        given += value if part < span[1] else 0.0
    lay_out(priced, walk, span[0], span[1])
    count = (span[1] - span[0]) * sites
    for index in range(count):
        steps[index] = walk.steps[index]
    steps[0].start, trail[0].need, trail[0].regret = stock[span[1] - 1, DEPOT], 0.0, 0.0
    state.count, state.allowed = 0, given + slack
    state.margin = 1e-12 * abs(given) + 1e-300 if only_best else 0.0
    state.placed = _NO_PART if by_total else _hardest_total(priced, listing.rules, span)
    begin_tails(listing.tails, count)
    index, is_new = 0, True
    while index >= 0 and state.allowed > -math.inf:
        if index == count:
            is_allowed = _record(priced, listing, family, count, stock, trail[count].regret)
            if by_total:
                _walk_totals(priced, listing, family, count, stock, is_allowed)
            is_new = False
        else:
            is_new = _advance(priced, walk, listing, index, is_new, tried, by_total)
        index += 1 if is_new else -1
        if walk.work[0] < 0:
            return -math.inf
    return float(state.allowed - given)


@subkernel
def _hardest_total(priced: Priced, rules: TotalRules, span: Ints) -> int:
    """The part whose total is tabled: that with most money at stake in it, if any has a rule."""
    hardest, most = _NO_PART, -1.0
    for part in range(span[0], span[1]):
        node, rule = priced.nodes[part, DEPOT], rules[part]
        stake = node.relief * rule.owned + rule.is_restricted * abs(node.unit) * rule.smallest_order
        if (stake > 0 or rule.is_restricted) and stake > most:
            hardest, most = part, stake
    return hardest


@subkernel
def _advance(
    priced: Priced, walk: Walk, listing: StockList, index: int, is_new: bool, tried: int,
    by_total: bool,
) -> bool:  # fmt: skip
    """To the step's next level that leads to a stock within reach, if there is one."""
    step, trail, state = listing.steps[index], listing.trail, listing.state[0]
    walk.work[0] -= 1
    if is_new:
        settle(priced.net, step.part, step.site, priced.evaluators[step.part])
        begin(step, step.start)
        step.is_rough = False
    elif state.placed != _NO_PART:
        table_level(listing.tails, index, trail[index + 1].regret - trail[index].regret)
    step.allowed = trail[index].need + state.allowed - trail[index].regret
    reach = 0 if by_total and step.after == index + 1 else ANY_LEVEL
    if step.site == DEPOT and listing.rules[step.part].smallest_order > 1:
        tried = EVERY  # The depot takes the rest of an order.
    while next_level(priced, step, reach, tried) and walk.work[0] >= 0:
        spent, child = step.own, index + 1
        if state.placed != _NO_PART and listing.rules[state.placed].is_restricted:
            later = listing.tails.steps[index + 1]
            walk.work[0] -= (10 + max(later.last - later.first, 0)) / 50
        while child < step.after and spent <= step.allowed:
            below = listing.steps[child]
            trail[child].need = least_regret(priced, walk, child, step.allowed - spent, ANY_LEVEL)
            below.start = walk.best[below.depth, child]
            spent, child = spent + trail[child].need, below.after
        if spent <= step.allowed:
            trail[index + 1].regret = trail[index].regret + spent - trail[index].need
            if state.placed == _NO_PART or _leaves_a_place(priced, listing, index):
                return True
            table_level(listing.tails, index, spent - trail[index].need)
    listing.tails.steps[index].is_tabled = True
    return False


@subkernel
def _leaves_a_place(priced: Priced, listing: StockList, index: int) -> bool:
    """Whether the step's new level may lead to a stock that holds all that is owned."""
    step, tails, state = listing.steps[index], listing.tails, listing.state[0]
    forget(tails, index + 1, step.after)
    held = step.level if step.part == state.placed else 0
    tails.steps[index + 1].before = tails.steps[index].before + held
    relief, left = (
        priced.nodes[state.placed, DEPOT].relief,
        state.allowed - listing.trail[index + 1].regret,
    )
    return can_place(tails, index + 1, listing.rules[state.placed], relief, left)


@subkernel
def _record(
    priced: Priced, listing: StockList, family: Ints, count: int, stock: Ints, regret: float
) -> bool:
    """List the steps' stock if it is within reach. Returns whether its totals are allowed."""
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
        regret += priced.nodes[part, DEPOT].relief * (total - listing.rules[part].owned)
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
def _walk_totals(
    priced: Priced, listing: StockList, family: Ints, count: int, stock: Ints, starts_allowed: bool
) -> None:
    """Go away from the bases' best stock by the unit that leaves the fewest backorders.

    They are convex and separate. The priced value would tie where backorders have no price.
    """
    steps, trail = listing.steps, listing.trail
    for change in (1, -1):
        regret, is_allowed = trail[count].regret, starts_allowed
        for index in range(count):
            is_base = steps[index].after == index + 1
            trail[index].rise = _rise(priced, listing, index, change) if is_base else math.inf
        while True:
            chosen = 0
            for index in range(count):
                if trail[index].rise < trail[chosen].rise:
                    chosen = index
            node, rise = priced.nodes[steps[chosen].part, steps[chosen].site], trail[chosen].rise
            regret += change * node.unit + node.linear * rise
            is_useless = rise == math.inf or (change > 0 and rise > -USELESS and is_allowed)
            if is_useless or regret > listing.state[0].allowed:
                break
            steps[chosen].level += change
            trail[chosen].rise = _rise(priced, listing, chosen, change)
            is_allowed = _record(priced, listing, family, count, stock, regret)
        for index in range(count):
            if steps[index].after == index + 1:
                steps[index].level = steps[index].start


@subkernel
def _rise(priced: Priced, listing: StockList, index: int, change: int) -> float:
    step = listing.steps[index]
    node, point = priced.nodes[step.part, step.site], priced.net.points[step.part, step.site]
    if not node.low <= step.level + change <= node.high:
        return math.inf
    if misses_fill_rate(priced, step.part, step.site, step.level + change) > 0:
        return math.inf
    hold(point, priced.net.laws, step.level + change)
    changed = point.short
    hold(point, priced.net.laws, step.level)
    return float(changed - point.short)

"""Rules on one part, which the pricer obeys: order sizes, a cap on its total, and fill rates.

With s[j] the part's stock at site j, and b = sum of s[j] - owned what is bought of it,

    b = 0,  or  b is a multiple of the pack size and at least the minimum order,
    sum of s[j] <= max_total,
    the fill rate at site j >= min_fill_rate[j].

The nested search keeps the fill rates, but it treats the sites apart and so ignores the total.
Where its stock breaks a rule on a total, `round_totals` finds an allowed stock nearby, and an
enumeration then finds the best one.
"""

import math
from typing import Annotated, Any

import numpy as np

from evaluators.arrays import Flags, Ints, Ints2, Records
from evaluators.echelon.network import DEPOT
from evaluators.echelon.pipelines import fit_bare_pipeline, fit_pipeline, hold_stock
from evaluators.jit.decorators import kernel, subkernel
from evaluators.jit.references import by_reference
from solvers.echelon.nested_search import SearchTree, subtree_value
from solvers.echelon.stock_point import Subproblem, misses_fill_rate
from solvers.result import InfeasibleError

TOTAL_RULE = np.dtype(
    [
        # Over all sites, in units. `is_restricted`: more is ruled out than a total below `owned`.
        ("owned", np.int64), ("smallest_order", np.int64), ("pack_size", np.int64),
        ("max_total", np.int64), ("is_restricted", bool),
    ],
    align=True,
)  # fmt: skip
TotalRule = Any
TotalRules = Annotated[Records, TOTAL_RULE]
"""One record for each part."""


class NoAllowedStockError(InfeasibleError):
    """It is proven that no stock obeys these parts' own rules, whatever the limits are."""

    def __init__(self, parts: Ints) -> None:
        super().__init__()
        self.parts = parts

    def __str__(self) -> str:
        return f"No stock obeys the rules of the parts {self.parts.tolist()}, counted from 0."


@subkernel
def allows_total(rule: TotalRule, total: int) -> bool:
    bought = total - rule.owned
    is_order = bought >= rule.smallest_order and bought % rule.pack_size == 0
    return bool(total <= rule.max_total and (bought == 0 or is_order))


@kernel
def check_rules(
    problem: Subproblem, rules: TotalRules, spans: Ints2, decision: Ints2, obeys: Flags
) -> None:
    """Set `obeys` to whether each decision, of the family with that span, obeys all rules."""
    problem, sites = by_reference(problem), problem.nodes.shape[1]
    net = problem.net
    for row in range(len(spans)):
        first, stop, obeys[row] = spans[row, 0], spans[row, 1], True
        has_fill_rate = False
        for part in range(first, stop):
            for site in range(sites):
                has_fill_rate |= problem.nodes[part, site].min_fill_rate > 0
        for part in range(stop - 1, first - 1, -1):
            total = 0
            for site in range(sites):
                level, point = decision[row, (part - first) * sites + site], net.points[part, site]
                total += level
                if has_fill_rate:
                    fit_bare_pipeline(point, net.laws)
                    fit_pipeline(net, part, site, problem.evaluators[part])
                    hold_stock(point, net.laws, level)
                    obeys[row] &= misses_fill_rate(problem, part, site, level) <= 0
            obeys[row] &= allows_total(rules[part], total)


@kernel
def round_totals(
    problem: Subproblem, tree: SearchTree, rules: TotalRules, spans: Ints2, stock: Ints2
) -> None:
    """Bring each part's total to the allowed one below or above it, whichever has the lower value.

    Units are added or removed one at a time, each at the site where that is best. A part whose
    bounds on stock leave no way to either total keeps its stock.
    """
    problem, tree, sites = by_reference(problem), by_reference(tree), stock.shape[1]
    given, best = np.empty(sites, np.int64), np.empty(sites, np.int64)
    for family in range(len(spans)):
        first, stop = spans[family, 0], spans[family, 1]
        for part in range(first, stop):
            for site in range(sites):
                fit_bare_pipeline(problem.net.points[part, site], problem.net.laws)
        for part in range(stop - 1, first - 1, -1):
            given_total, least = 0, math.inf
            for site in range(sites):
                given[site] = best[site] = stock[part, site]
                given_total += given[site]
            for change in range(-1, -1 if allows_total(rules[part], given_total) else 2, 2):
                total = given_total
                value = subtree_value(problem, tree, first, stop, DEPOT, stock)
                while not allows_total(rules[part], total) and value < math.inf:
                    value += _move_one(problem, tree, first, part, change, stock)
                    total += change
                    if change > 0 and total > rules[part].max_total:
                        value = math.inf
                if value < math.inf:
                    value = subtree_value(problem, tree, first, stop, DEPOT, stock)
                    value += problem.nodes[part, DEPOT].rebate * total
                for site in range(sites):
                    best[site] = stock[part, site] if value < least else best[site]
                    stock[part, site] = given[site]
                least = min(least, value)
            for site in range(sites):
                stock[part, site] = best[site]


@subkernel
def _move_one(
    problem: Subproblem, tree: SearchTree, first: int, part: int, change: int, stock: Ints
) -> float:
    """Change the part's stock by one unit at the best site. Returns the rise in value, which is
    infinite if no site can take the change."""
    least, chosen = math.inf, -1
    for site in range(stock.shape[1]):
        node = problem.nodes[part, site]
        if node.min_stock <= stock[part, site] + change <= node.max_stock:
            stock[part, site] += change
            rise = subtree_value(problem, tree, first, part + 1, site, stock)
            stock[part, site] -= change
            rise -= subtree_value(problem, tree, first, part + 1, site, stock)
            if rise < least:
                least, chosen = rise, site
    if chosen >= 0:
        stock[part, chosen] += change
        subtree_value(problem, tree, first, part + 1, chosen, stock)
    return least

"""The pricing kernel for a block: a local search on each family, and then its nested search."""

import math

from evaluators.arrays import Flags, Floats, Ints, Ints2
from evaluators.echelon.network import DEPOT
from evaluators.jit.decorators import kernel, subkernel
from evaluators.jit.references import by_reference
from solvers.echelon.nested_search import (
    ANY_LEVEL,
    SearchTree,
    held_value,
    least_regret,
    order_steps,
    search_part,
    subtree_value,
    take_best,
)
from solvers.echelon.stock_point import Subproblem, prepare_bounds

_NOISE = 1e-10
_INNER_WORK = 300.0
"""The work per site for reoptimising an installed part after each change in a sub-part."""


@kernel
def search_families(
    problem: Subproblem, tree: SearchTree, spans: Ints2, work: Floats, installed: Flags,
    touched: Flags, stock: Ints2, bound: Floats,
) -> None:  # fmt: skip
    """Put each family's best stock into `stock`, or a local optimum where its `work` runs out.

    `spans` has each family's first part and the first after it. A family's `bound` becomes infinite
    if its stock is proven best, and else a weak lower bound. `touched` is scratch, by part.
    """
    problem, tree = by_reference(problem), by_reference(tree)
    for family in range(len(spans)):
        first, stop = spans[family, 0], spans[family, 1]
        least = prepare_bounds(problem, first, stop)
        if stop == first + 1:
            is_best = search_part(problem, tree, first, DEPOT, work[family], stock)
        else:
            value = _descend(problem, tree, first, stop, installed, touched, stock)
            is_best = work[family] > 0
            if is_best:
                order_steps(problem, tree, first, stop)
                tree.work[0] = work[family]
                regret = least_regret(problem, tree, 0, value - least, ANY_LEVEL)
                is_best = tree.work[0] >= 0
                if regret < math.inf or (not is_best and tree.steps[0].found):
                    take_best(problem, tree, 0, stock)
        bound[family] = math.inf if is_best else least


@kernel
def held_values(
    problem: Subproblem, tree: SearchTree, spans: Ints2, stock: Ints2, values: Floats
) -> None:
    problem, tree = by_reference(problem), by_reference(tree)
    for family in range(len(spans)):
        first, stop = spans[family, 0], spans[family, 1]
        prepare_bounds(problem, first, stop)
        values[family] = subtree_value(problem, tree, first, stop, DEPOT, stock)


@subkernel
def _descend(
    problem: Subproblem, tree: SearchTree, first: int, stop: int, installed: Flags, touched: Flags,
    stock: Ints,
) -> float:  # fmt: skip
    """Add and remove single sub-parts while that pays, reoptimising the installed parts."""
    net, sites, improved = problem.net, stock.shape[1], True
    while True:
        for part in range(first, stop):
            touched[part] = True
        total = _restock(problem, tree, first, stop, DEPOT, installed, touched, stock)
        if not improved:
            return total
        improved = False
        for part in range(stop - 1, first, -1):
            for outer in range(stop - 1, first - 1, -1):
                touched[outer] = outer == part
                for entry in range(net.inner_start[outer], net.inner_start[outer + 1]):
                    touched[outer] |= touched[net.inner[entry]]
            for site in range(0 if installed[part] else sites):
                node = problem.nodes[part, site]
                if node.min_stock == node.max_stock:
                    continue
                value = _restock(problem, tree, first, part + 1, site, installed, touched, stock)
                before = stock[part, site]
                for change in (1, -1):
                    while node.min_stock <= stock[part, site] + change <= node.max_stock:
                        stock[part, site] += change
                        new = _restock(
                            problem, tree, first, part + 1, site, installed, touched, stock
                        )
                        if not new < value - _NOISE * abs(value):
                            stock[part, site] -= change
                            break
                        value, improved = new, True
                    if stock[part, site] != before:
                        break
                node.hint = stock[part, site]
                _restock(problem, tree, first, part + 1, site, installed, touched, stock)


@subkernel
def _restock(
    problem: Subproblem, tree: SearchTree, first: int, stop: int, site: int, installed: Flags,
    touched: Flags, stock: Ints,
) -> float:  # fmt: skip
    """Reoptimise the touched installed parts at a site and below. Returns the value of all touched
    parts there."""
    value, end = 0.0, tree.site_end[site]
    for part in range(stop - 1, first - 1, -1):
        if touched[part]:
            if installed[part]:
                search_part(problem, tree, part, site, _INNER_WORK * (end - site), stock)
            value += held_value(problem, part, site, end, stock)
    return value

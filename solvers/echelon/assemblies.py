"""The stock of assemblies and their sub-parts at given prices: a good one, the best, or a bound."""

import math

from evaluators.arrays import Flags, Floats, Ints, Ints2
from evaluators.echelon.network import DEPOT
from evaluators.jit.decorators import kernel, subkernel
from evaluators.jit.references import by_reference
from solvers.echelon.levels import Priced, prepare
from solvers.echelon.tree import (
    ANY_LEVEL,
    Walk,
    held_value,
    lay_out,
    least_regret,
    restock,
    stock_alone,
)

_NOISE = 1e-10
_INNER_WORK = 300.0
"""Per site, of stocking an installed part anew after each change in a sub-part."""


@kernel
def stock_families(
    priced: Priced, walk: Walk, spans: Ints2, work: Floats, installed: Flags, touched: Flags,
    stock: Ints2, floor: Floats,
) -> None:  # fmt: skip
    """Each family's best stock, by a search with so much work, and by descent where that fails.

    `spans` has each one's first part and the first after it. Its `floor` is infinite if the stock
    is proven best, and else a weak bound. `touched` is room for a flag per part.
    """
    priced, walk = by_reference(priced), by_reference(walk)
    for family in range(len(spans)):
        first, stop = spans[family, 0], spans[family, 1]
        least = prepare(priced, first, stop)
        if stop == first + 1:
            is_best = stock_alone(priced, walk, first, DEPOT, work[family], stock)
        else:
            value = _descend(priced, walk, first, stop, installed, touched, stock)
            is_best = work[family] > 0
            if is_best:
                lay_out(priced, walk, first, stop)
                walk.work[0] = work[family]
                regret = least_regret(priced, walk, 0, value - least, ANY_LEVEL)
                is_best = walk.work[0] >= 0
                if regret < math.inf or (not is_best and walk.steps[0].found):
                    restock(priced, walk, 0, stock)
        floor[family] = math.inf if is_best else least


@kernel
def held_values(priced: Priced, spans: Ints2, stock: Ints2, values: Floats) -> None:
    for family in range(len(spans)):
        prepare(priced, spans[family, 0], spans[family, 1])
        for part in range(spans[family, 1] - 1, spans[family, 0] - 1, -1):
            values[family] += held_value(priced, part, DEPOT, stock.shape[1], stock)


@subkernel
def _descend(
    priced: Priced, walk: Walk, first: int, stop: int, installed: Flags, touched: Flags, stock: Ints
) -> float:
    """Add and remove single sub-parts while that pays, with the installed parts at their best."""
    net, sites, improved = priced.net, stock.shape[1], True
    while True:
        for part in range(first, stop):
            touched[part] = True
        total = _renewed(priced, walk, first, stop, DEPOT, installed, touched, stock)
        if not improved:
            return total
        improved = False
        for part in range(stop - 1, first, -1):
            for outer in range(stop - 1, first - 1, -1):
                touched[outer] = outer == part
                for entry in range(net.inner_start[outer], net.inner_start[outer + 1]):
                    touched[outer] |= touched[net.inner[entry]]
            for site in range(0 if installed[part] else sites):
                node = priced.nodes[part, site]
                if node.low == node.high:
                    continue
                value = _renewed(priced, walk, first, part + 1, site, installed, touched, stock)
                before = stock[part, site]
                for change in (1, -1):
                    while node.low <= stock[part, site] + change <= node.high:
                        stock[part, site] += change
                        new = _renewed(
                            priced, walk, first, part + 1, site, installed, touched, stock
                        )
                        if not new < value - _NOISE * abs(value):
                            stock[part, site] -= change
                            break
                        value, improved = new, True
                    if stock[part, site] != before:
                        break
                node.hint = stock[part, site]
                _renewed(priced, walk, first, part + 1, site, installed, touched, stock)


@subkernel
def _renewed(
    priced: Priced, walk: Walk, first: int, stop: int, site: int, installed: Flags, touched: Flags,
    stock: Ints,
) -> float:  # fmt: skip
    """The value of the touched parts at a site and below, with the installed ones stocked anew."""
    value, end = 0.0, walk.site_end[site]
    for part in range(stop - 1, first - 1, -1):
        if touched[part]:
            if installed[part]:
                stock_alone(priced, walk, part, site, _INNER_WORK * (end - site), stock)
            value += held_value(priced, part, site, end, stock)
    return value

"""The LP of one node of the branch and bound, by a dual simplex method.

    maximise    margin
    subject to  the sum of load[r, j] x[j]  +  c[r] margin  +  slack[r]  =  capacity[r]
                the sum of x[j] over a part's open options  =  1    for each part
                x, slack  >=  0

The last row r is the cost, with c[r] = `COST_MARGIN`; for the limits c[r] is 1. A negative margin
shows that no mix fits. Each part has a key option, whose x is what its others leave of 1, so the
basis has only a row per limit (Dantzig and Van Slyke, "Generalized Upper Bounding Techniques").
The search trusts none of this: it takes only the duals, and works out the margin anew.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Ints2
from evaluators.jit.decorators import kernel, subkernel

MARGIN, SLACK, ARTIFICIAL, OPTION, EXCLUDED = range(5)
"""What a basis entry is. An artificial slack and an option that was branched away must leave."""
KIND, WHICH, KEY = range(3)
"""The columns of the basis: `WHICH` is a row or an option, whose loads count less its `KEY`'s."""

COST_MARGIN = 1e-3
"""The share of the common margin that the cost must leave too, so that the LP is always bounded."""
MOST_PIVOTS = 60


class Columns(NamedTuple):
    """The knapsack with each option's cost as its last load."""

    part: Ints
    rows: Ints2
    load: Floats2


class Node(NamedTuple):
    """The options that are still open, part by part, and the arrays that the method works in."""

    open: Ints
    start: Ints
    key: Ints
    """Per open part, a position in `open`."""
    duals: Floats
    basis: Ints2
    capacity: Floats
    weight: Floats
    """The value of each basic variable."""
    slack: Floats
    """What the keys leave of each capacity."""
    matrix: Floats2
    direction: Floats
    """In which a pivot moves the duals."""
    value: Floats
    rate: Floats
    """Per open option, its priced load, and how fast that changes in this direction."""
    step: Floats
    entering: Ints
    """Per open part, the outcome of its ratio test."""


@kernel
def restart(basis: Ints2) -> None:
    """A basis that suits any duals."""
    for entry in range(len(basis)):
        basis[entry, KIND], basis[entry, WHICH] = ARTIFICIAL, entry - 1
    basis[0, KIND] = MARGIN


@subkernel
def price(options: Columns, node: Node, parts: int, duals: Floats, value: Floats) -> None:
    """The priced load of every open option."""
    rows, load, open_, start = options.rows, options.load, node.open, node.start
    for part in range(parts):
        owner = options.part[open_[start[part]]]
        for position in range(start[part], start[part + 1]):
            total = 0.0
            for place in range(rows.shape[1]):
                total += duals[rows[owner, place]] * load[open_[position], place]
            value[position] = total


@subkernel
def shift(options: Columns, option: int, factor: float, vector: Floats) -> None:
    """Add a multiple of an option's loads to a vector over the limits."""
    for place in range(options.rows.shape[1]):
        vector[options.rows[options.part[option], place]] += factor * options.load[option, place]


@subkernel
def optimise(options: Columns, node: Node, parts: int, tiny: float) -> int:
    """Pivot until the mix is the best, or the duals show that none fits. Returns the pivots."""
    basis, duals, slack, weight = node.basis, node.duals, node.slack, node.weight
    size = len(duals)
    _choose_keys(options, node, parts)
    pivots = 0
    while pivots < MOST_PIVOTS + 4 * size - 1:
        pivots += 1
        margin = 0.0
        for row in range(size):
            margin += duals[row] * slack[row]
        if margin < -tiny:
            break
        if not _invert(options, node):
            restart(basis)
            _choose_keys(options, node, parts)
            continue
        leaving = _most_infeasible(options, node, parts, tiny)
        if leaving < 0:
            break
        sign = 1.0 if weight[leaving] < 0 else -1.0
        for row in range(size):
            node.direction[row] = sign * node.matrix[row, size + leaving]
        if not _pivot(options, node, parts, leaving, tiny):
            break
    return pivots


@subkernel
def _choose_keys(options: Columns, node: Node, parts: int) -> None:
    """Each part's cheapest option, or the key that the basis already has for it."""
    basis, value = node.basis, node.value
    price(options, node, parts, node.duals, value)
    for row in range(len(node.slack)):
        node.slack[row] = node.capacity[row]
    for part in range(parts):
        key = node.start[part]
        for position in range(key + 1, node.start[part + 1]):
            if value[position] < value[key]:
                key = position
        node.key[part] = key
    for entry in range(len(basis)):
        if basis[entry, KIND] == OPTION:
            _set_key(options, node, parts, basis[entry, KEY])
    for part in range(parts):
        shift(options, node.open[node.key[part]], -1.0, node.slack)


@subkernel
def _set_key(options: Columns, node: Node, parts: int, option: int) -> None:
    """Options are numbered part after part, so both searches can bisect or stop early."""
    low, high = 0, parts - 1
    while low < high:
        middle = (low + high + 1) // 2
        if node.open[node.start[middle]] <= option:
            low = middle
        else:
            high = middle - 1
    position = node.start[low]
    while node.open[position] != option:
        position += 1
    node.key[low] = position


@subkernel
def _invert(options: Columns, node: Node) -> bool:
    """Gauss-Jordan on the basis, one entry per row: its right half becomes the inverse, transposed.

    Also sets the weights. False if the basis is singular.
    """
    basis, matrix, size = node.basis, node.matrix, len(node.basis)
    for entry in range(size):
        for column in range(2 * size):
            matrix[entry, column] = 0.0
        matrix[entry, size + entry] = 1.0
        if basis[entry, KIND] == MARGIN:
            for row in range(size):
                matrix[entry, row] = 1.0 if row < size - 1 else COST_MARGIN
        elif basis[entry, KIND] < OPTION:
            matrix[entry, basis[entry, WHICH]] = 1.0
        else:
            shift(options, basis[entry, WHICH], 1.0, matrix[entry])
            shift(options, basis[entry, KEY], -1.0, matrix[entry])
    for column in range(size):
        best = column
        for row in range(column + 1, size):
            if abs(matrix[row, column]) > abs(matrix[best, column]):
                best = row
        if abs(matrix[best, column]) < 1e-13:
            return False
        scale = 1 / matrix[best, column]
        for other in range(column, 2 * size):
            scaled = matrix[best, other] * scale
            matrix[best, other] = matrix[column, other]
            matrix[column, other] = scaled
        for row in range(size):
            factor = matrix[row, column]
            if row != column and factor != 0:
                for other in range(column, 2 * size):
                    matrix[row, other] -= factor * matrix[column, other]
    for entry in range(size):
        total = 0.0
        for row in range(size):
            total += matrix[row, size + entry] * node.slack[row]
        node.weight[entry] = total
    return True


@subkernel
def key_weight(basis: Ints, weight: Floats, key: int) -> float:
    """What the basis leaves of a part's unit weight for its key."""
    rest = 1.0
    for entry in range(len(basis)):
        if basis[entry, KIND] == OPTION and basis[entry, KEY] == key:
            rest -= weight[entry]
    return rest


@subkernel
def swap_key(basis: Ints, entry: int) -> None:
    """Make this entry's option its part's key, and the old key the entry."""
    old, new = basis[entry, KEY], basis[entry, WHICH]
    for other in range(len(basis)):
        if basis[other, KIND] == OPTION and basis[other, KEY] == old:
            basis[other, KEY] = new
    basis[entry, WHICH] = old


@subkernel
def _most_infeasible(options: Columns, node: Node, parts: int, tiny: float) -> int:
    """The entry to leave, by the steepest edge, or -1. A key of negative weight first changes
    places with an entry of its part."""
    basis, matrix, weight, size = node.basis, node.matrix, node.weight, len(node.basis)
    for entry in range(size):
        key = basis[entry, KEY]
        if basis[entry, KIND] == OPTION and weight[entry] > 0:
            rest = key_weight(basis, weight, key)
            if rest < 0:
                for row in range(size):
                    total = 0.0
                    for other in range(size):
                        if basis[other, KIND] == OPTION and basis[other, KEY] == key:
                            total -= matrix[row, size + other]
                    matrix[row, size + entry] = total
                weight[entry] = rest
                swap_key(basis, entry)
                shift(options, key, 1.0, node.slack)
                shift(options, basis[entry, KEY], -1.0, node.slack)
                _set_key(options, node, parts, basis[entry, KEY])
    leaving, worst = -1, tiny * tiny
    for entry in range(1, size):
        kind = basis[entry, KIND]
        if weight[entry] < 0 or kind in (ARTIFICIAL, EXCLUDED):
            norm = 0.0
            for row in range(size):
                norm += matrix[row, size + entry] ** 2
            if weight[entry] ** 2 > worst * norm:
                leaving, worst = entry, weight[entry] ** 2 / norm
    return leaving


@subkernel
def _ratio_test(node: Node, part: int, least_rate: float) -> None:
    """The option that first overtakes the part's key as the duals move, and when."""
    value, rate, key = node.value, node.rate, node.key[part]
    step, entering = np.inf, -1
    for position in range(node.start[part], node.start[part + 1]):
        gain = rate[key] - rate[position]
        if gain > least_rate and value[position] - value[key] < step * gain:
            step, entering = (value[position] - value[key]) / gain, position
    node.step[part], node.entering[part] = step, entering


@subkernel
def _pivot(options: Columns, node: Node, parts: int, leaving: int, tiny: float) -> bool:
    """Move the duals for as long as the bound rises; parts outside the basis just change keys."""
    basis, duals, direction, size = node.basis, node.duals, node.direction, len(node.basis)
    length = 0.0
    for row in range(size):
        length = max(length, abs(direction[row]))
    price(options, node, parts, direction, node.rate)
    for part in range(parts):
        _ratio_test(node, part, length * tiny)
    entering_slack, slack_step = -1, np.inf
    for row in range(size):
        if direction[row] < -1e-9 * length and duals[row] < -slack_step * direction[row]:
            entering_slack, slack_step = row, -duals[row] / direction[row]

    shortfall = abs(node.weight[leaving])
    while True:
        first, step = -1, slack_step
        for part in range(parts):
            if node.step[part] < step:
                first, step = part, node.step[part]
        if first < 0:
            if entering_slack < 0:
                return False
            basis[leaving, KIND], basis[leaving, WHICH] = SLACK, entering_slack
            break
        key, entering = node.open[node.key[first]], node.open[node.entering[first]]
        shortfall -= node.rate[node.key[first]] - node.rate[node.entering[first]]
        mixed = False
        for entry in range(size):
            mixed |= basis[entry, KIND] == OPTION and basis[entry, KEY] == key
        if mixed or shortfall <= 0:
            basis[leaving, KIND], basis[leaving, WHICH], basis[leaving, KEY] = OPTION, entering, key
            break
        shift(options, key, 1.0, node.slack)
        shift(options, entering, -1.0, node.slack)
        node.key[first] = node.entering[first]
        _ratio_test(node, first, length * tiny)

    step = max(step, 0.0)
    for row in range(size):
        duals[row] = max(duals[row] + step * direction[row], 0.0)
    for position in range(node.start[parts]):
        node.value[position] += step * node.rate[position]
    return True

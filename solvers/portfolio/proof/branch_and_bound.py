"""Branch and bound on a `Knapsack`. It finds an x, one option of each part, with

    the sum of load[r, j] x[j]  <=  capacity[r]    for each limit r,
    the sum of cost[j] x[j]     <=  cutoff,

and lowers the cutoff below that x's cost, until it has proved that no such x is left. The cost is
the last row. A node is infeasible if, for some duals p >= 0 on all these rows,

    margin = p . capacity  -  the sum over parts of min over open options of p . load  <  0.

Otherwise it drops the options whose reduced cost is above the margin. `simplex` finds the duals.

It splits a part's options by cost or by load and never singles one out, so the many policies that
differ by next to nothing, which choke a general solver, stay together until they matter.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Ints2, Ints3
from evaluators.jit.decorators import kernel, subkernel
from evaluators.jit.references import by_reference
from solvers.portfolio.core import Knapsack
from solvers.portfolio.proof.simplex import (
    EXCLUDED,
    KEY,
    KIND,
    OPTION,
    WHICH,
    Columns,
    Node,
    key_weight,
    optimise,
    price,
    restart,
    shift,
    swap_key,
)

MOST_FRAMES = 4096
FIRST, LAST, PART, PLACE, ABOVE = range(5)
"""A frame's options lie from `FIRST` to `LAST` in the stack. Of `PART` it keeps those whose load
in `PLACE` is above its split, or those whose load is not."""


class Tree(NamedTuple):
    """The nodes still to be visited, depth first."""

    stack: Ints
    frames: Ints2
    split: Floats
    duals: Floats2
    basis: Ints3
    capacity: Floats2
    settled: Ints
    """Per part, its option once it has only one."""
    best: Ints
    cutoff: Floats
    """One number: only choices that cost no more than this are still sought."""


class KnapsackSearch:
    """A search that can be paused. Costs are counted from the core's."""

    def __init__(self, knapsack: Knapsack, cutoff: float, saving: float) -> None:
        """After each choice found, it seeks only those that are cheaper by `saving`."""
        parts, count, size = len(knapsack.rows), len(knapsack.cost), len(knapsack.capacity)
        self._options = Columns(
            knapsack.part,
            np.column_stack([knapsack.rows, np.full(parts, size - 1)]),
            np.column_stack([knapsack.load, knapsack.cost]),
        )
        self._saving, self._first_cutoff = saving, cutoff
        self._tiny = 1e-11 * float(np.abs(self._options.load).max(initial=0))
        self._node = Node(
            open=np.zeros(count, np.int64),
            start=np.zeros(parts + 1, np.int64),
            key=np.zeros(parts + 1, np.int64),
            duals=np.zeros(size),
            basis=np.zeros((size, 3), np.int64),
            capacity=np.zeros(size),
            weight=np.zeros(size),
            slack=np.zeros(size),
            matrix=np.zeros((size, 2 * size)),
            direction=np.zeros(size),
            value=np.zeros(count),
            rate=np.zeros(count),
            step=np.zeros(parts),
            entering=np.zeros(parts, np.int64),
        )
        tree = self._tree = Tree(
            np.empty(min(MOST_FRAMES * count, 2**24 + 2 * count), np.int64),
            np.zeros((MOST_FRAMES, 5), np.int64),
            np.zeros(MOST_FRAMES),
            np.zeros((MOST_FRAMES, size)),
            np.zeros((MOST_FRAMES, size, 3), np.int64),
            np.zeros((MOST_FRAMES, size)),
            np.full(parts, -1),
            np.full(parts, -1),
            np.array([cutoff]),
        )
        tree.stack[:count], tree.frames[0] = np.arange(count), (0, count, -1, 0, 0)
        tree.duals[0], tree.capacity[0] = np.append(knapsack.dual[:-1], 1.0), knapsack.capacity
        restart(tree.basis[0])
        self._depth = 1

    def run(self, work: int) -> int:
        """Go on for about so much work, and return how much it was."""
        self._depth, done = _explore(
            self._options, self._tree, self._node, self._depth, work, self._saving, self._tiny
        )
        return done

    @property
    def finished(self) -> bool:
        """No choice costs `cutoff` or less."""
        return self._depth == 0

    @property
    def stuck(self) -> bool:
        """The tree has outgrown its memory."""
        return self._depth < 0

    @property
    def cutoff(self) -> float:
        return float(self._tree.cutoff[0])

    @property
    def choice(self) -> Ints | None:
        return self._tree.best.copy() if self.cutoff < self._first_cutoff else None


@kernel
def _explore(
    options: Columns, tree: Tree, node: Node, depth: int, work: int, saving: float, tiny: float
) -> tuple[int, int]:
    """Returns the new depth, -1 if there is no memory for it, and the work done."""
    tree, node = by_reference(tree), by_reference(node)
    size, done = len(node.capacity), 0
    while depth > 0 and done < work:
        depth -= 1
        top = tree.frames[depth, LAST] + len(node.open)
        if depth + 2 > len(tree.frames) or top > len(tree.stack):
            return -1, done
        parts = _load(options, tree, node, depth)
        if _least_cost(options, node, parts) > node.capacity[size - 1]:
            done += node.start[parts] + size
            continue
        pivots = optimise(options, node, parts, tiny)
        pricing = node.start[parts] * (2 + options.rows.shape[1] // 3)
        done += (pivots + 2) * (pricing + 6 * size**2 + size**3 // 16)
        margin = _margin(options, node, parts)
        if margin < 0:
            continue
        cost = _round(options, tree, node, parts)
        if cost < np.inf:
            tree.cutoff[0] = cost - saving
            depth += 1  # the same node again, with the lower cutoff
        elif parts > 0:
            depth = _branch(options, tree, node, parts, depth, margin)
    return depth, done


@subkernel
def _load(options: Columns, tree: Tree, node: Node, depth: int) -> int:
    """Set the node up from a frame, and settle the parts with one option. Returns the others."""
    frame, basis, size = tree.frames[depth], node.basis, len(node.capacity)
    for row in range(size):
        node.duals[row], node.capacity[row] = tree.duals[depth, row], tree.capacity[depth, row]
        for column in range(3):
            basis[row, column] = tree.basis[depth, row, column]
    node.capacity[size - 1] += tree.cutoff[0]

    parts = count = 0
    for position in range(frame[FIRST], frame[LAST]):
        option = tree.stack[position]
        part = options.part[option]
        if part != frame[PART] or _is_kept(options, tree, depth, option):
            node.open[count] = option
            count += 1
        if position + 1 == frame[LAST] or options.part[tree.stack[position + 1]] != part:
            if count == node.start[parts] + 1:
                count -= 1
                tree.settled[part] = node.open[count]
                shift(options, node.open[count], -1.0, node.capacity)
            else:
                parts += 1
                node.start[parts] = count

    for entry in range(size):
        if (
            basis[entry, KIND] == OPTION
            and _is_kept(options, tree, depth, basis[entry, WHICH])
            and not _is_kept(options, tree, depth, basis[entry, KEY])
        ):
            swap_key(basis, entry)
    for entry in range(size):
        if basis[entry, KIND] == OPTION and not _is_kept(options, tree, depth, basis[entry, WHICH]):
            basis[entry, KIND] = EXCLUDED
    return parts


@subkernel
def _is_kept(options: Columns, tree: Tree, depth: int, option: int) -> bool:
    frames = tree.frames
    if options.part[option] != frames[depth, PART]:
        return True
    above = options.load[option, frames[depth, PLACE]] > tree.split[depth]
    return bool(above == (frames[depth, ABOVE] == 1))


@subkernel
def _least_cost(options: Columns, node: Node, parts: int) -> float:
    """Of the open options. It rules out plans that are too dear by less than the LP can tell."""
    total, last = 0.0, options.load.shape[1] - 1
    for part in range(parts):
        least = np.inf
        for position in range(node.start[part], node.start[part + 1]):
            least = min(least, options.load[node.open[position], last])
        total += least
    return total


@subkernel
def _margin(options: Columns, node: Node, parts: int) -> float:
    """The margin at the node's duals. Leaves each option's reduced cost in `node.value`."""
    value, margin = node.value, 0.0
    price(options, node, parts, node.duals, value)
    for row in range(len(node.capacity)):
        margin += node.duals[row] * node.capacity[row]
    for part in range(parts):
        least = np.inf
        for position in range(node.start[part], node.start[part + 1]):
            least = min(least, value[position])
        for position in range(node.start[part], node.start[part + 1]):
            value[position] -= least
        margin -= least
    return margin


@subkernel
def _round(options: Columns, tree: Tree, node: Node, parts: int) -> float:
    """If the keys fit, record them and return their cost; else infinity."""
    for row in range(len(node.slack)):
        if node.slack[row] < 0:
            return np.inf
    for part in range(len(tree.best)):
        tree.best[part] = tree.settled[part]
    for part in range(parts):
        option = node.open[node.key[part]]
        tree.best[options.part[option]] = option
    return float(tree.cutoff[0] - node.slack[len(node.slack) - 1])


@subkernel
def _branch(options: Columns, tree: Tree, node: Node, parts: int, depth: int, margin: float) -> int:
    """Drop the options that the margin cannot pay for, and push the two halves of the rest."""
    basis, size = node.basis, len(node.capacity)
    first = last = tree.frames[depth, LAST]
    for position in range(node.start[parts]):
        option, keep = node.open[position], node.value[position] <= margin
        if not keep and node.value[position] < margin + 1e-3:
            for entry in range(size):
                keep |= basis[entry, KIND] == OPTION and option in (
                    basis[entry, WHICH],
                    basis[entry, KEY],
                )
        if keep:
            tree.stack[last] = option
            last += 1
    part, place, split, above = _widest_mix(options, node)
    if part < 0:
        part, place, split = _any_split(options, tree.stack, first, last)
    for side in range(2 if part >= 0 else 1):
        frame = tree.frames[depth]
        frame[FIRST], frame[LAST], frame[PART], frame[PLACE] = first, last, part, place
        frame[ABOVE], tree.split[depth] = above == (side == 1), split
        for row in range(size):
            tree.duals[depth, row], tree.capacity[depth, row] = (
                node.duals[row],
                node.capacity[row],
            )
            for column in range(3):
                tree.basis[depth, row, column] = basis[row, column]
        tree.capacity[depth, size - 1] -= tree.cutoff[0]
        depth += 1
    return depth


@subkernel
def _widest_mix(options: Columns, node: Node) -> tuple[int, int, float, bool]:
    """The part and load in which the LP's mix varies most, its mean, and the likelier side."""
    basis, weight, load = node.basis, node.weight, options.load
    part, place, split, above, widest = -1, 0, 0.0, False, 0.0
    for entry in range(len(basis)):
        if basis[entry, KIND] != OPTION:
            continue
        key, option = basis[entry, KEY], basis[entry, WHICH]
        rest = key_weight(basis, weight, key)
        share = max(min(rest, weight[entry]), 1e-9)
        for column in range(load.shape[1]):
            change = load[option, column] - load[key, column]
            middle = load[key, column] + change / 2
            if share * change**2 > widest and middle < max(load[option, column], load[key, column]):
                part, place, split, widest = options.part[key], column, middle, share * change**2
                above = (change > 0) == (weight[entry] > rest)
    return part, place, split, above


@subkernel
def _any_split(options: Columns, stack: Ints, first: int, last: int) -> tuple[int, int, float]:
    """Between two options of one part that differ, for a node whose LP mixes none."""
    for position in range(first + 1, last):
        one, other = stack[position - 1], stack[position]
        for place in range(options.load.shape[1]):
            loads = options.load[one, place], options.load[other, place]
            if options.part[one] == options.part[other] and loads[0] != loads[1]:
                return options.part[one], place, min(loads)
    return -1, 0, 0.0

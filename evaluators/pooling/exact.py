"""The exact chain of outstanding orders, solved without storing its matrix.

A state is the number of orders outstanding at each stocked site. With time in resupply times,
site j loses an order at rate n[j] and gains one at the load of every site that finds j the
nearest with a spare. Demands that find no spare are lost; `blocking.pool` adds backorders.

States lie in rows. The sites with the least stock vary along a row and the others from row to
row, so most of a Gauss-Seidel sweep adds whole rows to each other, which the processor does
several numbers at a time.
"""

import math

import numpy as np

from evaluators.arrays import Floats, Ints, Ints2
from evaluators.jit.decorators import kernel, subkernel

MAX_STATES = 30_000_000
MAX_STOCKED_SITES = 21
"""The table of routed loads doubles with each stocked site. Both limits keep within 1 GB."""
MAX_LOAD = 1000.0
"""Beyond this total load, the probabilities of one chain outrun the floating-point range."""
TOLERANCE = 1e-10

_ROW_LENGTH = 32
_MAX_SWEEPS = 200_000
_NEVER_EMPTY = 1e-100
"""Sweeps end if some site is empty less often than this. Near underflow they would never settle."""


class PoolTooLargeError(Exception):
    """The exact chain of this stock is past the limits."""

    def __init__(self, stock: Ints) -> None:
        super().__init__(stock)
        self.stock = stock


def count_states(stock: Ints) -> int:
    """The number of states in the chain of this stock."""
    return math.prod((stock + 1).tolist())


def fits(stock: Ints, states: int = MAX_STATES) -> bool:
    """Whether the chain has at most so many states, and not too many stocked sites."""
    return count_states(stock) <= states and int(np.count_nonzero(stock)) <= MAX_STOCKED_SITES


def exact_empty(load: Floats, order: Ints, stock: Ints) -> Floats:
    """The probability that the first k + 1 sites that h tries are all empty, at [h, k]."""
    if not fits(stock):
        raise PoolTooLargeError(stock)
    return chain_empty(load, order, stock, np.flatnonzero(stock), TOLERANCE, 0.0)


@kernel
def chain_empty(
    load: Floats, order: Ints2, stock: Ints, inside: Ints, tolerance: float, margin: float
) -> Floats:
    """Compute `exact_empty` as if stocked sites that are not `inside` never ran out.

    With a[j](n) the load that reaches site j in the state n, the balance equations are

        P(n) (the sum over j of n[j] + a[j](n))
            = the sum over j of P(n - e[j]) a[j](n - e[j]) + P(n + e[j]) (n[j] + 1).

    Each probability is within about `tolerance` times that of some site being empty, and is lowered
    by `margin` times the same.
    """
    slot, cap = _slots(stock, inside)
    across, length = 0, 1
    while across < len(cap) and length < _ROW_LENGTH:
        length *= cap[across] + 1
        across += 1
    level, empties, steps = _row_layout(cap, across, length)
    offered, accepted = _route(load, order, stock, slot, len(cap), across, empties)
    mass = _stationary(cap, across, level, empties, steps, offered, accepted, tolerance)
    return _read_empty(order, stock, slot, across, empties, mass, margin)


@subkernel
def _slots(stock: Ints, inside: Ints) -> tuple[Ints, Ints]:
    """Number the sites in the chain by rising stock: each site's slot or -1, each slot's stock."""
    slot, cap = np.zeros(len(stock), np.int64), np.zeros(len(inside), np.int64)
    for site in range(len(stock)):
        slot[site] = -1
    for site in inside:
        rank = 0
        for other in inside:
            rank += stock[other] < stock[site] or (stock[other] == stock[site] and other < site)
        slot[site], cap[rank] = rank, stock[site]
    return slot, cap


@subkernel
def _row_layout(cap: Ints, across: int, length: int) -> tuple[Ints, Ints, Ints]:
    """Per place in a row: its orders, its empty slots as bits, and the steps that lead up to it.

    A step is (to, from, slot, orders at that slot afterwards); steps are sorted by `to`.
    """
    level, empties = np.zeros(length, np.int64), np.zeros(length, np.int64)
    steps, count = np.zeros((length * across, 4), np.int64), 0
    orders = np.zeros(across, np.int64)
    for place in range(1, length):
        _advance(orders, cap, 0)
        stride = 1
        for j in range(across):
            if orders[j] > 0:
                level[place] += orders[j]
                empties[place] |= (orders[j] == cap[j]) << j
                steps[count, 0], steps[count, 1] = place, place - stride
                steps[count, 2], steps[count, 3] = j, orders[j]
                count += 1
            stride *= cap[j] + 1
    return level, empties, steps[:count]


@subkernel
def _advance(orders: Ints, cap: Ints, first: int) -> None:
    """Turn the slots from `first` on like an odometer."""
    for j in range(first, len(orders)):
        if orders[j] < cap[j]:
            orders[j] += 1
            return
        orders[j] = 0


@subkernel
def _route(
    load: Floats, order: Ints, stock: Ints, slot: Ints, slots: int, across: int, empties: Ints
) -> tuple[Floats, Floats]:
    """The load that reaches each slot, and the load that some slot accepts.

    Both are tabled by the set of a row's empty slots and the place in the row.
    """
    sets, length = 1 << (slots - across), len(empties)
    offered, accepted = np.zeros((sets, slots, length)), np.zeros((sets, length))
    reaching, taken = np.zeros(length), np.zeros(length)
    for h in range(len(load)):
        passed = 0
        for site in order[h]:
            if stock[site] == 0:
                continue
            j = slot[site]
            if j < 0 or load[h] == 0:
                break
            within, between = passed & ((1 << across) - 1), passed >> across
            for place in range(length):
                reaching[place] = load[h] * (empties[place] & within == within)
                taken[place] = reaching[place] * (empties[place] >> j & 1 == 0)
            empty_set = between
            while empty_set < sets:  # every set that contains `between`
                for place in range(length):
                    offered[empty_set, j, place] += reaching[place]
                if (empty_set << across) >> j & 1 == 0:
                    for place in range(length):
                        accepted[empty_set, place] += taken[place]
                empty_set = (empty_set + 1) | between
            passed |= 1 << j
    return offered, accepted


@subkernel
def _stationary(
    cap: Ints,
    across: int,
    level: Ints,
    empties: Ints,
    steps: Ints,
    offered: Floats,
    accepted: Floats,
    tolerance: float,
) -> Floats:
    """Over-relaxed Gauss-Seidel; the result is summed by set of empty slots and place.

    The first sweep balances each state's inflow from below with its outflow downwards. That
    gives every total number of orders its exact mass, which later sweeps keep. The relaxation
    is fitted to the fewest sweeps: it rises with the load, and falls as the spares run short.
    """
    stride, rows, length = np.zeros(len(cap), np.int64), 1, len(level)
    spares = 0
    for j in range(len(cap)):
        spares += cap[j]
    for j in range(across, len(cap)):
        stride[j] = rows
        rows *= cap[j] + 1
    load = accepted[0, 0]
    p, mass = np.zeros((rows, length)), np.zeros(accepted.shape)
    p[0, 0] = math.exp(-min(load, MAX_LOAD) / 2)  # mid-range, so that nothing overflows
    orders, inflow, share = np.zeros(len(cap), np.int64), np.zeros(length), np.zeros(length)
    relaxation, before = 1 + 0.6 * min(load, 0.7 * spares) / (load + 2.5), np.inf
    negligible = 0.0
    for sweep in range(_MAX_SWEEPS):
        upwards, weight = (1.0, relaxation) if sweep else (0.0, 1.0)
        change = watched = 0.0
        for row in range(rows):
            empty_set = row_level = 0
            for j in range(across, len(cap)):
                row_level += orders[j]
                empty_set |= (orders[j] == cap[j]) << (j - across)
            for place in range(length):
                inflow[place] = 0.0
                leaving = row_level + level[place] + upwards * accepted[empty_set, place]
                share[place] = weight / leaving
            for j in range(across, len(cap)):
                below, above, returning = row - stride[j], row + stride[j], orders[j] + 1.0
                if orders[j] > 0:
                    for place in range(length):
                        inflow[place] += p[below, place] * offered[empty_set, j, place]
                if orders[j] < cap[j]:
                    for place in range(length):
                        inflow[place] += p[above, place] * returning
            for step in range(len(steps)):
                to, source = np.uint64(steps[step, 0]), np.uint64(steps[step, 1])
                inflow[source] += p[row, to] * steps[step, 3]
            step = 0
            for place in range(0 if row or (sweep and load > 0) else 1, length):
                entering = inflow[place]
                while step < len(steps) and steps[np.uint64(step), 0] == place:
                    source, via = steps[np.uint64(step), 1], steps[np.uint64(step), 2]
                    entering += (
                        p[row, np.uint64(source)] * offered[empty_set, np.uint64(via), place]
                    )
                    step += 1
                old = p[row, place]
                new = entering * share[place] + (1 - weight) * old
                p[row, place] = new
                if empty_set or empties[place]:
                    change += abs(new - old)
                    watched += new
            _advance(orders, cap, across)
        decay = change / before if change > before / 2 else 0.5  # changes fall geometrically
        if sweep and change <= max(tolerance * (1 - decay) / decay, 1e-14) * watched:
            break
        if sweep == 0:
            negligible = _NEVER_EMPTY * p.sum()
        elif abs(watched) < negligible:
            break
        if sweep > 3 and decay > 1:
            relaxation = 1 + (relaxation - 1) * 0.8
        before = change
    else:
        raise ArithmeticError("the chain of outstanding orders did not converge")
    for row in range(rows):
        empty_set = 0
        for j in range(across, len(cap)):
            empty_set |= (orders[j] == cap[j]) << (j - across)
        for place in range(length):
            mass[empty_set, place] += p[row, place]
        _advance(orders, cap, across)
    return mass


@subkernel
def _read_empty(
    order: Ints, stock: Ints, slot: Ints, across: int, empties: Ints, mass: Floats, margin: float
) -> Floats:
    """Sum the mass of the states in which each site's first choices are all empty."""
    sets, length = mass.shape
    for bit in range(64):  # now mass[set] is that of every set which contains it
        if 1 << bit >= sets:
            break
        for empty_set in range(sets):
            if not empty_set >> bit & 1:
                for place in range(length):
                    mass[empty_set, place] += mass[empty_set | 1 << bit, place]
    total = 0.0
    for place in range(length):
        total += mass[0, place]
    empty, some_empty = np.zeros(order.shape), 0.0
    for h in range(len(order)):
        passed, value = 0, 1.0
        for k in range(len(order)):
            site = order[h, k]
            if stock[site] > 0:
                if slot[site] < 0:
                    break
                passed |= 1 << slot[site]
                within, value = passed & ((1 << across) - 1), 0.0
                for place in range(length):
                    value += mass[passed >> across, place] * (empties[place] & within == within)
                value /= total
                if k == 0:
                    some_empty += value
            empty[h, k] = value
    for h in range(len(order)):
        for k in range(len(order)):
            if empty[h, k] < 1:
                empty[h, k] = max(empty[h, k] - margin * min(some_empty, 1.0), 0.0)
    return empty

"""Block elimination of the linear system that evaluates one expediting rule.

Subtracting the Poisson equations of levels x + 1 and x removes the gain. With U(x) the diagonal
matrix of inflows, Q the generator and m the release rate, the differences d solve

    (U(x) + (x + 1) m - Q) d(x) - U(x + 1) d(x + 1) - x m d(x - 1) = b(x),

where b(x) is the rise in the cost rate from level x to x + 1. The system is diagonally dominant
however slowly the demand states switch. Its transpose, with the right side shares U(0) at level 0,
gives P(more than x parts wait, state y). Elimination runs upwards, so a change to the rule leaves
the levels below it as they were.

Nearly all parts have two states, so each pass is also written out for two, in registers.
"""

from evaluators.arrays import Floats2
from evaluators.dual_index.tables import ELIMINATED, Chain
from evaluators.jit.decorators import subkernel


@subkernel
def eliminate(chain: Chain, levels: int) -> None:
    """Extend, to this many levels,

    inverse(x) = ((x + 1) m - Q + (I - x m inverse(x - 1)) U(x))^-1,
    entry(x) = entry(x - 1) U(x) inverse(x), from entry(-1) = shares.
    """
    work, generator, states = chain.work, chain.generator, len(chain.rates)
    inverse, inflow, entry = work.inverse, work.inflow, work.entry
    first = work.progress[ELIMINATED]
    if first >= levels:
        return
    work.progress[ELIMINATED] = levels
    if states == 2:
        g00 = g01 = g10 = g11 = 0.0
        e0, e1 = chain.shares[0], chain.shares[1]
        if first:
            g00, g01 = inverse[first - 1, 0, 0], inverse[first - 1, 0, 1]
            g10, g11 = inverse[first - 1, 1, 0], inverse[first - 1, 1, 1]
            e0, e1 = entry[first - 1, 0], entry[first - 1, 1]
        up, down = generator[0, 1], generator[1, 0]
        for x in range(first, levels):
            u0, u1, leaving = inflow[x, 0], inflow[x, 1], x * chain.release
            back0, back1 = leaving * u0, leaving * u1
            off0, off1 = up + back1 * g01, down + back0 * g10
            on0 = leaving + chain.release + up + u0 - back0 * g00
            on1 = leaving + chain.release + down + u1 - back1 * g11
            scale = 1.0 / (on0 * on1 - off0 * off1)
            g00, g01, g10, g11 = on1 * scale, off0 * scale, off1 * scale, on0 * scale
            e0, e1 = e0 * u0 * g00 + e1 * u1 * g10, e0 * u0 * g01 + e1 * u1 * g11
            inverse[x, 0, 0], inverse[x, 0, 1] = g00, g01
            inverse[x, 1, 0], inverse[x, 1, 1] = g10, g11
            entry[x, 0], entry[x, 1] = e0, e1
        return
    for x in range(first, levels):
        block, leaving = inverse[x], x * chain.release
        for y in range(states):
            for z in range(states):
                returning = leaving * inverse[x - 1, y, z] * inflow[x, z] if x else 0.0
                block[y, z] = -generator[y, z] - returning
            block[y, y] += leaving + chain.release + inflow[x, y]
        _invert(block)
        for z in range(states):
            total = 0.0
            for y in range(states):
                total += (entry[x - 1, y] if x else chain.shares[y]) * inflow[x, y] * block[y, z]
            entry[x, z] = total


@subkernel
def _invert(block: Floats2) -> None:
    """Invert in place by Gauss-Jordan. Diagonal dominance makes pivoting needless."""
    states = len(block)
    for pivot in range(states):
        scale = 1.0 / block[pivot, pivot]
        block[pivot, pivot] = 1.0
        for z in range(states):
            block[pivot, z] *= scale
        for y in range(states):
            if y != pivot:
                factor = block[y, pivot]
                block[y, pivot] = 0.0
                for z in range(states):
                    block[y, z] -= factor * block[pivot, z]


@subkernel
def substitute_upwards(
    chain: Chain,
    stock: int,
    backorder_cost: float,
    expediting_cost: float,
    first: int,
    levels: int,
) -> None:
    """d(x) = inverse(x) (b(x) + x m d(x - 1)), on top of level `first` - 1.

    b(x) = backorder_cost P(D >= stock - x) + expediting_cost (U(x) - U(x + 1)).
    """
    work, tails, states = chain.work, chain.tails, len(chain.rates)
    inverse, inflow, differences = work.inverse, work.inflow, work.differences
    if states == 2:
        d0, d1 = (differences[first - 1, 0], differences[first - 1, 1]) if first else (0.0, 0.0)
        for x in range(first, levels):
            b0 = expediting_cost * (inflow[x, 0] - inflow[x + 1, 0])
            b1 = expediting_cost * (inflow[x, 1] - inflow[x + 1, 1])
            cover = max(stock - x, 0)
            if cover < len(tails):
                b0 += backorder_cost * tails[cover, 0]
                b1 += backorder_cost * tails[cover, 1]
            b0, b1 = b0 + x * chain.release * d0, b1 + x * chain.release * d1
            d0 = inverse[x, 0, 0] * b0 + inverse[x, 0, 1] * b1
            d1 = inverse[x, 1, 0] * b0 + inverse[x, 1, 1] * b1
            differences[x, 0], differences[x, 1] = d0, d1
        return
    for x in range(first, levels):
        cover = max(stock - x, 0)
        for y in range(states):
            side = expediting_cost * (inflow[x, y] - inflow[x + 1, y])
            if cover < len(tails):
                side += backorder_cost * tails[cover, y]
            work.scratch[y] = side + x * chain.release * differences[x - 1, y] if x else side
        for y in range(states):
            total = 0.0
            for z in range(states):
                total += inverse[x, y, z] * work.scratch[z]
            differences[x, y] = total


@subkernel
def substitute_downwards(chain: Chain, first: int, last: int) -> None:
    """d(x) += inverse(x) U(x + 1) d(x + 1), from below level `last` down to `first`."""
    work, states = chain.work, len(chain.rates)
    inverse, inflow, differences = work.inverse, work.inflow, work.differences
    if states == 2:
        d0, d1 = differences[last, 0], differences[last, 1]
        for x in range(last - 1, first - 1, -1):
            b0, b1 = inflow[x + 1, 0] * d0, inflow[x + 1, 1] * d1
            d0 = differences[x, 0] + inverse[x, 0, 0] * b0 + inverse[x, 0, 1] * b1
            d1 = differences[x, 1] + inverse[x, 1, 0] * b0 + inverse[x, 1, 1] * b1
            differences[x, 0], differences[x, 1] = d0, d1
        return
    for x in range(last - 1, first - 1, -1):
        for y in range(states):
            total = differences[x, y]
            for z in range(states):
                total += inverse[x, y, z] * inflow[x + 1, z] * differences[x + 1, z]
            differences[x, y] = total


@subkernel
def substitute_transposed(chain: Chain, levels: int) -> None:
    """above(x) = entry(x) + (x + 1) m above(x + 1) inverse(x), and its sums in `excess`."""
    work, states = chain.work, len(chain.rates)
    inverse, entry, above = work.inverse, work.entry, work.above
    excess = 0.0
    if states == 2:
        z0 = z1 = 0.0
        for x in range(levels - 1, -1, -1):
            b0, b1 = (x + 1) * chain.release * z0, (x + 1) * chain.release * z1
            z0 = entry[x, 0] + b0 * inverse[x, 0, 0] + b1 * inverse[x, 1, 0]
            z1 = entry[x, 1] + b0 * inverse[x, 0, 1] + b1 * inverse[x, 1, 1]
            excess += z0 + z1
            above[x, 0], above[x, 1], work.excess[x] = z0, z1, excess
        return
    for x in range(levels - 1, -1, -1):
        for z in range(states):
            total = 0.0
            for y in range(states if x + 1 < levels else 0):
                total += above[x + 1, y] * inverse[x, y, z]
            above[x, z] = entry[x, z] + (x + 1) * chain.release * total
            excess += above[x, z]
        work.excess[x] = excess

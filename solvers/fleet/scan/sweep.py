"""Every stock under every threshold that is the same in all states.

Below its threshold a rule is that which never expedites, so all share that rule's elimination. With
m the release rate, the sum over x < threshold of a(x) w(x) is then a running sum of

    entry(x) g(x),    where g(x) = w(x) + x m inverse(x - 1) g(x - 1).

That is the whole search for a part whose demand comes in one state only.
"""

import math

from evaluators.arrays import Floats
from evaluators.dual_index.chain import set_thresholds
from evaluators.dual_index.elimination import eliminate
from evaluators.dual_index.tables import Chain
from evaluators.jit.decorators import subkernel
from solvers.fleet.scan.values import (
    MOST_WORK,
    SAME,
    OpenPart,
    ScanSpace,
    all_expedited,
    hopeless_below,
    record,
    write_steps,
)

SAMPLED = 16
"""Of a long range of stocks so many are tried first, so that most others can be skipped."""


@subkernel
def sweep(part: OpenPart, space: ScanSpace, ceiling: float) -> tuple[int, float, float]:
    """From the most stock down. Returns the policies found, the ceiling and the floor."""
    levels, pack, lowest, stock = _reached(part), part.pack_size, part.low[0], part.high[0]
    if part.only_cheapest and ceiling == math.inf and stock - lowest > SAMPLED * pack:
        for sample in range(stock, lowest - 1, -((stock - lowest) // (SAMPLED * pack)) * pack):
            _, _, least, size = _try(part, space, sample, levels, 0, -math.inf)
            ceiling = min(ceiling, least + 4 * SAME * size + 1e-300)
    count, floor, work_left, slack = 0, math.inf, MOST_WORK, 0.0
    while stock >= lowest:
        least, size = all_expedited(part, part.prices, stock)
        if levels or least < ceiling:
            count, ceiling, least, size = _try(part, space, stock, levels, count, ceiling)
        if least == math.inf:
            break
        work_left -= (levels + 1) * len(part.chain.rates)
        if work_left < 0 and count:
            work_left, slack = MOST_WORK / 16, max(4 * slack, 1e-7 * size)
        skipped = min(hopeless_below(part, stock, least - ceiling + slack), stock - lowest)
        if least >= ceiling or skipped:
            floor = min(floor, least - max(part.prices[0], 0.0) * skipped)
        stock -= skipped + pack
    return count, ceiling, floor


@subkernel
def _reached(part: OpenPart) -> int:
    """Eliminate under the highest rule. Returns the threshold from which on all are the same."""
    chain, most = part.chain, 0
    for axis in range(1, len(part.high)):
        most = max(most, part.high[axis])
    set_thresholds(chain, part.high[1:])
    eliminate(chain, most)
    for x in range(most):
        is_reached = False
        for y in range(len(chain.rates)):
            is_reached = is_reached or chain.work.entry[x, y] > SAME * chain.shares[y]
        if not is_reached:
            return x + 1
    return most


@subkernel
def _try(
    part: OpenPart, space: ScanSpace, stock: int, levels: int, count: int, ceiling: float
) -> tuple[int, float, float, float]:
    """Record this stock's policies below the ceiling. Also returns their least value, and its size.

    That value is infinite if none keeps the part's fill rate.
    """
    last = min(levels, stock) if part.up_to_stock else levels
    if part.most_unfilled < 1:
        unfilled, _ = all_expedited(part, space.unit, stock)
        write_steps(part, space.steps[1], stock, last, space.laws[2])
        _add_up(part.chain, last, space.laws[2])
        while last >= 0:
            if unfilled + (space.laws[2, last - 1, 0] if last else 0) <= part.most_unfilled + SAME:
                break
            last -= 1
    base, size = all_expedited(part, part.prices, stock)
    write_steps(part, space.steps[0], stock, last, space.laws[2])
    _add_up(part.chain, last, space.laws[2])
    least, best, first = math.inf, 0, 0
    for axis in range(1, len(part.low)):
        first = max(first, min(part.low[axis], levels))
    for threshold in range(first, last + 1):
        value = base + (space.laws[2, threshold - 1, 0] if threshold else 0.0)
        if value <= least:
            least, best = value, threshold
        if value < ceiling and not part.only_cheapest:
            _write_rule(part, space, threshold, levels)
            count, ceiling = record(space, count, stock, space.rule, value, ceiling)
    if part.only_cheapest and least + (SAME * size if count else 0.0) < ceiling:
        _write_rule(part, space, best, levels)
        count, _ = record(space, 0, stock, space.rule, least, ceiling)
        ceiling = least
    return count, ceiling, least, size


@subkernel
def _write_rule(part: OpenPart, space: ScanSpace, threshold: int, levels: int) -> None:
    for axis in range(1, len(part.high)):
        space.rule[axis] = (
            min(threshold, part.high[axis]) if threshold < levels else part.high[axis]
        )


@subkernel
def _add_up(chain: Chain, levels: int, steps: Floats) -> None:
    """From w by level and state, to the running sums in its first column."""
    inverse, entry, states, total = chain.work.inverse, chain.work.entry, len(chain.rates), 0.0
    if states <= 2:
        other, g0, g1 = states - 1, 0.0, 0.0
        for x in range(levels):
            g0, g1 = g0 + steps[x, 0], (g1 + steps[x, other]) * other
            total += entry[x, 0] * g0 + entry[x, other] * g1
            steps[x, 0], leaving = total, (x + 1) * chain.release
            g0, g1 = (
                leaving * (inverse[x, 0, 0] * g0 + inverse[x, 0, other] * g1),
                leaving * (inverse[x, other, 0] * g0 + inverse[x, other, other] * g1),
            )
        return
    for x in range(levels):
        for y in range(states):
            total += entry[x, y] * steps[x, y]
            for z in range(states if x + 1 < levels else 0):
                steps[x + 1, y] += (x + 1) * chain.release * inverse[x, y, z] * steps[x, z]
        steps[x, 0] = total

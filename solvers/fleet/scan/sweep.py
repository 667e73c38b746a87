"""Enumerate every stock under every rule that has the same threshold in all demand states.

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
    record,
    skippable_below,
    write_steps,
)

SAMPLED = 16
"""This many stocks of a long range are tried first, to get a cutoff that skips most others."""


@subkernel
def sweep(part: OpenPart, space: ScanSpace, cutoff: float) -> tuple[int, float, float]:
    """Go from the largest stock down.

    Returns the number of policies found, the cutoff, and a lower bound on the values pruned.
    """
    levels, pack, lowest, stock = _reached(part), part.pack_size, part.low[0], part.high[0]
    if part.only_cheapest and cutoff == math.inf and stock - lowest > SAMPLED * pack:
        for sample in range(stock, lowest - 1, -((stock - lowest) // (SAMPLED * pack)) * pack):
            _, _, least, size = _try(part, space, sample, levels, 0, -math.inf)
            cutoff = min(cutoff, least + 4 * SAME * size + 1e-300)
    count, lower_bound, work_left, slack = 0, math.inf, MOST_WORK, 0.0
    while stock >= lowest:
        least, size = all_expedited(part, part.duals, stock)
        if levels or least < cutoff:
            count, cutoff, least, size = _try(part, space, stock, levels, count, cutoff)
        if least == math.inf:
            break
        work_left -= (levels + 1) * len(part.chain.rates)
        if work_left < 0 and count:
            work_left, slack = MOST_WORK / 16, max(4 * slack, 1e-7 * size)
        skipped = min(skippable_below(part, stock, least - cutoff + slack), stock - lowest)
        if least >= cutoff or skipped:
            lower_bound = min(lower_bound, least - max(part.duals[0], 0.0) * skipped)
        stock -= skipped + pack
    return count, cutoff, lower_bound


@subkernel
def _reached(part: OpenPart) -> int:
    """Eliminate under the highest rule. Returns the first threshold that is never reached."""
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
    part: OpenPart, space: ScanSpace, stock: int, levels: int, count: int, cutoff: float
) -> tuple[int, float, float, float]:
    """Record this stock's policies that are below the cutoff.

    Returns the new count and cutoff, the stock's least value, and the magnitude of its terms. That
    value is infinite if no rule keeps the part's fill rate.
    """
    last = min(levels, stock) if part.up_to_stock else levels
    if part.max_unfilled < 1:
        unfilled, _ = all_expedited(part, space.unfilled_only, stock)
        write_steps(part, space.steps[1], stock, last, space.laws[2])
        _add_up(part.chain, last, space.laws[2])
        while last >= 0:
            if unfilled + (space.laws[2, last - 1, 0] if last else 0) <= part.max_unfilled + SAME:
                break
            last -= 1
    base, size = all_expedited(part, part.duals, stock)
    write_steps(part, space.steps[0], stock, last, space.laws[2])
    _add_up(part.chain, last, space.laws[2])
    least, best, first = math.inf, 0, 0
    for axis in range(1, len(part.low)):
        first = max(first, min(part.low[axis], levels))
    for threshold in range(first, last + 1):
        value = base + (space.laws[2, threshold - 1, 0] if threshold else 0.0)
        if value <= least:
            least, best = value, threshold
        if value < cutoff and not part.only_cheapest:
            _write_rule(part, space, threshold, levels)
            count, cutoff = record(space, count, stock, space.rule, value, cutoff)
    if part.only_cheapest and least + (SAME * size if count else 0.0) < cutoff:
        _write_rule(part, space, best, levels)
        count, _ = record(space, 0, stock, space.rule, least, cutoff)
        cutoff = least
    return count, cutoff, least, size


@subkernel
def _write_rule(part: OpenPart, space: ScanSpace, threshold: int, levels: int) -> None:
    for axis in range(1, len(part.high)):
        space.rule[axis] = (
            min(threshold, part.high[axis]) if threshold < levels else part.high[axis]
        )


@subkernel
def _add_up(chain: Chain, levels: int, steps: Floats) -> None:
    """Replace the first column of w, by level and state, with the running sums of entry(x) g(x)."""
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

"""The expediting rule of least cost for a given stock, by policy or by value iteration.

This is an average-cost Markov decision process on the chain of `chain.py`. With m the release rate
and Q the generator, the least cost g and the relative values h solve

    g = backorder_cost E[max(x + D - stock, 0) | y] + rate(y) min(d(x, y), expediting_cost)
        - x m d(x - 1, y) + the sum over z of Q[y, z] h(x, z),

where d(x, y) = h(x + 1, y) - h(x, y). The best rule's differences d rise with x, so it has
thresholds. They fall with the stock, so its thresholds rise with the stock.
"""

import math

from evaluators.arrays import Floats, Ints
from evaluators.dual_index.chain import forget_from, open_chain
from evaluators.dual_index.elimination import eliminate, substitute_downwards, substitute_upwards
from evaluators.dual_index.tables import Chain, Tables, Workspace
from evaluators.jit.decorators import kernel, subkernel

TIE = 1e-11
"""An action changes only to gain this share of the expediting cost, so rounding cannot cycle."""
MOST_SWEEPS = 1000
"""A few more are allowed for each level, as a sweep may move a threshold by only one."""
STRAIGHTEN_FROM, STRAIGHTEN_UNTIL = 8, 100
"""In these sweeps a rule is cut back to its thresholds. On a long chain that is nearly always full,
a band of regular repairs above them would shrink by only one level in two sweeps."""
SPAN = 1e-9
"""Plain value iteration stops when its bounds on the least cost are this close, relatively."""
MOST_PLAIN_SWEEPS = 10**8


@subkernel
def policy_iteration(
    chain: Chain, stock: int, backorder_cost: float, expediting_cost: float, low: Ints, high: Ints
) -> float:
    """Policy iteration from the chain's rule: evaluate it exactly, improve it, and repeat.

    Repairs stay regular below `low` and expedited from `high`. Above a positive `low`, the best
    rule may have no thresholds: then its cost is returned, and the chain keeps the first level at
    which it expedites in each state. Otherwise the result is infinity.
    """
    work, states = chain.work, len(chain.rates)
    regular_below, top, highest_allowed = chain.reach, 0, 0
    for y in range(states):
        if chain.rates[y] > 0:
            regular_below = min(regular_below, work.thresholds[y])
            top, highest_allowed = max(top, work.thresholds[y]), max(highest_allowed, high[y])
    for sweep in range(MOST_SWEEPS + 4 * chain.reach):
        first = max(min(stock - len(chain.tails) + 1, regular_below - 1), 0)
        first, levels = _evaluate(chain, stock, backorder_cost, expediting_cost, high, first, top)
        changed_from, top = _sweep(
            chain, expediting_cost, low, high, first, min(levels, highest_allowed)
        )
        if changed_from == chain.reach:
            break
        forget_from(work.progress, changed_from)
        regular_below = min(regular_below, changed_from)
        if STRAIGHTEN_FROM <= sweep < STRAIGHTEN_UNTIL:
            _read_thresholds(chain, regular_below, top)
            top = _close_holes(chain, top)
    else:
        raise ArithmeticError("value iteration did not settle")

    if not _read_thresholds(chain, regular_below, top):
        return math.inf
    cost = _cost(chain, stock, backorder_cost, expediting_cost, top)
    _close_holes(chain, top)
    return cost


@subkernel
def _read_thresholds(chain: Chain, regular_below: int, top: int) -> bool:
    """Note each state's first level that expedites. Return whether any above it is regular."""
    work, holes = chain.work, False
    for y in range(len(chain.rates)):
        threshold = regular_below if chain.rates[y] > 0 else 0
        while work.inflow[threshold, y] > 0:
            threshold += 1
        work.thresholds[y] = threshold
        for x in range(threshold, top):
            holes = holes or work.inflow[x, y] > 0
    return holes


@subkernel
def _close_holes(chain: Chain, top: int) -> int:
    """Expedite from the thresholds on. Returns the highest of them."""
    work, highest = chain.work, 0
    for y in range(len(chain.rates)):
        for x in range(work.thresholds[y], top):
            work.inflow[x, y] = 0.0
        forget_from(work.progress, work.thresholds[y])
        highest = max(highest, work.thresholds[y])
    return highest


@subkernel
def _evaluate(
    chain: Chain,
    stock: int,
    backorder_cost: float,
    expediting_cost: float,
    high: Ints,
    first: int,
    top: int,
) -> tuple[int, int]:
    """Find the differences on the range of levels outside which no sweep would change the rule.

    Below `first`, all repairs are regular and cost rates do not rise, so the largest margin falls
    from level to level. From `top`, all are expedited, so differences that rise once keep rising.
    """
    differences, states = chain.work.differences, len(chain.rates)
    for y in range(states if first else 0):
        differences[first - 1, y] = 0.0
    done, levels = first, min(top + 1, chain.reach)
    while done < levels:
        eliminate(chain, levels)
        substitute_upwards(chain, stock, backorder_cost, expediting_cost, done, levels)
        substitute_downwards(chain, done, levels - 1)
        done, rising, free, dear = levels, True, False, True
        for y in range(states):
            last = differences[levels - 1, y]
            rising = rising and (levels == 1 or last >= differences[levels - 2, y])
            if high[y] > levels:
                free, dear = True, dear and last >= expediting_cost
        if free and not (rising and dear):
            levels = min(levels + 1 + (levels - first) // 4, chain.reach)
    while first > 0:
        cheap = True
        for y in range(states):
            cheap = cheap and differences[first, y] < expediting_cost
        if cheap:
            break
        lower = max(first - 1 - (levels - first) // 4, 0)
        for x in range(lower, first):
            for y in range(states):
                differences[x, y] = 0.0
        substitute_downwards(chain, lower, first)
        first = lower
    return first, levels


@subkernel
def _sweep(
    chain: Chain, expediting_cost: float, low: Ints, high: Ints, first: int, levels: int
) -> tuple[int, int]:
    """Improve the policy: repair regularly exactly where differences(x, y) < expediting_cost.

    Returns the lowest level that changed, and the level from which all repairs are expedited.
    """
    inflow, differences = chain.work.inflow, chain.work.differences
    changed_from, top = chain.reach, first
    for y in range(len(chain.rates)):
        top = max(top, low[y])
        for x in range(max(first, low[y]), min(levels, high[y])):
            was_regular = inflow[x, y] > 0
            regular = differences[x, y] < expediting_cost * (1 + TIE if was_regular else 1 - TIE)
            if regular != was_regular:
                inflow[x, y] = chain.rates[y] if regular else 0.0
                changed_from = min(changed_from, x)
            if regular:
                top = max(top, x + 1)
    return changed_from, top


@subkernel
def _cost(
    chain: Chain, stock: int, backorder_cost: float, expediting_cost: float, top: int
) -> float:
    """The rule's cost, by the Poisson equation of level 0."""
    work = chain.work
    substitute_upwards(chain, stock, backorder_cost, expediting_cost, 0, top)
    substitute_downwards(chain, 0, top - 1)
    cost: float = backorder_cost * chain.losses[min(stock, len(chain.losses) - 1)]
    for y in range(len(chain.rates)):
        per_demand = work.differences[0, y] if work.inflow[0, y] > 0 else expediting_cost
        cost += chain.shares[y] * chain.rates[y] * per_demand
    return cost


@subkernel
def relative_value_iteration(
    chain: Chain, stock: int, backorder_cost: float, expediting_cost: float, high: Ints, out: Ints
) -> int:
    """Relative value iteration on the uniformised chain, as in the paper; thresholds go to `out`.

    It needs as many sweeps as the chain needs steps to forget its state, which is thousands.
    Returns their number, and leaves the relative values in place of the workspace's differences.
    """
    work, rates, states = chain.work, chain.rates, len(chain.rates)
    values, drifts, costs = work.differences, work.above, work.entry
    forget_from(work.progress, 0)
    top, uniform_rate = 0, 0.0
    for y in range(states):
        top, uniform_rate = max(top, high[y]), max(uniform_rate, rates[y] - chain.generator[y, y])
        loss = 0.0
        for cover in range(len(chain.tails) - 1, stock, -1):
            loss += chain.tails[cover, y]
        for x in range(chain.reach + 1):
            values[x, y], costs[x, y] = 0.0, backorder_cost * loss
            loss += chain.tails[max(stock - x, 0), y] if stock - x < len(chain.tails) else 0.0
    uniform_rate += (top + 1) * chain.release
    for sweeps in range(1, MOST_PLAIN_SWEEPS):  # noqa: B007
        least, most = math.inf, -math.inf
        for x in range(top + 1):
            for y in range(states):
                margin = values[x + 1, y] - values[x, y] if x < high[y] else expediting_cost
                drift = costs[x, y] + rates[y] * min(margin, expediting_cost)
                if x:
                    drift += x * chain.release * (values[x - 1, y] - values[x, y])
                for z in range(states):
                    drift += chain.generator[y, z] * values[x, z]
                drifts[x, y], least, most = drift, min(least, drift), max(most, drift)
        if most - least <= SPAN * max(
            most, 1e-4 * uniform_rate * abs(values[top, 0]), SPAN * expediting_cost
        ):
            break
        for x in range(top + 1):
            for y in range(states):
                values[x, y] += (drifts[x, y] - drifts[0, 0]) / uniform_rate
    else:
        raise ArithmeticError("value iteration did not settle")
    for y in range(states):
        x = 0
        while x < high[y] and values[x + 1, y] - values[x, y] < expediting_cost:
            x += 1
        out[y] = x
    return sweeps


@kernel
def plain_iteration_of_one_part(
    tables: Tables, work: Workspace, stock: int, costs: Floats, high: Ints, out: Ints
) -> int:
    """Run `relative_value_iteration` for the first part of these tables."""
    return relative_value_iteration(
        open_chain(tables, 0, work), stock, costs[0], costs[1], high, out
    )

"""The kernels of `branch_and_bound.py`: bounds on the transfer penalty over a box of stocks.

A box gives each site an interval of stock, and the total is fixed. The penalty is bounded by a sum
of one term for each site, and the constraint on the total is relaxed with a multiplier m:

    bound = the sum over sites h of min over s in h's interval of (term[h, s] + m s)  -  m total
"""

import numpy as np

from evaluators.arrays import Floats, Floats2, Floats3, Ints, Ints2, Ints3
from evaluators.jit.decorators import kernel, subkernel
from evaluators.pooling.bounds import FAINT, birth_death_empty, least_penalty


@kernel
def erlang_table(load: Floats, total: int) -> Floats:
    """Erlang's loss formula for each site's own load a, with 0 to `total` spares.

    B(0) = 1, and B(s) = a B(s - 1) / (s + a B(s - 1)).
    """
    table = np.zeros((len(load), total + 1))
    for h in range(len(load)):
        table[h, 0] = 1.0
        for held in range(1, total + 1):
            overflow = load[h] * table[h, held - 1]
            table[h, held] = overflow / (held + overflow)
    return table


@kernel
def survivors(
    load: Floats,
    order: Ints2,
    erlang: Floats2,
    loss: float,
    penalties: Floats3,
    cutoffs: Floats,
    boxes: Ints3,
    depth: int,
    stocks: Ints2,
    bounds: Floats,
    most_nodes: int,
) -> tuple[int, int, int]:
    """Go on with a depth-first search for the stocks whose every penalty may be below its cutoff.

    `boxes[:depth]` is the stack of (low, high) stocks. Survivors and their bounds on the first
    penalty go to `stocks` and `bounds`. Returns the new depth, their number and the nodes spent.
    """
    sites, total = len(load), erlang.shape[1] - 1
    terms, scratch = np.zeros((sites, total + 1)), np.zeros((4, sites))
    found = nodes = 0
    while depth and nodes < most_nodes and found < len(bounds):
        low, high = boxes[depth - 1, 0], boxes[depth - 1, 1]
        nodes += 1
        alive = _fit_total(low, high, total)
        for m in range(len(cutoffs)):
            if alive:
                _site_terms(load, order, erlang, loss, penalties[m], low, high, terms, scratch)
                alive = _narrow(terms, low, high, cutoffs[m], scratch[0]) < cutoffs[m]
                alive = alive and _fit_total(low, high, total)
        widest = 0
        for site in range(sites):
            wider = high[site] - low[site] - high[widest] + low[widest]
            if wider > 0 or (wider == 0 and load[site] > load[widest]):
                widest = site
        if alive and low[widest] < high[widest]:
            for site in range(sites):
                boxes[depth, 0, site], boxes[depth, 1, site] = low[site], high[site]
            middle = (low[widest] + high[widest]) // 2
            low[widest], boxes[depth, 1, widest] = middle + 1, middle
            depth += 1
            continue
        depth -= 1
        if alive:
            nodes += 4
            empty = birth_death_empty(load, order, low)
            for m in range(len(cutoffs) - 1, -1, -1):
                bounds[found] = least_penalty(load, order, low, penalties[m], empty, loss)
                alive = alive and bounds[found] < cutoffs[m]
            for site in range(sites):
                stocks[found, site] = low[site]
            found += alive
    return depth, found, nodes


@kernel
def box_bound(
    load: Floats, order: Ints2, erlang: Floats2, loss: float, penalty: Floats2, box: Ints2
) -> float:
    """A lower bound on the penalty of every stock in the box that has the table's total."""
    low, high = box[0].copy(), box[1].copy()
    if not _fit_total(low, high, erlang.shape[1] - 1):
        return np.inf
    terms, scratch = np.zeros(erlang.shape), np.zeros((4, len(load)))
    _site_terms(load, order, erlang, loss, penalty, low, high, terms, scratch)
    return max(_narrow(terms, low, high, np.inf, scratch[0]), 0.0)


@subkernel
def _fit_total(low: Ints, high: Ints, total: int) -> bool:
    """Narrow the box to the levels that allow this total. Returns False if none do."""
    left, spare = total, -total
    for site in range(len(low)):
        left -= low[site]
        spare += high[site]
    if left < 0 or spare < 0:
        return False
    for site in range(len(low)):
        least, most = low[site], high[site]
        low[site], high[site] = max(least, most - spare), min(most, least + left)
    return True


@subkernel
def _site_terms(
    load: Floats,
    order: Ints2,
    erlang: Floats2,
    loss: float,
    penalty: Floats2,
    low: Ints,
    high: Ints,
    terms: Floats2,
    scratch: Floats2,
) -> None:
    """Terms whose sum over sites h, at [h, stock of h], bounds the penalty of a stock in the box.

    This is `least_penalty` with every other site at its most. A set is empty at least as often as
    h alone would empty it; and at least as often as if its sites were independent, since a
    monotone chain that moves one site at a time has positively correlated sites (Harris).
    """
    sites, left = len(load), erlang.shape[1] - 1
    implied, refused, charge = scratch[1], scratch[2], scratch[3]
    for site in range(sites):
        left -= low[site]
        implied[site] = charge[site] = 0.0
    for h in range(sites):
        for site in order[h]:
            if high[site] > 0:
                charge[site] += load[h]
                break
    for site in range(sites):
        refused[site] = 1.0
        for held in range(1, high[site] + 1):
            refused[site] *= charge[site] / (held + charge[site] * refused[site])
    for _ in range(2):
        for h in range(sites):
            cheapest = np.inf
            for k in range(1, sites):
                if penalty[h, k] >= cheapest:
                    break
                if high[order[h, k]] > 0:
                    cheapest = min(cheapest, penalty[h, k] + implied[order[h, k]])
            if high[h] > 0 and erlang[h, high[h]] > loss and cheapest < np.inf:
                implied[h] = erlang[h, high[h]] * cheapest
    for h in range(sites):
        cheapest = np.inf
        for k in range(sites - 1, 0, -1):
            if high[order[h, k]] > 0:
                cheapest = min(cheapest, penalty[h, k] + implied[order[h, k]])
            charge[k] = cheapest
        for own in range(low[h], high[h] + 1):
            reached, paid, term = erlang[h, own], 0.0, 0.0
            least, most, faint = left + low[h], own, max(loss, 10 * FAINT * reached)
            for k in range(1, sites):
                site = order[h, k]
                if high[site] == 0:
                    continue
                if reached <= faint:
                    break
                term += (charge[k] - paid) * (reached - loss)
                paid, least, most = charge[k], least + low[site], most + high[site]
                reached = max(reached * refused[site], erlang[h, min(least, most)])
            terms[h, own] = load[h] * term


@subkernel
def _narrow(terms: Floats2, low: Ints, high: Ints, cutoff: float, least: Floats) -> float:
    """Bound the sum of terms for the table's total, and drop levels that reach the cutoff.

    The total is relaxed with a Lagrange multiplier. Any multiplier gives a bound. This one is the
    gain of the last spare in a marginal allocation, which is the best where the terms are convex.
    """
    sites, total = len(low), terms.shape[1] - 1
    left, multiplier = total, 0.0
    for h in range(sites):
        left -= low[h]
        least[h] = low[h]
    for _ in range(left):
        multiplier, taker = -np.inf, 0
        for h in range(sites):
            own = int(least[h])
            if own < high[h] and terms[h, own] - terms[h, own + 1] > multiplier:
                multiplier, taker = terms[h, own] - terms[h, own + 1], h
        least[taker] += 1
    bound = -multiplier * total
    for h in range(sites):
        least[h] = np.inf
        for own in range(low[h], high[h] + 1):
            least[h] = min(least[h], terms[h, own] + multiplier * own)
        bound += least[h]
    if bound < cutoff:
        for h in range(sites):
            most = least[h] + cutoff - bound
            while low[h] < high[h] and terms[h, high[h]] + multiplier * high[h] > most:
                high[h] -= 1
            while low[h] < high[h] and terms[h, low[h]] + multiplier * low[h] > most:
                low[h] += 1
    return bound

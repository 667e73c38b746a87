"""Lower bounds on the transfer times or costs of one stock, far quicker than its exact chain.

All rest on monotonicity: a site gains orders faster the emptier the others are, so taking demand
away, or letting a site never run out, leaves no set of sites empty more often.

A `penalty[h, k]` is the time or cost of serving h from the k-th site that it tries. It starts at 0
and never falls along a row.
"""

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Ints2
from evaluators.jit.decorators import kernel
from evaluators.pooling.blocking import erlang_loss
from evaluators.pooling.exact import chain_empty

FAINT = 1e-3
"""A set that is empty less often than this share of its first site adds little, and is left out."""
_ROUGH_TOLERANCE = 3e-5
_MARGIN = 5 * _ROUGH_TOLERANCE


def rising(penalty: Floats) -> Floats:
    """The largest penalty below this one that never falls along a row."""
    return np.ascontiguousarray(np.minimum.accumulate(penalty[:, ::-1], axis=1)[:, ::-1])


@kernel
def birth_death_empty(load: Floats, order: Ints2, stock: Ints) -> Floats:
    """A lower bound on P(the first k + 1 sites that h tries are all empty), at [h, k].

    With x orders outstanding in a set, a demand is sure to add one if the set holds more than x
    spares ahead of the first stocked outsider on its list. With sure(x) the load of those demands,
    the bound is the last probability of the birth-death chain P(x + 1) = P(x) sure(x) / (x + 1).
    """
    sites, total = len(load), 0
    tried = np.zeros((sites, sites + 1), np.int64)  # each site's stocked choices, then a stop
    for h in range(sites):
        total += stock[h]
        count = 0
        for k in range(sites):
            tried[h, count] = order[h, k]
            count += stock[order[h, k]] > 0
        tried[h, count] = sites
    empty, sure = np.zeros(order.shape), np.zeros(total + 1)
    member_of = np.zeros(sites + 1, np.int64)
    position, ahead = np.zeros(sites, np.int64), np.zeros(sites, np.int64)
    for h in range(sites):
        for other in range(sites):
            position[other] = ahead[other] = 0
        held, value, faint = 0, 1.0, 0.0
        for k in range(sites):
            site = order[h, k]
            if stock[site] > 0:
                if value <= faint or load[h] == 0:
                    break
                member_of[site] = h + 1
                held += stock[site]
                for orders in range(held + 1):
                    sure[orders] = 0.0
                for other in range(sites):
                    while member_of[tried[other, position[other]]] == h + 1:
                        ahead[other] += stock[tried[other, position[other]]]
                        position[other] += 1
                    sure[ahead[other]] += load[other]
                term = states = 1.0  # relative to the state in which the set is empty
                for orders in range(held, 0, -1):
                    term *= orders / sure[orders]
                    states += term
                    sure[orders - 1] += sure[orders]
                value = 1 / states
                faint = max(faint, FAINT * value)
            empty[h, k] = value
    return empty


def neighbourhood_empty(load: Floats, order: Ints, stock: Ints, states: int, reach: int) -> Floats:
    """Improve `birth_death_empty` by exact chains of neighbourhoods of at most `states` states.

    A site gets a chain of its own unless another holds its first `reach` stocked choices.
    """
    empty = birth_death_empty(load, order, stock)
    for inside in _neighbourhoods(order[np.argsort(-load, kind="stable")], stock, states, reach):
        found = chain_empty(load, order, stock, np.flatnonzero(inside), _ROUGH_TOLERANCE, _MARGIN)
        np.maximum(empty, found, out=empty)
    return empty


@kernel
def _neighbourhoods(order: Ints2, stock: Ints, states: int, reach: int) -> Ints:
    """One row per neighbourhood, with 1 at its sites."""
    inside, count = np.zeros(order.shape, np.int64), 0
    for h in range(len(order)):
        size, deepest = 1, 0
        for site in order[h]:
            size *= stock[site] + 1
            if size > states:
                break
            inside[count, site] = stock[site] > 0
        for other in range(count):
            depth = 0
            for site in order[h]:
                if stock[site] > 0 and not inside[other, site]:
                    break
                depth += stock[site] > 0
            deepest = max(deepest, depth)
        members = 0
        for site in range(len(order)):
            members += inside[count, site]
        if members > 1 and deepest < min(reach, members):
            count += 1
        else:
            for site in range(len(order)):
                inside[count, site] = 0
    return inside[:count]


@kernel
def least_penalty(
    load: Floats, order: Ints2, stock: Ints, penalty: Floats2, empty: Floats2, loss: float
) -> float:
    """A lower bound on the sum over sites of load x mean penalty, from lower bounds `empty`.

    Lost demands, a share `loss`, pay nothing. Summing by parts, a site pays each rise in penalty
    whenever all nearer sites are empty but not all sites are.

    Those bounds miss that a loan also empties the lender. A second sum adds it. Let site i be an
    Erlang system for the demands that try it first, at a charge for each that it turns away. Its
    relative values have no drift in the true chain, whose cost is therefore the Erlang systems'
    cost plus what each loan adds to the lender's value: at least its `implied` cost when idle.
    """
    sites = len(load)
    nearest, first_load = np.zeros(sites, np.int64), np.zeros(sites)
    plain = 0.0
    for h in range(sites):
        paid, reached, nearest[h] = 0.0, 1.0, -1
        for k in range(sites):
            if stock[order[h, k]] > 0:
                if nearest[h] < 0:
                    nearest[h] = k
                    first_load[order[h, k]] += load[h]
                if reached <= loss:
                    break
                plain += load[h] * (penalty[h, k] - paid) * (reached - loss)
                paid, reached = penalty[h, k], empty[h, k]
    if nearest[0] < 0:
        return 0.0
    refused, implied, charge = np.zeros(sites), np.zeros(sites), np.zeros(sites)
    for site in range(sites):
        refused[site] = erlang_loss(stock[site], first_load[site])
    for _ in range(3):
        for h in range(sites):
            cheapest = np.inf
            for k in range(nearest[h] + 1, sites):
                if penalty[h, k] >= cheapest:
                    break
                if stock[order[h, k]] > 0:
                    cheapest = min(cheapest, penalty[h, k] + implied[order[h, k]])
            if cheapest == np.inf:
                return plain
            charge[order[h, nearest[h]]] += load[h] * (cheapest - penalty[h, nearest[h]])
        for site in range(sites):
            if charge[site] > 0 and refused[site] > loss:
                implied[site] = charge[site] * refused[site] / first_load[site]
            charge[site] = 0.0
    total = 0.0
    for h in range(sites):
        farther = np.inf  # the least that serving h costs from any site after the k-th
        for k in range(sites - 1, nearest[h] - 1, -1):
            site = order[h, k]
            if stock[site] == 0:
                continue
            if k > nearest[h]:
                here, reached = min(farther, penalty[h, k] + implied[site]), empty[h, k]
            else:
                here, reached = penalty[h, k], refused[site] if implied[site] > 0 else empty[h, k]
            if reached > loss and farther < np.inf:
                total += load[h] * (farther - here) * (reached - loss)
            farther = here
        total += load[h] * farther * (1 - loss)
    return max(plain, total)

"""The Markov chain of one part's queue at the depot, as one base with one system sees it.

The state is the number in repair and, once the depot's shelf is empty, how many waiting orders are
this base's and how many the others'. While the base lacks the part, the state also holds how many
orders are ahead of its oldest. Every finished repair fills the first order in line.

Parts in transit are left out: they only lower the rate at which a base orders, because a missing
part cannot fail. The network then has a product form in which every order of the line is equally
likely, so the stationary law needs no linear system.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.jit.decorators import kernel, subkernel

RARE = 1e-7
"""Longer queues, with less than this chance together, are cut off."""
MOST_MISSING = 4
"""A system that lacks this many units of one part loses no more of them."""
AMPLE_STOCK = 200
"""More stock at a base than this makes no difference to any pipeline that the chain is used for."""


class DepotChain(NamedTuple):
    """A stationary Markov chain as a list of moves. The states from `first_down` on are down."""

    law: Floats
    first_down: int
    source: Ints
    target: Ints
    rate: Floats


class Transit(NamedTuple):
    """The base's long-run share of downtime and its outages, with the parts in transit counted."""

    down: float
    outages: float
    """Per unit of time."""


@subkernel
def _base_weights(
    rate: float, quantity: int, stock: int, repair_time: float, ship_time: float, longest: int
) -> Floats:
    """By number of waiting orders, three rows: the base's product-form weight, the part of it in
    which the base is down, and the part in which its shelf is just empty."""
    most = stock + min(quantity, MOST_MISSING)
    weights = np.zeros((3, min(most, longest) + 1))
    none_in_transit = 1.0
    for waiting in range(weights.shape[1]):
        weight = none_in_transit
        for owed in range(waiting, most + 1):
            weights[0, waiting] += weight
            if owed >= stock:
                weights[1 if owed > stock else 2, waiting] += weight
            failing = rate * (quantity - max(owed - stock, 0))
            if owed == waiting:
                none_in_transit *= failing * repair_time / (waiting + 1)
            weight *= failing * ship_time / (owed - waiting + 1)
    for waiting in range(weights.shape[1] - 1, -1, -1):
        for kind in range(2, -1, -1):
            weights[kind, waiting] /= weights[0, 0]
    return weights


@subkernel
def _longest_queue(load: float) -> int:
    """The number in repair that a Poisson law with this mean rarely exceeds."""
    count, chance = 0, np.exp(-load)
    while count < load or chance * load > RARE * (count + 1 - load):
        count += 1
        chance *= load / count
    return count


@subkernel
def _ahead(own: int, others: int, ahead: int) -> float:
    """The chance that the oldest of `own` orders has this many of the others' before it."""
    if own == 0:
        return 1.0 if ahead == others else 0.0
    chance = own / (own + others)
    for passed in range(ahead):
        chance *= (others - passed) / (own + others - passed - 1)
    return chance


@subkernel
def _number_states(own: Floats, others: Floats, depot: int, stock: int) -> tuple[Ints, int, int]:
    """Number the states. Returns the first state of each pair (own, others') of waiting orders or
    -1, the first state that is down, and the number of states."""
    longest = len(others) - 1
    first = np.full((len(own) + 1, longest + 2), -1)
    count = first_down = depot
    for mine in range(len(own)):
        for theirs in range(longest + 1 - mine):
            if own[mine] * others[theirs] > 0:
                first[mine, theirs] = count
                count += theirs + 1 if mine > stock else 1
        if mine <= stock:
            first_down = count
    return first, first_down, count


@subkernel
def _moves(
    own: Floats, others: Floats, first: Ints, depot: int, stock: int
) -> tuple[Ints, Ints, Floats]:
    """Every transition, at a rate per mean repair time."""
    moves = [(0, 0, 0.0)]
    for busy in range(depot):
        moves.append((busy, busy + 1, own[1] + others[1]))
        moves.append((busy + 1, busy, busy + 1.0))
    for mine in range(len(own)):
        for theirs in range(len(others)):
            here, waiting = first[mine, theirs], mine + theirs
            if here < 0:
                continue
            repairs = float(depot + waiting)
            for ahead in range(theirs + 1 if mine > stock else 1):
                state = here + ahead
                if first[mine, theirs + 1] >= 0:
                    rate = (theirs + 1) * others[theirs + 1] / others[theirs]
                    moves.append((state, first[mine, theirs + 1] + ahead, rate))
                if first[mine + 1, theirs] >= 0:
                    after, rate = first[mine + 1, theirs], (mine + 1) * own[mine + 1] / own[mine]
                    if mine != stock:
                        moves.append((state, after + ahead, rate))
                    for place in range(theirs + 1 if mine == stock else 0):
                        moves.append((state, after + place, rate * _ahead(mine, theirs, place)))
                if mine <= stock:
                    if theirs:
                        moves.append((state, first[mine, theirs - 1], repairs * theirs / waiting))
                    if mine:
                        moves.append((state, first[mine - 1, theirs], repairs * mine / waiting))
                elif ahead:
                    moves.append((state, first[mine, theirs - 1] + ahead - 1, repairs))
                elif mine == stock + 1:
                    moves.append((state, first[stock, theirs], repairs))
                else:
                    for place in range(theirs + 1):
                        rate = repairs * _ahead(mine - 1, theirs, place)
                        moves.append((state, first[mine - 1, theirs] + place, rate))
    source, target = np.empty(len(moves), np.int64), np.empty(len(moves), np.int64)
    rates = np.empty(len(moves))
    for move in range(len(moves)):
        source[move], target[move], rates[move] = moves[move]
    return source, target, rates


@kernel
def depot_chain(
    rate: float, quantity: int, repair_time: float, stock: Ints, ship_time: Floats, base: int
) -> tuple[DepotChain, Transit]:
    """The chain of one part at one base. `stock` is per site and `ship_time` per base."""
    top = _longest_queue(rate * quantity * len(ship_time) * repair_time)
    depot, held = min(stock[0], top), min(stock[1 + base], AMPLE_STOCK)
    longest = max(top - depot, 1)
    others = np.zeros(longest + 1)
    others[0] = 1.0
    own = np.zeros((3, 1))
    for other in range(len(ship_time)):
        theirs = min(stock[1 + other], AMPLE_STOCK)
        weights = _base_weights(rate, quantity, theirs, repair_time, ship_time[other], longest)
        if other == base:
            own = weights
            continue
        for count in range(longest, 0, -1):
            for part in range(1, min(count + 1, weights.shape[1])):
                others[count] += others[count - part] * weights[0, part]

    first, first_down, states = _number_states(own[0], others, depot, held)
    law = np.ones(states)
    for busy in range(depot):
        law[busy + 1] = law[busy] * (own[0, 1] + others[1]) / (busy + 1)
    total = 0.0
    for busy in range(depot):
        total += law[busy]
    down, empty = total * own[1, 0], total * own[2, 0]
    scale = law[depot]
    for waiting in range(longest + 1):
        for mine in range(min(waiting + 1, own.shape[1])):
            theirs = waiting - mine
            if first[mine, theirs] >= 0:
                weight = scale * others[theirs]
                total += weight * own[0, mine]
                down += weight * own[1, mine]
                empty += weight * own[2, mine]
                for ahead in range(theirs + 1 if mine > held else 1):
                    placed = _ahead(mine, theirs, ahead) if mine > held else 1.0
                    law[first[mine, theirs] + ahead] = weight * own[0, mine] * placed
        scale *= (waiting + 1) / (depot + waiting + 1)
    for state in range(states):
        law[state] /= total

    source, target, rates = _moves(own[0], others, first, depot, held)
    for move in range(len(rates)):
        rates[move] = rates[move] / repair_time if repair_time > 0 else 0.0
    transit = Transit(down / total, rate * quantity * empty / total)
    return DepotChain(law, first_down, source, target, rates), transit

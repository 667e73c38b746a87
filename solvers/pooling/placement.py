"""A greedy and a local search for where to put a given total stock.

Both minimise the birth-death lower bound on the transfer penalty, which needs no exact chain.
"""

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Ints2
from evaluators.jit.decorators import kernel
from evaluators.pooling.bounds import birth_death_empty, least_penalty
from solvers.search.meter import Meter


@kernel
def place_next(
    load: Floats, order: Ints2, penalty: Floats2, stock: Ints, high: Ints, loss: float
) -> float:
    """Add one spare at the site where it leaves the least penalty, and return that penalty.

    `loss` is Erlang's loss probability at the new total.
    """
    least, taker = np.inf, 0
    for site in range(len(load)):
        if stock[site] < high[site]:
            stock[site] += 1
            empty = birth_death_empty(load, order, stock)
            value = least_penalty(load, order, stock, penalty, empty, loss)
            stock[site] -= 1
            if value < least:
                least, taker = value, site
    stock[taker] += 1
    return least


def placement_work(stock: Ints) -> float:
    """The work of one call of `place_next`, roughly in microseconds."""
    return len(stock) ** 2 * (5 * len(stock) + int(stock.sum())) / 500


def rearrange(
    load: Floats, order: Ints, penalty: Floats, stock: Ints, box: Ints, loss: float, meter: Meter
) -> Ints:
    """Move one spare at a time to its best site, until no move helps."""
    low, high = box
    stock, least = stock.copy(), np.inf
    site = fruitless = 0
    while fruitless < len(stock):
        fruitless += 1
        if stock[site] > low[site]:
            meter.charge(placement_work(stock))
            stock[site] -= 1
            value = place_next(load, order, penalty, stock, high, loss)
            if value < least * (1 - 1e-9):
                least, fruitless = value, 1
        site = (site + 1) % len(stock)
    return stock

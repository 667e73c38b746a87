"""The product form at every stock of one base, for about the work of one evaluation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats
from evaluators.closed_loop.convolution import Weights, convolve, normalise
from evaluators.closed_loop.product_form import Depot, Loop, Orders, running_sums, stockout
from evaluators.jit.decorators import kernel


class Response(NamedTuple):
    """For each stock of one base: its availability, and the reward of all the other bases."""

    own: Floats
    others: Floats


def all_but_each(bases: Sequence[Orders], longest: int) -> list[Orders]:
    """For each base, the convolution of all the other bases."""
    before = running_sums(bases[:-1], longest)
    after = running_sums(bases[:0:-1], longest)[::-1]
    flow = sum(base.flow for base in bases)
    return [
        Orders(convolve(head, tail, longest), max(flow - base.flow, 0.0))
        for base, head, tail in zip(bases, before, after, strict=True)
    ]


def respond(loop: Loop, stocks: range, others: Orders, depot: Depot, longest: int) -> Response:
    """Vary one base's stock while the rest stays, with backlogs of up to `longest`."""
    base = loop.base
    units = slice(base.machines + stocks.stop)
    orders = (1 - base.local_repair) * loop.throughput[units]
    most = min(longest, len(orders) - 1) if base.local_repair < 1 else 0
    delay, reward = np.empty(most + 1), np.empty(most + 1)
    rest: Weights = others.backorders
    scratch = np.empty(max(len(rest.reward), most + 1))
    idle = _sum_out(*rest, depot.ratios(most + len(rest.reward)), delay, reward, scratch)
    response = Response(np.empty(len(stocks)), np.empty(len(stocks)))
    loads = (others.flow + orders[-len(stocks) :]) / depot.repair_rate
    _vary(
        orders,
        loop.availability[units],
        (delay, reward, idle, rest.reward[0]),
        (loads, depot.stock, depot.repairers),
        *response,
        scratch,
    )
    return response


@kernel
def _sum_out(
    ratios: Floats, earned: Floats, depot: Floats, delay: Floats, reward: Floats, chance: Floats
) -> float:
    """Sum the other bases, F, out of the product form, as if the depot were always out of stock.

    With M(i) = sum over j of F(j) D(i + j), set delay[i] = M(i + 1) / M(i) and reward[i] to the
    others' reward when this base has i backorders. Return P(j = 0 | i = 0).
    """
    idle = 1.0
    for own in range(len(delay)):
        for j in range(len(ratios)):
            chance[j + 1] = ratios[j] * depot[own + j]
        normalise(chance, len(ratios))
        mean_delay = mean_reward = 0.0
        for j in range(len(earned)):
            mean_delay += chance[j] * depot[own + j]
            mean_reward += chance[j] * earned[j]
        delay[own], reward[own] = mean_delay, mean_reward
        if own == 0:
            idle = chance[0]
    return idle


@kernel
def _vary(
    orders: Floats,
    availability: Floats,
    summed_out: tuple[Floats, Floats, float, float],
    depot: tuple[Floats, int, int],
    own: Floats,
    others: Floats,
    chance: Floats,
) -> None:
    """For each stock, with N units, average the rewards over the base's backorders i:

        P(i + 1) / P(i) = orders[N - i] delay[i] / (i + 1).

    Then weight that law by the depot's `stockout`, and give the rest to the empty backlog.
    """
    delay, reward, idle, idle_reward = summed_out
    loads, depot_stock, repairers = depot
    for option in range(len(own)):
        units = len(orders) - len(own) + option
        most = min(units, len(delay) - 1)
        for i in range(most):
            chance[i + 1] = orders[units - i] * delay[i] / (i + 1)
        normalise(chance, most)
        mean_own = mean_others = 0.0
        for i in range(most + 1):
            mean_own += chance[i] * availability[units - i]
            mean_others += chance[i] * reward[i]
        out = stockout(loads[option], depot_stock, repairers)
        stocked = (1 - out) * chance[0] * idle
        own[option] = (out * mean_own + stocked * availability[units]) / (out + stocked)
        others[option] = (out * mean_others + stocked * idle_reward) / (out + stocked)

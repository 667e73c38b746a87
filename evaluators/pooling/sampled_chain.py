"""A seeded simulation of the chain of outstanding orders, for stocks whose chain is too large.

It estimates `exact.exact_empty`. As a control variate, it runs each site as an Erlang loss system
for the demands that try it first, on common random numbers. Erlang's formula is exact for those, so
only the difference is left to estimate. Sites that seldom run out then have next to no error.
`simulation.py` is the independent check, which shares no formula with the evaluators.
"""

import numpy as np

from evaluators.arrays import Floats, Floats3, Ints, Ints2
from evaluators.confidence import half_width
from evaluators.jit.decorators import kernel
from evaluators.pooling.blocking import erlang_loss

_BATCHES, _WARM_UP_BATCHES = 30, 2
_DEMANDS, _BRIEF_DEMANDS = 1e6, 3e4
"""The demands in a run. There are more if a batch would span only a few resupply times."""
_SEED = 20_110_401
"""Any constant would do. The same stock always gets the same estimate."""


def simulated_empty(load: Floats, order: Ints, stock: Ints) -> Floats:
    """Estimate at the upper end of the 95% confidence interval, so that a limit met is safe."""
    return _cautious_empty(load, order, stock, max(_DEMANDS, 5000 * load.sum()), half_widths=1)


def briefly_simulated_empty(load: Floats, order: Ints, stock: Ints) -> Floats:
    """Estimate in a few milliseconds, with a margin that nearly always exceeds
    `simulated_empty`."""
    return _cautious_empty(load, order, stock, max(_BRIEF_DEMANDS, 300 * load.sum()), half_widths=2)


def _cautious_empty(
    load: Floats, order: Ints, stock: Ints, demands: float, half_widths: float
) -> Floats:
    """Estimate, and scale all probabilities up by `half_widths` of their load-weighted sum."""
    if not stock.any():
        return np.ones(order.shape)
    is_stocked = stock[order] > 0
    choices = order[is_stocked].reshape(len(order), -1)
    first_load = np.bincount(choices[:, 0], load, len(load))
    alone = np.array(list(map(erlang_loss, stock.tolist(), first_load.tolist())))
    loss = erlang_loss(int(stock.sum()), float(load.sum()))
    interval = max(len(load) // 2, 1)
    samples = int(demands / interval / _BATCHES)
    counts = np.zeros((_WARM_UP_BATCHES + _BATCHES, *choices.shape))
    _run(load, choices, stock, interval, samples, np.random.default_rng(_SEED), counts)
    excess = counts[_WARM_UP_BATCHES:] / samples
    excess[:, :, 0] += alone[choices[:, 0]] - loss
    loans = excess.sum(axis=2) @ load
    caution = 1 + half_widths * half_width(loans) / loans.mean() if loans.mean() > 0 else 1.0
    empty = np.clip(loss + caution * excess.mean(axis=0), loss, 1.0)
    empty = np.minimum.accumulate(np.pad(empty, ((0, 0), (1, 0)), constant_values=1.0), axis=1)
    empty[:, -1] = loss
    return np.take_along_axis(empty, is_stocked.cumsum(axis=1), axis=1)


@kernel
def _run(
    load: Floats,
    choices: Ints2,
    stock: Ints,
    interval: int,
    samples: int,
    random: np.random.Generator,
    counts: Floats3,
) -> None:
    """Every `interval`-th demand takes a sample, and each batch has so many samples.

    At [batch, h, 0] it counts those in which the first stocked choice of h is empty but its Erlang
    system is not. At [batch, h, k], those in which the first k + 1 are empty but not all sites are.
    """
    reach, total = np.cumsum(load), stock.sum()
    orders, erlang_orders = np.zeros(len(load), np.int64), np.zeros(len(load), np.int64)
    owners, outstanding = np.zeros(total, np.int64), 0
    for batch in range(len(counts)):
        for _ in range(samples):
            demands = 0
            while True:
                point = random.random() * (reach[-1] + outstanding) - outstanding
                if point < 0:  # An order arrives. The fraction says if the Erlang system has it.
                    unit = min(int(-point), outstanding - 1)
                    site = owners[unit]
                    erlang_orders[site] -= (
                        min(-point - unit, 1 - 1e-12) * orders[site] < erlang_orders[site]
                    )
                    orders[site] -= 1
                    outstanding -= 1
                    owners[unit] = owners[outstanding]
                    continue
                demands += 1
                if demands == interval:
                    for h in range(len(load)):
                        site = choices[h, 0]
                        if orders[site] < stock[site]:
                            continue
                        counts[batch, h, 0] += erlang_orders[site] < stock[site]
                        for k in range(1, choices.shape[1] if outstanding < total else 1):
                            if orders[choices[h, k]] < stock[choices[h, k]]:
                                break
                            counts[batch, h, k] += 1
                asker = 0
                for h in range(len(load) - 1):
                    asker += point >= reach[h]
                site = choices[asker, 0]
                erlang_orders[site] += erlang_orders[site] < stock[site]
                for site in choices[asker]:
                    if orders[site] < stock[site]:
                        orders[site] += 1
                        owners[outstanding] = site
                        outstanding += 1
                        break
                if demands == interval:
                    break

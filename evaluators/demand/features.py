"""The features of a part's history on which `learning.py` regresses its future demand.

A history is as in `history.py`. Lead times are in periods, and at least 1.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats
from evaluators.blocks import Spread, blocks_of
from evaluators.demand.fitting import excess_growth
from evaluators.demand.history import predictive_moments
from evaluators.demand.scenarios import SHAPE

HALF_LIVES = (1 / 3, np.inf, 1 / 10)
"""The half-lives of three exponentially weighted means, as shares of the history's length. The
second and third enter as differences from the first."""
PRICE_OFFSET = 0.3
"""The price enters as log(price / median + this), so that very low prices count alike."""
PARTS_AT_ONCE = 2**15


class PartFeatures(NamedTuple):
    """One row for each part."""

    features: Floats
    mean: Floats
    size: Floats
    """The `predictive` fit as a scenario has this order size, and `mean` demand in a lead time."""


def describe(
    history: Floats, lead_time: Floats, price: Floats, spread: Spread = map
) -> PartFeatures:
    rate, variance = predictive_moments(history, lead_time, price)
    mean = np.maximum(rate * lead_time, 1e-4)
    excess = (variance - rate) * excess_growth(lead_time) / excess_growth(np.ones(1))
    usual = np.median(price[price > 0]) if price.any() else 1.0
    log_price = np.log(np.where(price > 0, price / usual, 1.0) + PRICE_OFFSET)
    log_price = log_price.clip(*np.quantile(log_price, [0.01, 0.99]))
    log_price -= log_price.mean()
    blocks = [
        (history[b], lead_time[b], log_price[b]) for b in blocks_of(len(price), PARTS_AT_ONCE)
    ]
    own = np.vstack(list(spread(_features, blocks)))
    return PartFeatures(
        np.column_stack([own, price == 0]), mean, excess / mean / (1 + 1 / SHAPE) + 0.05
    )


def _features(block: tuple[Floats, Floats, Floats]) -> Floats:
    """Most features are logarithms or shares. The penalty damps one whose range is small."""
    history, lead_time, log_price = block
    seen, demanded, quantities = history == history, history > 0, np.fmax(history, 0)
    length, periods, demands = history.shape[1], seen.sum(axis=1), demanded.sum(axis=1)
    some, total = np.maximum(demands, 1), quantities.sum(axis=1)
    size, often, uncertainty = np.maximum(total, 1) / some, demands / periods, 1 / (demands + 1)

    weights = 0.5 ** (np.arange(length)[::-1, None] / (length * np.array(HALF_LIVES)))
    evidence = demanded @ weights + 0.5
    chances = np.log(evidence / (seen @ weights + 0.5))
    sizes = np.log((quantities @ weights + size[:, None] / 2) / evidence)
    trend = chances[:, 2] + sizes[:, 2] - chances[:, 0] - sizes[:, 0]

    logs = np.log(np.maximum(quantities, 1))
    log_variance = (logs**2).sum(axis=1) / some - (logs.sum(axis=1) / some) ** 2
    mean = total / periods
    variance = np.maximum((quantities**2).sum(axis=1) / periods - mean**2, 0)
    quiet_at_first = demanded.argmax(axis=1) - seen.argmax(axis=1)
    quiet_at_last = demanded[:, ::-1].argmax(axis=1) - seen[:, ::-1].argmax(axis=1)
    scales = np.column_stack([np.log(size), log_price, np.log(lead_time)])
    return np.column_stack(
        [
            chances[:, 0],
            chances[:, 1:] - chances[:, :1],
            sizes[:, 1:] - sizes[:, :1],
            often,
            often * trend,
            scales,
            uncertainty,
            uncertainty[:, None] * scales,
            demands == 0,
            1 / size,
            np.sqrt(np.maximum(log_variance, 0)),
            logs.max(axis=1) - np.log(size),
            np.log((variance + 0.1) / (mean + 0.1) / size),
            np.log1p(lead_time * np.exp(chances[:, 1])),
            np.log1p(quiet_at_first * often),
            np.log1p(quiet_at_last * often),
            np.log(periods / length),
        ]
    )

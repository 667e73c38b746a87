"""The law of demand over a fixed time, for parts that have scenarios.

Panjer's recursion gives k P(k) = mean x P(a given unit has k - 1 others), which are those of all
other orders and the rest of its own. That rest is a sum of SHAPE + 1 geometric counts, so each step
is a few products, and nothing is ever subtracted. The units that are served *before* it in its own
order are a sum of 1 to SHAPE such counts, each number as likely as the next.
"""

import math

import numpy as np

from evaluators.arrays import Floats, Floats2, Floats3, Ints, Ints2, starts_of
from evaluators.demand.scenarios import SHAPE, Scenarios, orders_per_unit
from evaluators.jit.decorators import in_place_kernel

_HUGE = 1e100
"""Probabilities are held scaled, because that of no demand may be below the least float."""


def scenario_tables(
    scenarios: Scenarios, spans: Floats, counted: Floats, seen_by_demand: bool
) -> tuple[Ints, Floats, Floats]:
    """The fields of a `LeadTimeDemand`.

    Each part has two `spans`. All units count in the first, and a `counted` share in the second.
    """
    shares = np.column_stack([np.where(spans[:, 0] > 0, 1.0, counted), counted])
    spans = np.where(spans[:, :1] > 0, spans, spans[:, ::-1]) * shares
    means = scenarios.rates[:, :, None] * spans[:, None]
    sizes = scenarios.sizes[:, :, None] * shares[:, None] * (means > 0)
    weights = scenarios.chances * (scenarios.rates if seen_by_demand else 1.0)
    weights[~weights.any(axis=1), 0] = 1.0
    reach = scenarios.reach(spans.sum(axis=1))
    start = starts_of(reach.max(axis=1))
    tails, losses = np.zeros(start[-1]), np.zeros(start[-1])
    _add_laws(
        weights / weights.sum(axis=1, keepdims=True),
        means,
        sizes / (sizes + SHAPE),
        (means * orders_per_unit(sizes)).sum(axis=2),
        reach,
        seen_by_demand,
        start,
        np.empty((2, SHAPE + 1)),
        tails,
        losses,
    )
    return start, tails[:, None], losses


@in_place_kernel
def _add_laws(
    weights: Floats2,
    means: Floats3,
    ratios: Floats3,
    orders: Floats2,
    reach: Ints2,
    seen_by_demand: bool,
    start: Ints,
    sums: Floats2,
    tails: Floats,
    losses: Floats,
) -> None:
    for part in range(len(weights)):
        first = start[part]
        for case in range(weights.shape[1]):
            for stage in range(SHAPE + 1):
                sums[0, stage] = sums[1, stage] = 0.0
            log_scale, chance = -orders[part, case], 1.0
            scale = weights[part, case] * math.exp(log_scale)
            for units in range(reach[part, case]):
                following = 0.0
                for span in range(1 + (means[part, case, 1] > 0)):
                    ratio, before = ratios[part, case, span], chance
                    for stage in range(SHAPE + 1):
                        before = ratio * sums[span, stage] + (1 - ratio) * before
                        sums[span, stage] = before
                    following += means[part, case, span] * before
                if seen_by_demand:
                    chance = 0.0
                    for stage in range(SHAPE):
                        chance += sums[0, stage] / SHAPE
                tails[first + units] += scale * chance
                chance = following / (units + 1)
                if chance > _HUGE:
                    chance, log_scale = chance / _HUGE, log_scale + math.log(_HUGE)
                    scale = weights[part, case] * math.exp(log_scale)
                    for stage in range(SHAPE + 1):
                        sums[0, stage] /= _HUGE
                        sums[1, stage] /= _HUGE
        for row in range(start[part + 1] - 2, first - 1, -1):
            tails[row] += tails[row + 1]
            losses[row] = losses[row + 1] + tails[row + 1]

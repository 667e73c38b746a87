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
from evaluators.jit.decorators import kernel

_HUGE = 1e100
"""Probabilities are held scaled, because that of no demand may be below the least float."""


def scenario_tables(
    scenarios: Scenarios, spans: Floats, counted: Floats, seen_by_demand: bool
) -> tuple[Ints, Floats, Floats]:
    """Compute the fields of a `LeadTimeDemand`.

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
    tails, losses = np.empty(start[-1]), np.empty(start[-1])
    _add_laws(
        weights / weights.sum(axis=1, keepdims=True),
        means,
        sizes / (sizes + SHAPE),
        (means * orders_per_unit(sizes)).sum(axis=2),
        reach,
        seen_by_demand,
        start,
        np.empty((weights.shape[1], 2, SHAPE + 1)),
        np.empty((3, weights.shape[1])),
        tails,
        losses,
    )
    return start, tails[:, None], losses


@kernel
def _add_laws(
    weights: Floats2,
    means: Floats3,
    ratios: Floats3,
    orders: Floats2,
    reach: Ints2,
    seen_by_demand: bool,
    start: Ints,
    sums: Floats3,
    state: Floats2,
    tails: Floats,
    losses: Floats,
) -> None:
    """Write the tails and losses of each part's mixture of compound Poisson laws, from

        P(0) = exp(-orders),   (k + 1) P(k + 1) = the sum over spans of mean x R[SHAPE](k),
        R[j](k) = ratio R[j](k - 1) + (1 - ratio) R[j - 1](k),   R[-1] = P.

    `sums` holds R. Each step depends on the last, so a part's scenarios are interleaved.
    """
    chances, scales, log_scales = state[0], state[1], state[2]
    for part in range(len(weights)):
        first = start[part]
        for case in range(weights.shape[1]):
            for stage in range(SHAPE + 1):
                sums[case, 0, stage] = sums[case, 1, stage] = 0.0
            chances[case], log_scales[case] = 1.0, -orders[part, case]
            scales[case] = weights[part, case] * math.exp(log_scales[case])
        for units in range(start[part + 1] - first):
            total, share = 0.0, 1 / (units + 1)
            for case in range(weights.shape[1]):
                if units >= reach[part, case]:
                    continue
                following, chance = 0.0, chances[case]
                for span in range(1 + (means[part, case, 1] > 0)):
                    ratio, before = ratios[part, case, span], chance
                    for stage in range(SHAPE + 1):
                        before = ratio * sums[case, span, stage] + (1 - ratio) * before
                        sums[case, span, stage] = before
                    following += means[part, case, span] * share * before
                if seen_by_demand:
                    chance = 0.0
                    for stage in range(SHAPE):
                        chance += sums[case, 0, stage] / SHAPE
                total += scales[case] * chance
                if following > _HUGE:
                    following /= _HUGE
                    log_scales[case] += math.log(_HUGE)
                    scales[case] = weights[part, case] * math.exp(log_scales[case])
                    for stage in range(SHAPE + 1):
                        sums[case, 0, stage] /= _HUGE
                        sums[case, 1, stage] /= _HUGE
                chances[case] = following
            tails[first + units] = total
        tail, loss = 0.0, 0.0
        for row in range(start[part + 1] - 1, first - 1, -1):
            loss += tail
            tail += tails[row]
            tails[row], losses[row] = tail, loss

"""A plan's performance by the best evaluator that is affordable: exact, or else simulated."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluators.closed_loop import exact, product_form, sampled_chain
from evaluators.closed_loop.network import LoopPerformance, Plan, RepairNetwork

_FIRST_EVENTS, _EVENTS_PER_UNIT, _MOST_EVENTS, _GROWTH = 1_000_000, 300, 16_000_000, 4
_DECISIVE = 1.5
"""A simulation ends early once its estimate is this many half-widths from the target."""
_NOISIEST = 0.5
"""A simulation is discarded if its half-width exceeds this share of the downtime."""


class Assessment(NamedTuple):
    performance: LoopPerformance
    evaluator: str
    """`exact`, `simulation`, or `product-form` where stoppages are too rare to simulate."""
    half_width: float = 0.0


def assess(network: RepairNetwork, plan: Plan, target: float | None = None) -> Assessment:
    """Evaluate a plan. A simulation runs longer where the availability is close to the target.

    The result depends on the arguments alone, so a search and a later evaluation agree.
    """
    return _assess(network, tuple(plan.stock.tolist()), tuple(plan.repairers.tolist()), target)


@lru_cache(maxsize=256)
def _assess(
    network: RepairNetwork, stock: tuple[int, ...], repairers: tuple[int, ...], target: float | None
) -> Assessment:
    plan = Plan(np.array(stock), np.array(repairers))
    if product_form.is_exact(network, stock[0]):
        return Assessment(product_form.evaluate(network, plan), "exact")
    if (solved := exact.evaluate_if_quick(network, plan)) is not None:
        return Assessment(solved, "exact")
    units = sum(stock) + sum(base.machines for base in network.bases)
    events = max(_FIRST_EVENTS * (_GROWTH if target is None else 1), _EVENTS_PER_UNIT * units)
    while True:
        performance, half_width = sampled_chain.estimate(network, plan, events)
        is_decided = target is None or abs(performance.total - target) > _DECISIVE * half_width
        if is_decided or (events := events * _GROWTH) > _MOST_EVENTS:
            break
    # The second term is rounding: a run that saw no stoppage has no spread either.
    if half_width + 1e-12 > _NOISIEST * (1 - performance.total):
        return Assessment(product_form.evaluate(network, plan), "product-form")
    return Assessment(performance, "simulation", half_width)

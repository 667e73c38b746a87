"""The best service that the caps on stock allow, and the promises that need more."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.demand.lots import in_lots, lot_sizes
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.performance import evaluate
from optmodels.models.common.targets import Target
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.promises import restated, shortfalls, total_shortfall
from optmodels.models.fleet.solving import formulator
from solvers.portfolio.conflict import nearest_plan
from solvers.result import exceeds
from solvers.search.terms import Search

LOT_ERROR = 0.05
"""Counting bulk parts in lots overstates their shortfall by less than this share."""
_ROOM = 1.005
"""A target that only one plan meets is hard to search for, so the one that is named is looser."""


def within_reach(
    instance: FleetInstance, promises: list[Target], search: Search, tolerance: float = 0.0
) -> list[Target]:
    """The same promises, each loosened as far as the best plan needs.

    One that this plan misses by less than the relative `tolerance` stays as it is. Raises the
    search's errors where the limits that are not on service conflict by themselves.
    """

    def kept(promise: Target, shortfall: float) -> Target:
        is_missed = promise.is_enforced and exceeds(shortfall, (1 + tolerance) * promise.shortfall)
        return promise.allowing(_ROOM * shortfall) if is_missed else promise

    if any(promise.owner == "parts" for promise in promises):
        best = _service(instance, _fullest(instance, instance.fleet_problem.may_expedite))
        promises = [
            kept(each, shortfalls(instance, each, best)[2].max()) if each.owner == "parts" else each
            for each in promises
        ]
    if all(promise.owner == "parts" for promise in promises):
        return promises
    best = _service(instance, _best_policies(restated(instance, promises), search))
    return [
        each if each.owner == "parts" else kept(each, total_shortfall(instance, each, best))
        for each in promises
    ]


def is_uncoupled(instance: FleetInstance) -> bool:
    """Whether no limit holds stock or expediting back, so that the best service needs no search."""
    return instance.budget is None and bool(instance.is_service.all())


def bulk_lots(instance: FleetInstance) -> Floats:
    """The lot in which each part's demand is counted here. A part with thresholds counts in
    units."""
    parts = instance.parts
    return np.where(parts.mean_wait > 0, 1.0, lot_sizes(parts.demand, parts.mean_lead_time))


def _best_policies(instance: FleetInstance, search: Search) -> Ints:
    if is_uncoupled(instance):
        return _fullest(instance, instance.fleet_problem.always_expedited)
    formulation = formulator(instance, search, tight=False)(None)
    is_service = np.zeros(len(formulation.limits), bool)
    is_service[: len(instance.targets)] = instance.is_service
    return nearest_plan(formulation, is_service, search).decision.astype(np.int64)


def _fullest(instance: FleetInstance, expedites: Flags) -> Ints:
    """The policies with the most stock that is of any use."""
    problem, states = instance.fleet_problem, int(instance.parts.demand.states.max())
    stock = np.clip(problem.allowed.round_up(problem.ample), *problem.stock_range)
    return np.column_stack([stock, *[np.where(expedites, 0, NEVER)] * states])


def _service(instance: FleetInstance, policies: Ints) -> dict[str, Floats]:
    lots = bulk_lots(instance)
    parts = replace(instance.parts, demand=in_lots(instance.parts.demand, lots))
    stock = (policies[:, 0] // lots).astype(np.int64)
    found = evaluate(parts, np.column_stack([stock, policies[:, 1:]]), instance.spread)
    return {"backorders": lots * found.backorders, "fill_rate": found.fill_rate}

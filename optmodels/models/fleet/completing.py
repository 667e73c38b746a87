"""A policy for every part, from a user's own plan or from the stock owned."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Ints
from evaluators.dual_index.performance import evaluate
from optmodels.core.problem import Table
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.policies import GivenPlan
from solvers.fleet.formulation import formulate
from solvers.fleet.problem import FleetProblem
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS
from solvers.search.terms import Progress, Search

THRESHOLD_GAP = 1e-3
"""How close to the fewest backorders the thresholds chosen for a given stock are."""


def completed(
    instance: FleetInstance, plan: Table | None, search: Search
) -> tuple[Ints, list[str]]:
    """A policy for every part, and warnings on what the plan left open or overrules."""
    given = GivenPlan.of(instance, plan)
    policies = given.policies
    free = instance.fleet_problem.always_expedited & ~given.has_thresholds
    policies[free, 1:] = 0
    warnings = instance.about(
        ~given.listed, "The plan leaves out {parts}: taken at the stock owned."
    )
    warnings += instance.about(
        free, "Expediting is free for {parts}, so every repair is taken to be expedited."
    )
    undecided = instance.fleet_problem.rationed & ~given.has_thresholds
    if undecided.any():
        search.report(Progress("choosing when to expedite"))
        _choose_thresholds(instance, policies, undecided, search)
        warnings += instance.about(
            undecided,
            "No thresholds are given for {parts}: took those that give the fewest backorders "
            "within max_load.",
        )
    return policies, warnings + _overruled(instance, policies)


def _choose_thresholds(
    instance: FleetInstance, policies: Ints, undecided: Flags, search: Search
) -> None:
    """Fill in the policies: spend the load that the other parts leave on the fewest backorders."""
    rows, which = instance.fleet_problem.limits, np.flatnonzero(undecided)
    others = evaluate(instance.parts, policies).expedited_rate
    left = np.maximum(rows.level - instance.limit_values(0 * others, others), 0)
    stock, limits = policies[which, 0], replace(rows.of_parts(which), level=left)
    pinned = FleetProblem(
        instance.parts.take(which), np.ones(len(which)), stock, stock, stock, limits
    )
    fewest_backorders = formulate(pinned, search.pricing).with_budget(0.0, instance.weights)
    search = replace(search.aside(), gap=THRESHOLD_GAP)
    decision = METHODS[DEFAULT_METHOD](fewest_backorders.portfolio(), search).plan.decision
    policies[which, 1 : decision.shape[1]] = decision[:, 1:]


def _overruled(instance: FleetInstance, policies: Ints) -> list[str]:
    stock = policies[:, 0]
    found = instance.about(
        stock < instance.owned, "The plan holds less than is owned of {parts}: evaluated as given."
    )
    found += instance.about(
        (stock < instance.min_stock) | (stock > instance.max_stock),
        "The stock is outside min_stock and max_stock for {parts}.",
    )
    if instance.up_to_stock:
        demand = instance.parts.demand
        used = np.arange(policies.shape[1] - 1) < demand.states[:, None]
        above = ((policies[:, 1:] > stock[:, None]) & used).any(axis=1)
        found += instance.about(
            above & instance.fleet_problem.may_expedite,
            "A threshold is above the stock for {parts}, which solve would not allow under "
            "thresholds = up-to-stock.",
        )
    return found

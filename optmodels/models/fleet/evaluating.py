"""What a user's own plan, or the stock owned, achieves."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Ints
from evaluators.dual_index.performance import evaluate
from optmodels.models.fleet.instance import Instance
from optmodels.models.fleet.policies import GivenPlan
from optmodels.models.fleet.results import evaluated
from optmodels.models.fleet.solving import DEFAULT_METHOD, backorder_weights, fleet_problem
from optmodels.models.outcome import warned
from optmodels.problem import Table
from optmodels.result import Result
from solvers.budget import with_budget
from solvers.methods import METHODS
from solvers.pricing.fleet import portfolio
from solvers.search import Progress, Search

THRESHOLD_GAP = 1e-3
"""How close to the fewest backorders the thresholds chosen for a given stock are."""


def evaluate_plan(instance: Instance, plan: Table | None, search: Search) -> Result:
    policies, warnings = completed(instance, plan, search)
    result = evaluated(instance, policies, "evaluate")
    return warned(result, warnings)


def completed(instance: Instance, plan: Table | None, search: Search) -> tuple[Ints, list[str]]:
    """A policy for every part, and warnings on what the plan left open or overrules."""
    given = GivenPlan.of(instance, plan)
    policies = given.policies
    free = instance.always_expedited & ~given.has_thresholds
    policies[free, 1:] = 0
    warnings = instance.about(
        ~given.listed, "The plan leaves out {parts}: taken at the stock owned."
    )
    warnings += instance.about(
        free, "Expediting is free for {parts}, so every repair is taken to be expedited."
    )
    undecided = instance.rationed & ~given.has_thresholds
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
    instance: Instance, policies: Ints, undecided: Flags, search: Search
) -> None:
    """Fill in the policies: spend the load that the other parts leave on the fewest backorders."""
    problem, which = fleet_problem(instance, search), np.flatnonzero(undecided)
    taken = evaluate(instance.parts, policies).expedited_rate * instance.load
    limits = problem.limits.copy()
    limits[len(instance.fleets) :] -= instance.resources.totals(taken)
    stock = policies[which, 0]
    pinned = replace(
        problem,
        parts=problem.parts.take(which),
        price=np.ones(len(which)),
        owned=stock,
        min_stock=stock,
        max_stock=stock,
        load=problem.load[which],
        fleet_row=problem.fleet_row[which],
        resource_row=problem.resource_row[which],
        limits=np.maximum(limits, 0),
        up_to_stock=False,
    )
    search = replace(search.aside(), gap=THRESHOLD_GAP)
    fewest_backorders = with_budget(portfolio(pinned), 0.0, backorder_weights(instance))
    decision = METHODS[DEFAULT_METHOD](fewest_backorders, search).plan.decision
    policies[which, 1 : decision.shape[1]] = decision[:, 1:]


def _overruled(instance: Instance, policies: Ints) -> list[str]:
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
            above & instance.may_expedite,
            "A threshold is above the stock for {parts}, which solve would not allow under "
            "thresholds = up-to-stock.",
        )
    return found

"""Complete a user's plan, or the stock owned, to a policy for every part."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Ints
from evaluators.dual_index.performance import evaluate
from optmodels.core.problem import Table
from optmodels.models.common.part_rules import purchase_warnings
from optmodels.models.common.withdrawn_parts import is_withdrawn
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.policies import given_policies
from solvers.fleet.best_service import SERVICE_GAP, least_shortfall
from solvers.fleet.problem import EXPEDITED_RATE, MEASURES, FleetProblem
from solvers.search.terms import Progress, Search


def completed(
    instance: FleetInstance, plan: Table | None, search: Search
) -> tuple[Ints, list[str]]:
    """Return a policy for every part, and warnings on what the plan left open or overrules."""
    policies, listed, has_thresholds = given_policies(instance, plan)
    free = instance.fleet_problem.always_expedited & ~has_thresholds
    policies[free, 1:] = 0
    warnings = instance.about(~listed, "The plan leaves out {parts}: taken at the stock owned.")
    warnings += instance.about(
        free, "Expediting is free for {parts}, so every repair is taken to be expedited."
    )
    undecided = instance.fleet_problem.rationed & ~has_thresholds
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
    """Fill in the undecided parts' thresholds, at their given stocks.

    They minimise the sum over targets on service of shortfall / allowed shortfall, within the
    expediting load that the other parts leave.
    """
    problem, which = instance.fleet_problem, np.flatnonzero(undecided)
    rows = replace(instance.rows, level=problem.limits.level)
    is_service = instance.is_service
    is_load = np.array(
        [t.measure == "expedited_rate" and not t.is_minimum for t in instance.targets]
    )
    others = np.zeros((len(policies), MEASURES))
    others[:, EXPEDITED_RATE] = evaluate(instance.parts, policies, instance.spread).expedited_rate
    left = replace(rows, level=np.maximum(rows.level - rows.values(others), 0))
    stock, price, fill_rates = policies[:, 0], np.ones(len(policies)), np.zeros(len(policies))
    ones = np.ones_like(stock)
    pinned = FleetProblem(instance.parts, price, stock, stock, stock, ones, ones, fill_rates, left)
    pinned = pinned.of_parts(which, left.only(is_service | is_load).of_parts(which))
    weights = is_service / np.where(rows.level > 0, rows.level, 1.0)
    decision = least_shortfall(pinned, weights, 0.0, replace(search, gap=SERVICE_GAP))
    policies[which, 1 : decision.shape[1]] = decision[:, 1:]


def _overruled(instance: FleetInstance, policies: Ints) -> list[str]:
    """Warn of each rule that `solve` would have kept and these policies break."""
    stock = policies[:, 0]
    found = instance.about(
        stock < instance.owned, "The plan holds less than is owned of {parts}: evaluated as given."
    )
    found += instance.about(
        (stock < instance.min_stock) | (stock > instance.max_stock),
        "The stock is outside min_stock and max_stock for {parts}.",
    )
    bought = np.maximum(stock - instance.owned, 0)
    is_beyond_cover = stock > np.maximum(instance.covered_stock, instance.min_stock)
    found += purchase_warnings(instance.table, bought, is_beyond_cover)
    found += instance.about(
        (bought > 0) & is_withdrawn(instance.table),
        "The plan buys {parts} marked obsolete or superseded: evaluated as given.",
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

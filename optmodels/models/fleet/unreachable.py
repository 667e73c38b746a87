"""Say which limits no `fleet` plan meets, and how far one of them must be relaxed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.performance import evaluate
from optmodels.core.errors import InputError, UnreachableError
from optmodels.core.text import listed, number, percent, quoted
from optmodels.models.common.targets import (
    Target,
    level_text,
    perfection_error,
    reachable_level,
    together,
)
from optmodels.models.common.withdrawn_parts import IGNORE_OBSOLETE, are_obsolete, is_withdrawn
from optmodels.models.fleet.groups import fleet_fault
from optmodels.models.fleet.instance import FleetInstance
from solvers.fleet.problem import FleetProblem
from solvers.portfolio.conflict import Conflict, Give

_NEGLIGIBLE = 1e-6
"""A part with fewer expected backorders than this is not named as a cause."""


def require_limits(instance: FleetInstance) -> None:
    """Refuse a fleet of which nothing is asked, and a limit that allows no waiting at all."""
    problem, uses, parts = instance.problem, instance.uses, instance.parts
    if instance.budget is None and len(fleets := instance.unlimited_fleets):
        message = (
            "give this fleet's max_backorders, min_availability or min_fill_rate, or set a budget."
            if len(problem.tables["fleets"])
            else "say what service you need, as in --set max_backorders=10 or --set "
            "min_fill_rate=95%, or set a budget."
        )
        raise InputError(fleet_fault(problem, each, "max_backorders", message) for each in fleets)
    waiting = np.where(instance.fleet_problem.may_expedite, 0.0, parts.mean_wait)
    waits = instance.demand_rate * parts.scrap.mean_time(parts.fixed_time + waiting) > 0
    for target in instance.targets:
        counted = target.counted[target.weights * instance.share[target.counted] > 0]
        if target.is_enforced and target.is_perfect and waits[uses.part[counted]].any():
            raise perfection_error(_named(instance, target), "demand")
    for name in instance.table.texts("part")[waits & (instance.min_fill_rate == 1)]:
        raise perfection_error(f"the min_fill_rate of 100% of part {quoted(name)}", "demand")


def require_protection(instance: FleetInstance, sized: FleetProblem) -> None:
    """Refuse a `min_fill_rate` that needs more stock than a cap allows. `sized` has those needs."""
    most = instance.fleet_problem.stock_range[1]
    if len(short := np.flatnonzero(sized.stock_range[0] > most)):
        part, names = short[0], instance.table.texts("part")
        caps = instance.stock_caps
        cap = min(caps, key=lambda name: caps[name][part])
        needed, allowed = number(sized.stock_range[0][part]), number(most[part])
        reason = f" together with its {cap}: that takes a stock of {needed}"
        reason += " with its min_order" * bool(sized.allowed.has_gap[part])
        reason += f", and {cap} allows {allowed}."
        if cap == "obsolete":
            reason = (
                f", which is obsolete: that takes a stock of {needed}, and {allowed} are owned. "
                f"Lower its min_fill_rate. {IGNORE_OBSOLETE}"
            )
        others = f" So it is with {listed(list(map(quoted, names[short[1:]])), most=5)}."
        raise UnreachableError(
            f"No plan meets the min_fill_rate of {percent(instance.min_fill_rate[part])} of part "
            f"{quoted(names[part])}{reason}{others * (len(short) > 1)}"
        )


def unreachable(instance: FleetInstance, conflict: Conflict) -> UnreachableError:
    rows, table, settings = conflict.rows, instance.table, instance.problem.settings
    named = [_named(instance, _target(instance, row)) for row in rows]
    text = f"No plan meets {together(named)}."
    if gives := [_relaxation(instance, give, len(rows) > 1) for give in conflict.gives]:
        text += f" Relax {listed(gives, 'or')}."
        if not all(give.keeps_all for give in conflict.gives) and len(instance.targets) > len(rows):
            text += " Other limits may have to give too."
    else:
        text += " Relax it." if len(rows) == 1 else " Relax one of them."
    pins = ["the parts' min_stock and max_stock"] * (instance.problem.without_pins() is not None)
    pins += ["the parts' min_fill_rate"] * bool(table.given("min_fill_rate").any())
    pins += ["max_cover"] * (settings["max_cover"] is not None)
    counted = instance.rows.where(np.isin(instance.rows.row, rows)).part
    counted = counted[~is_withdrawn(table)[counted]]
    pins += ["beyond_history"] * bool((instance.supported_stock[counted] < NEVER).any())
    pins += ["the parts' min_order"] * bool(instance.fleet_problem.allowed.has_gap[counted].any())
    text += f" Or change {listed(pins, 'or')}." * bool(pins)
    return UnreachableError(text + _obsolete_cause(instance, rows))


def _obsolete_cause(instance: FleetInstance, rows: Sequence[int]) -> str:
    """Sentences on the obsolete parts that run short in these limits; empty if there are none.

    The parts are named in the order of their backorders at the stock owned.
    """
    problem, limits = instance.fleet_problem, instance.rows
    counts = np.isin(limits.row, rows) & instance.is_service[limits.row] & (limits.coefficient != 0)
    which = np.intersect1d(limits.part[counts], np.flatnonzero(instance.table.given("obsolete")))
    if not len(which):
        return ""
    parts = instance.parts.take(which)
    thresholds = np.where(problem.always_expedited[which], 0, NEVER)
    states = int(parts.demand.states.max())
    policies = np.column_stack([instance.owned[which], *[thresholds] * states])
    backorders = evaluate(parts, policies).backorders
    order = np.argsort(-backorders, kind="stable")[: (backorders > _NEGLIGIBLE).sum()]
    if not len(order):
        return ""
    names = instance.table.texts("part")[which[order]].tolist()
    return (
        f" {are_obsolete(names)}, and the stock owned leaves {number(backorders.sum(), 3)} "
        f"backorders. {IGNORE_OBSOLETE}"
    )


def _target(instance: FleetInstance, row: int) -> Target:
    """The target of a row of the search. The last row may be the budget."""
    if row < len(instance.targets):
        return instance.targets[row]
    return Target("budget", "budget", instance.budget or 0.0, False, np.arange(0), np.ones(0))


def _named(instance: FleetInstance, target: Target, with_level: bool = True) -> str:
    if target.measure == "budget":
        return "the budget" + f" of {level_text(instance.problem, target.limit())}" * with_level
    sides = sum(each.owner == "limit" and each.name == target.name for each in instance.targets)
    side = f"the {'floor' if target.is_minimum else 'ceiling'} of "
    has_two_sides = target.owner == "limit" and sides > 1
    return side * has_two_sides + target.in_words(instance.problem, with_level)


def _relaxation(instance: FleetInstance, give: Give, by_name: bool) -> str:
    """Such as `the limit "Shelf" to 19`."""
    target = _target(instance, give.row)
    value = give.value - instance.owned_in(target)
    limit = target.limit(1 - value if target.measure == "fill_rate" else value).as_stated
    name = _named(instance, target, with_level=False) if by_name else "it"
    level = level_text(instance.problem, replace(limit, limit=reachable_level(limit)))
    return f"{name} to {level}"

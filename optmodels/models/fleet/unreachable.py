"""The limits that no plan meets, in words, with how far one of them must give."""

import math
from collections.abc import Sequence

import numpy as np

from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.performance import evaluate
from optmodels.core.errors import InputError, UnreachableError
from optmodels.core.limits import Limit
from optmodels.core.schema import Kind
from optmodels.core.text import listed, number, percent, quoted
from optmodels.core.units import Units
from optmodels.models.common.withdrawn_parts import IGNORE_OBSOLETE, are_obsolete, is_withdrawn
from optmodels.models.fleet.groups import fleet_fault
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.targets import Target
from solvers.fleet.problem import FleetProblem
from solvers.portfolio.conflict import Conflict, Give

_DIGITS = 8
_NEGLIGIBLE = 1e-6
"""A part with fewer expected backorders than this is not named as a cause."""
SETTINGS = {
    "backorders": "max_backorders",
    "availability": "min_availability",
    "fill_rate": "min_fill_rate",
    "load": "max_load",
}
_NEVER_NONE = "while a repair takes time, some demand waits, whatever the stock. Allow a little."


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
        is_hard = target.is_service and (instance.budget is None or target.owner != "fleet")
        counts = target.weights * instance.share[target.uses] > 0
        if (
            is_hard
            and target.level == target.is_minimum
            and waits[uses.part[target.uses[counts]]].any()
        ):
            raise UnreachableError(f"No plan meets {_named(instance, target)}: {_NEVER_NONE}")
    for name in instance.table.texts("part")[waits & (instance.min_fill_rate == 1)]:
        message = f"No plan meets the min_fill_rate of 100% of part {quoted(name)}: {_NEVER_NONE}"
        raise UnreachableError(message)


def require_protection(instance: FleetInstance, sized: FleetProblem) -> None:
    """`sized` has the least stocks that the parts' own fill rates take."""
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
    together = f" together with {listed(named[1:], most=6)}" * (len(rows) > 1)
    text = f"No plan meets {named[0] + together if rows else 'all limits together'}."
    if gives := [_given(instance, give, len(rows) > 1) for give in conflict.gives]:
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
    is_service = np.array([target.is_service for target in instance.targets], bool)
    counts = np.isin(limits.row, rows) & is_service[limits.row] & (limits.coefficient != 0)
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


def _target(instance: FleetInstance, row: int) -> Target | None:
    """None for the budget."""
    return instance.targets[row] if row < len(instance.targets) else None


def _stated(instance: FleetInstance, target: Target | None, value: float = 0.0) -> Limit:
    budget = Limit("budget", "budget", value, instance.budget)
    return budget if target is None else target.limit(value).as_stated


def _named(instance: FleetInstance, target: Target | None, with_level: bool = True) -> str:
    limit = _stated(instance, target)
    level = level_text(instance, limit, limit.limit or 0.0)
    if target is None:
        return "the budget" + f" of {level}" * with_level
    if target.owner == "limit":
        side = f"{limit.kind} at {'least' if limit.is_minimum else 'most'} {level}"
        twins = [
            each for each in instance.targets if each.owner == "limit" and each.name == target.name
        ]
        which = f"the {'floor' if limit.is_minimum else 'ceiling'} of " * (len(twins) > 1)
        return f"{which}the limit {quoted(target.name)}" + f" ({side})" * with_level
    of_level = f" of {level}" * with_level
    return f"the {SETTINGS[limit.kind]}{of_level} of {target.owner} {quoted(target.name)}"


def _given(instance: FleetInstance, give: Give, by_name: bool) -> str:
    target, value = _target(instance, give.row), give.value
    if target is not None:
        value = target.from_row(value, instance.uses.part, instance.terms)
    limit = _stated(instance, target, value)
    name = _named(instance, target, with_level=False) if by_name else "it"
    return f"{name} to {level_text(instance, limit, reachable_level(limit))}"


def level_text(instance: FleetInstance, limit: Limit, level: float) -> str:
    return Units.of(instance.problem).text(level, limit.unit, _DIGITS)


def reachable_level(limit: Limit) -> float:
    """The limit's value in a few digits, rounded to the side on which that value meets it."""
    size = min(limit.value, 1 - limit.value) if limit.unit is Kind.SHARE else limit.value
    step = min(10.0 ** (math.floor(math.log10(max(size, 1e-6))) - 2), 1.0)
    if limit.unit is Kind.MONEY:
        step = max(step, 0.01)
    sign = -1 if limit.is_minimum else 1
    return float(f"{sign * math.ceil(sign * limit.value / step - 1e-9) * step:.14g}")

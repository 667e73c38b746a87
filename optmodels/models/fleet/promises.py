"""The targets on service that the history has to support, and how a refusal names them.

Each is a promise that a shortfall stays within a bound. A shortfall is a sum of backorders, or the
share of demand that waits. The parts that have the same `min_fill_rate` make one promise together.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.text import counted, quoted, rounded
from optmodels.models.common.part_rules import fill_rate_changes
from optmodels.models.common.targets import SETTINGS, Target, level_text
from optmodels.models.fleet.groups import fleet_column
from optmodels.models.fleet.instance import FleetInstance

_AHEAD = 1.01
"""A fleet's second limit on backorders is loosened to this multiple of the first, so that the first
stays the one in force."""


def promises_of(instance: FleetInstance) -> list[Target]:
    """The targets on service that have a level, and then the parts' own fill rates."""
    found = [each for each in instance.targets if each.is_service and not np.isnan(each.level)]
    by_use = instance.min_fill_rate[instance.uses.part]
    for level in np.unique(by_use[by_use > 0]).tolist():
        uses = np.flatnonzero(by_use == level)
        found.append(
            Target("parts", "fill_rate", level, True, uses, np.ones(len(uses)), owner="parts")
        )
    return found


def shortfalls(
    instance: FleetInstance, promise: Target, plan: Mapping[str, Any]
) -> tuple[Ints, Floats, Floats]:
    """The parts that the promise counts, their coefficients, and each one's own shortfall.

    The `plan` has the columns `backorders` and `fill_rate`.
    """
    row = instance.row_of(promise)
    values = np.asarray(plan[promise.measure], float)[row.part]
    return row.part, row.coefficient, 1 - values if promise.measure == "fill_rate" else values


def total_shortfall(instance: FleetInstance, promise: Target, plan: Mapping[str, Any]) -> float:
    _, coefficients, own = shortfalls(instance, promise, plan)
    return float(coefficients @ own)


def restated(instance: FleetInstance, promises: list[Target]) -> FleetInstance:
    """The instance with the levels of these promises."""
    by_key = {promise.key: promise for promise in promises}
    targets = [by_key.get(target.key, target) for target in instance.targets]
    fill_rates = instance.table.numbers("min_fill_rate").copy()
    for promise in promises:
        if promise.owner == "parts":
            fill_rates[instance.uses.part[promise.counted]] = promise.level
    problem = instance.problem.with_column("parts", "min_fill_rate", fill_rates)
    return replace(instance, problem=problem, targets=targets)


def phrase(instance: FleetInstance, promise: Target) -> str:
    """Such as `a min_availability of 98% for fleet "City"`."""
    stated = promise.limit().as_stated
    level = level_text(instance.problem, stated)
    if promise.owner == "limit":
        side = "at least" if stated.is_minimum else "at most"
        return f"{side} {level} for the limit {quoted(stated.name)}"
    whose = f" for fleet {quoted(stated.name)}" * (len(instance.uses.fleets) > 1)
    if promise.owner == "parts":
        first, *others = instance.table.texts("part")[_parts_of(instance, promise)]
        whose = f" for part {quoted(first)}"
        whose += f" and {counted(len(others), 'other')} like it" * bool(others)
    return f"a {SETTINGS[stated.kind]} of {level}{whose}"


def changes_for(instance: FleetInstance, promise: Target) -> dict[str, float]:
    """The names and values with which `--set` states the promise's level."""
    stated, problem, fleets = promise.limit().as_stated, instance.problem, instance.uses.fleets
    level, column = float(f"{stated.limit:.12g}"), SETTINGS[stated.kind]
    if promise.owner == "limit":
        return {promise.table_cell: level}
    if promise.owner == "parts":
        return fill_rate_changes(instance.table, _parts_of(instance, promise), level)
    is_in_row = len(problem.tables["fleets"]) > 0 and problem.settings[column] is None
    prefix = f"fleets.{stated.name}." * is_in_row
    found = {prefix + column: level}
    if promise.measure == "backorders":  # A fleet may state both, and then the other must give too.
        beyond, fleet = _AHEAD * promise.level, list(fleets.names).index(stated.name)
        if fleet_column(problem, "max_backorders")[fleet] < beyond:
            found.setdefault(prefix + "max_backorders", rounded(beyond, 4))
        if fleets.assets[fleet] * (1 - fleet_column(problem, "min_availability")[fleet]) < beyond:
            availability = max(1 - rounded(beyond / fleets.assets[fleet], 4), 0.0)
            found.setdefault(prefix + "min_availability", round(availability, 12))
    return found


def _parts_of(instance: FleetInstance, promise: Target) -> Ints:
    return np.unique(instance.uses.part[promise.counted])

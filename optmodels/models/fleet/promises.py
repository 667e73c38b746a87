"""Every target on service as a promise that a shortfall stays within a bound, and how to loosen it.

A shortfall is a sum of backorders, or the share of demand that waits. The parts that have the same
`min_fill_rate` of their own make one promise together.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.limits import Limit
from optmodels.core.text import counted, quoted, rounded
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.unreachable import SETTINGS, level_text, reachable_level

_AHEAD = 1.01
"""A fleet's second limit on backorders allows so many times the first's, which stays in force."""


@dataclass(frozen=True, eq=False)
class Promise:
    limit: Limit
    """Its name, kind and level. The value means nothing."""
    owner: str
    """`fleet`, `limit` for a row of that table, or `parts` for their own fill rates."""
    row: int | None
    """Among the instance's targets, unless it is the parts' own."""
    parts: Ints
    weights: Floats
    """Of each of these parts in the shortfall."""

    @property
    def is_fill_rate(self) -> bool:
        return self.limit.kind == "fill_rate"

    @property
    def allowed(self) -> float:
        """The shortfall."""
        level = self.limit.limit or 0.0
        return 1 - level if self.is_fill_rate else level

    def shortfalls(self, plan: Mapping[str, Any]) -> Floats:
        """Each of its parts' own, unweighted, from the columns `backorders` and `fill_rate`."""
        values = np.asarray(plan[self.limit.kind], float)[self.parts]
        return 1 - values if self.is_fill_rate else values

    def shortfall(self, plan: Mapping[str, Any]) -> float:
        return float(self.weights @ self.shortfalls(plan))

    def allowing(self, shortfall: float) -> "Promise":
        """At the tightest level of a few digits that allows this shortfall."""
        value = max(1 - shortfall, 0.0) if self.is_fill_rate else shortfall
        level = reachable_level(replace(self.limit, value=value).as_stated)
        level = level if self.limit.assets is None else self.limit.assets * (1 - level)
        return replace(self, limit=replace(self.limit, limit=level))

    def phrase(self, instance: FleetInstance) -> str:
        """Such as `a min_availability of 98% for fleet "City"`."""
        stated = self.limit.as_stated
        level = level_text(instance, stated, stated.limit or 0.0)
        if self.owner == "limit":
            side = "at least" if stated.is_minimum else "at most"
            return f"{side} {level} for the limit {quoted(stated.name)}"
        whose = f" for fleet {quoted(stated.name)}" * (len(instance.uses.fleets) > 1)
        if self.owner == "parts":
            first = quoted(instance.table.texts("part")[self.parts[0]])
            others = len(self.parts) - 1
            whose = f" for part {first}" + f" and {counted(others, 'other')} like it" * (others > 0)
        return f"a {SETTINGS[stated.kind]} of {level}{whose}"

    def changes(self, instance: FleetInstance) -> dict[str, float]:
        """What `--set` takes to state this level."""
        stated, problem = self.limit.as_stated, instance.problem
        level, column = float(f"{stated.limit:.12g}"), SETTINGS[stated.kind]
        if self.owner == "limit":
            return {f"limits.{stated.name}.{'at_least' if stated.is_minimum else 'at_most'}": level}
        if self.owner == "parts":
            if len(self.parts) == len(instance.table):
                return {f"parts.{column}": level}
            names = instance.table.texts("part")[self.parts]
            return {f"parts.{name}.{column}": level for name in names}
        is_in_row = len(problem.tables["fleets"]) > 0 and problem.settings[column] is None
        prefix, fleets = f"fleets.{stated.name}." * is_in_row, instance.uses.fleets
        found = {prefix + column: level}
        if not self.is_fill_rate:  # A fleet may state both, and then the other must give too.
            beyond = _AHEAD * self.allowed
            fleet, assets = list(fleets.names).index(stated.name), fleets.assets
            if fleets.max_backorders[fleet] < beyond:
                found.setdefault(prefix + "max_backorders", rounded(beyond, 4))
            if assets[fleet] * (1 - fleets.min_availability[fleet]) < beyond:
                availability = max(1 - rounded(beyond / assets[fleet], 4), 0.0)
                found.setdefault(prefix + "min_availability", round(availability, 12))
        return found


def promises_of(instance: FleetInstance) -> list[Promise]:
    """The targets on service that have a level, and then the parts' own fill rates."""
    rows, found = instance.rows, []
    starts = np.searchsorted(rows.row, np.arange(len(rows) + 1))
    for row, target in enumerate(instance.targets):
        if target.is_service and not np.isnan(target.level):
            own = slice(starts[row], starts[row + 1])
            limit = replace(
                target.limit(0.0), binds=instance.budget is None or target.owner != "fleet"
            )
            found.append(Promise(limit, target.owner, row, rows.part[own], rows.coefficient[own]))
    for level in np.unique(instance.min_fill_rate[instance.min_fill_rate > 0]).tolist():
        parts = np.flatnonzero(instance.min_fill_rate == level)
        demand, limit = instance.demand_rate[parts], Limit("parts", "fill_rate", 0.0, level, True)
        found.append(Promise(limit, "parts", None, parts, demand / (demand.sum() or 1.0)))
    return found


def restated(instance: FleetInstance, promises: list[Promise]) -> FleetInstance:
    """The instance with these promises' levels."""
    targets, floors = list(instance.targets), instance.table.numbers("min_fill_rate").copy()
    for promise in promises:
        if promise.row is None:
            floors[promise.parts] = promise.limit.limit
        else:
            targets[promise.row] = replace(targets[promise.row], level=promise.limit.limit or 0.0)
    problem = instance.problem.with_column("parts", "min_fill_rate", floors)
    return replace(instance, problem=problem, targets=targets)

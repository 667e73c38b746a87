"""Every limit of a `fleet` problem as the user states it, and as a row for the search."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.limit_table import column_named, matching
from optmodels.core.limits import Limit
from optmodels.core.problem import Problem
from optmodels.core.rows import plain
from optmodels.core.spelling import squeezed, suggestion
from optmodels.core.text import quoted
from optmodels.models.common.limit_table import (
    SIDES,
    condition_of,
    row_faults,
    selected,
    weights_of,
)
from optmodels.models.fleet.groups import resources_of
from optmodels.models.fleet.uses import PartUses
from solvers.fleet.problem import BACKORDERS, EXPEDITED_RATE, STOCK, UNFILLED
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.pricing import COST

_MEASURES = {
    "backorders": BACKORDERS,
    "fill_rate": UNFILLED,
    "cost": COST,
    "stock": STOCK,
    "buy": STOCK,
    "expedited_rate": EXPEDITED_RATE,
}
_BY_USE = ("backorders", "fill_rate")
"""A fleet has its share of these. The other measures are the whole part's."""


class UseService(NamedTuple):
    """What each use gets, with NaN where that was not measured."""

    backorders: Floats
    demand_rate: Floats
    fill_rate: Floats


class RowTerms(NamedTuple):
    """What turns a target into a row. The first two are by use, and the others by part."""

    share: Floats
    demand_rate: Floats
    owned: Ints
    purchase_share: Floats
    """Of the cost, without the handling."""


@dataclass(frozen=True)
class Target:
    name: str
    owner: str
    """`fleet`, `resource`, or `limit` for a row of that table."""
    measure: str
    level: float
    """NaN for a fleet that has no limit."""
    is_minimum: bool
    uses: Ints
    """Those that count. For a measure of whole parts, one of each."""
    weights: Floats
    assets: float | None = None
    """Where the level was stated as their availability."""
    time_unit: str | None = None
    """In which a rate was stated."""

    @property
    def is_service(self) -> bool:
        """It asks for fewer backorders, or for more demand met."""
        return self.measure in _BY_USE and self.is_minimum == (self.measure == "fill_rate")

    def limit(self, value: float) -> Limit:
        kind = "load" if self.owner == "resource" else self.measure
        limit = Limit(
            self.name, kind, value, plain(self.level), self.is_minimum, assets=self.assets
        )
        return replace(limit, time_unit=self.time_unit)

    def relaxed(self, factor: float) -> "Target":
        """A limit on service, with so many times the shortfall."""
        if not self.is_service:
            return self
        level = max(1 - factor * (1 - self.level), 0.0) if self.is_minimum else factor * self.level
        return replace(self, level=level)

    def value(self, part: Ints, service: UseService, by_part: dict[str, Floats]) -> float:
        if self.measure not in _BY_USE:
            return float(self.weights @ np.nan_to_num(by_part[self.measure][part[self.uses]]))
        if self.measure == "backorders":
            return float(self.weights @ np.nan_to_num(service.backorders[self.uses]))
        fill_rate = service.fill_rate[self.uses]
        demand = self.weights * service.demand_rate[self.uses] * (fill_rate == fill_rate)
        return (
            min(float(demand @ np.nan_to_num(fill_rate) / demand.sum()), 1) if demand.any() else 1.0
        )

    def from_row(self, value: float, part: Ints, terms: RowTerms) -> float:
        """A sum of its row, in the user's terms."""
        if self.measure == "buy":
            return value - float(self.weights @ terms.owned[part[self.uses]])
        return 1 - value if self.measure == "fill_rate" else value

    def row(self, part: Ints, terms: RowTerms) -> LimitRows:
        """A fill rate becomes the share of the demand that waits."""
        weights, level, is_minimum = self.weights, self.level, self.is_minimum
        if self.measure == "backorders":
            weights = weights * terms.share[self.uses]
        elif self.measure == "fill_rate":
            weights, level, is_minimum = (
                weights * terms.demand_rate[self.uses],
                1 - level,
                not is_minimum,
            )
            weights = weights / (weights.sum() or 1.0)
        elif self.measure == "cost":
            weights = weights * terms.purchase_share[part[self.uses]]
        elif self.measure == "buy":
            level -= self.from_row(0.0, part, terms)
        first = np.flatnonzero(np.diff(part[self.uses], prepend=-1))
        return LimitRows.over(
            _MEASURES[self.measure],
            np.array([level]),
            np.zeros(len(first), np.int64),
            np.add.reduceat(weights, first),
            part=part[self.uses[first]],
            is_minimum=is_minimum,
        )


def rows_of(targets: Sequence[Target], part: Ints, terms: RowTerms) -> LimitRows:
    return LimitRows.stacked([target.row(part, terms) for target in targets])


def targets_of(uses: PartUses) -> list[Target]:
    """Fleets, then resources, then the table.

    A fleet without a limit has its backorders shown, unless the table says what service it needs.
    """
    stated, is_covered = list(_of_table(uses)), np.zeros(len(uses), bool)
    for target in stated if uses.problem.settings["budget"] is None else ():
        is_covered[target.uses] |= target.is_service
    fleets = [t for t in _of_fleets(uses) if t.level == t.level or not is_covered[t.uses].any()]
    return [*fleets, *_of_resources(uses), *stated]


def limit_groups(problem: Problem, limits: int) -> tuple[Ints, list[list[int]]]:
    """Parts that count in the same targets form a group. All count in the limits after those."""
    targets = targets_of(uses := PartUses.of(problem))
    members = [np.unique(uses.part[target.uses]) for target in targets]
    marks = np.random.default_rng(0).integers(0, 2**63, len(targets), np.uint64)
    code = np.zeros(len(problem.tables["parts"]), np.uint64)
    for parts, mark in zip(members, marks, strict=True):
        code[parts] ^= mark
    group = np.unique(code, return_inverse=True)[1]
    groups: list[list[int]] = [[] for _ in range(group.max() + 1)]
    for row in range(limits):
        for each in np.unique(group[members[row]] if row < len(members) else group).tolist():
            groups[each].append(row)
    return group, groups


def table_faults(uses: PartUses) -> list[Fault]:
    limits, parts = uses.problem.tables["limits"], uses.problem.tables["parts"]
    faults = []
    for row in range(len(limits)):
        counted = uses.by_part(_selected(uses, row)) > 0
        if not counted.any() and _is_on_fleet(uses, row):
            fleet = condition_of(limits, row)[1]
            advice = suggestion(fleet, uses.fleets.names[np.unique(uses.fleet[uses.fleet >= 0])])
            message = f"no part is used by a fleet {quoted(fleet)}. {advice}"
            faults.append(limits.fault(row, "where", message))
        else:
            faults += row_faults(limits, row, parts, counted)
    return faults


def _of_fleets(uses: PartUses) -> Iterator[Target]:
    fleets, most = uses.fleets, uses.fleets.most_backorders.tolist()
    for fleet, own in enumerate(_members(uses.fleet, len(fleets))):
        name, fill_rate = fleets.names[fleet], float(fleets.min_fill_rate[fleet])
        if most[fleet] == most[fleet] or np.isnan(fill_rate):
            by_assets = most[fleet] < np.nan_to_num(fleets.max_backorders[fleet], nan=np.inf)
            assets = float(fleets.assets[fleet]) if by_assets else None
            weights = uses.criticality[own]
            yield Target(name, "fleet", "backorders", most[fleet], False, own, weights, assets)
        if not np.isnan(fill_rate):
            yield Target(name, "fleet", "fill_rate", fill_rate, True, own, np.ones(len(own)))


def _of_resources(uses: PartUses) -> Iterator[Target]:
    resources, load = resources_of(uses.problem), uses.problem.tables["parts"].numbers("load")
    members = _members(resources.of_part, len(resources.names))
    each = zip(resources.names, resources.limits.tolist(), resources.units, members, strict=True)
    for name, most, unit, own in each:
        first = np.searchsorted(uses.part, own)
        yield Target(name, "resource", "expedited_rate", most, False, first, load[own], None, unit)


def _of_table(uses: PartUses) -> Iterator[Target]:
    limits, parts = uses.problem.tables["limits"], uses.problem.tables["parts"]
    for row, measure in enumerate(limits.texts("measure")):
        weights = weights_of(limits, row, parts)
        assert weights is not None
        by_use = {"criticality": uses.criticality, "quantity": uses.quantity}
        column = column_named(parts, limits.texts("weight")[row] or "")
        weights = (
            weights[uses.part]
            if column in parts.extra
            else by_use.get(column or "", weights[uses.part])
        )
        own = np.flatnonzero(_selected(uses, row) & (weights > 0))
        if measure not in _BY_USE:
            own = own[np.diff(uses.part[own], prepend=-1) > 0]
        for side in SIDES:
            if limits.given(side)[row]:
                level, name = float(limits.numbers(side)[row]), limits.texts("limit")[row]
                unit = limits.cell_units[side][row] if measure == "expedited_rate" else None
                terms = side == "at_least", own, weights[own], None, unit
                yield Target(name, "limit", measure, level, *terms)


def _is_on_fleet(uses: PartUses, row: int) -> bool:
    tables = uses.problem.tables
    name = condition_of(tables["limits"], row)[0]
    is_fleet = (column_named(tables["parts"], name) or squeezed(name)) == "fleet"
    return is_fleet and len(tables["fleets"]) > 0


def _selected(uses: PartUses, row: int) -> Flags:
    """By use."""
    limits, parts = uses.problem.tables["limits"], uses.problem.tables["parts"]
    if _is_on_fleet(uses, row):
        return np.append(matching(uses.fleets.names, condition_of(limits, row)[1]), False)[
            uses.fleet
        ]
    found, repeats = selected(limits, row, parts)[uses.part], uses.problem.repeats
    column = column_named(parts, condition_of(limits, row)[0])
    if repeats is not None and column in {*repeats.extra, *repeats.columns}:
        found[uses.is_repeat] = selected(limits, row, repeats)[uses.row[uses.is_repeat]]
    return found


def _members(group: Ints, count: int) -> list[Ints]:
    """The positions of each of so many groups."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(count + 1)))[1:-1]

"""The targets of a `fleet` problem, each over the uses that it counts.

A target on a measure of whole parts, such as stock, counts one use of each part.
"""

from collections.abc import Iterator

import numpy as np

from evaluators.arrays import Flags, Ints
from optmodels.core.errors import Fault
from optmodels.core.limit_table import column_named, matching
from optmodels.core.problem import Problem
from optmodels.core.spelling import squeezed, suggestion
from optmodels.core.text import quoted
from optmodels.models.common.limit_table import (
    condition_of,
    row_faults,
    selected,
    weights_of,
)
from optmodels.models.common.targets import Target, targets_in_row
from optmodels.models.fleet.groups import fleet_targets, resource_targets
from optmodels.models.fleet.uses import FleetUses

_BY_USE = ("backorders", "fill_rate")
"""A fleet has its share of these. The other measures are the whole part's."""


def targets_of(uses: FleetUses) -> list[Target]:
    """The targets of the fleets, of the resources, and of the table `limits`, in that order.

    A fleet without a limit has its backorders shown, unless the table says what service it needs.
    """
    stated, is_covered = list(_of_table(uses)), np.zeros(len(uses), bool)
    for target in stated if uses.problem.settings["budget"] is None else ():
        is_covered[target.counted] |= target.is_service
    fleets = [
        target
        for target in fleet_targets(uses, uses.criticality)
        if not np.isnan(target.level) or not is_covered[target.counted].any()
    ]
    return [*fleets, *resource_targets(uses), *stated]


def limit_groups(problem: Problem, limits: int) -> tuple[Ints, list[list[int]]]:
    """Parts that count in the same targets form a group. All count in the limits after those."""
    targets = targets_of(uses := FleetUses.of(problem))
    members = [np.unique(uses.part[target.counted]) for target in targets]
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


def table_faults(uses: FleetUses) -> list[Fault]:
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


def _of_table(uses: FleetUses) -> Iterator[Target]:
    limits, parts = uses.problem.tables["limits"], uses.problem.tables["parts"]
    for row, measure in enumerate(limits.texts("measure")):
        weights = weights_of(limits, row, parts)
        assert weights is not None
        column = column_named(parts, limits.texts("weight")[row] or "")
        is_by_use = column in ("criticality", "quantity") and column not in parts.extra
        weights = getattr(uses, column) if column and is_by_use else weights[uses.part]
        own = np.flatnonzero(_selected(uses, row) & (weights > 0))
        if measure not in _BY_USE:
            own = own[np.diff(uses.part[own], prepend=-1) > 0]
        yield from targets_in_row(limits, row, own, weights[own])


def _is_on_fleet(uses: FleetUses, row: int) -> bool:
    tables = uses.problem.tables
    name = condition_of(tables["limits"], row)[0]
    is_fleet = (column_named(tables["parts"], name) or squeezed(name)) == "fleet"
    return is_fleet and len(tables["fleets"]) > 0


def _selected(uses: FleetUses, row: int) -> Flags:
    """Mark the uses that this row's `where` selects."""
    limits, parts = uses.problem.tables["limits"], uses.problem.tables["parts"]
    if _is_on_fleet(uses, row):
        is_named = matching(uses.fleets.names, condition_of(limits, row)[1])
        return np.append(is_named, False)[uses.fleet]
    found, repeats = selected(limits, row, parts)[uses.part], uses.problem.repeats
    column = column_named(parts, condition_of(limits, row)[0])
    if repeats is not None and column in {*repeats.extra, *repeats.columns}:
        found[uses.is_repeat] = selected(limits, row, repeats)[uses.row[uses.is_repeat]]
    return found

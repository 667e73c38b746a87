"""The fleets and the repair resources of a `fleet` problem, from their tables or from settings."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table, Texts
from optmodels.models.common.targets import Target
from optmodels.models.common.uses import Fleets, PartUses
from optmodels.models.fleet.schema import SCHEMA


def fleets_of(problem: Problem) -> Fleets:
    """Without a table there is one fleet."""
    table = problem.tables["fleets"]
    names = table.texts("fleet") if len(table) else _only_name(problem.tables["parts"], "fleet")
    assets, utilisation = fleet_column(problem, "assets"), fleet_column(problem, "utilisation")
    usage = _units(problem, table, "utilisation")
    return Fleets(names, np.zeros(len(names), np.int64), assets, utilisation, usage)


def fleet_column(problem: Problem, name: str) -> Floats:
    """Each fleet's value. A setting overrules it, and a setting on service overrules all three."""
    overruling = SCHEMA.alternatives if name in SCHEMA.alternatives else ()
    is_overruled = any(problem.settings[each] is not None for each in overruling)
    return _column(problem, problem.tables["fleets"], name, is_overruled)


def resource_targets(uses: PartUses) -> Iterator[Target]:
    """One for each resource that has a `max_load`. If no part names one, the only one takes all."""
    problem = uses.problem
    table, parts = problem.tables["resources"], problem.tables["parts"]
    names = table.texts("resource") if len(table) else _only_name(parts, "resource")
    limits, units = _column(problem, table, "max_load"), _units(problem, table, "max_load")
    if len(table) > 1 or (len(table) and parts.given("resource").any()):
        of_part = parts.rows_in(table, "resource")
    else:
        of_part = np.zeros(len(parts), np.int64)
    for row, own in enumerate(_members(of_part, len(names))):
        if not np.isnan(most := float(limits[row])):
            counted = np.searchsorted(uses.part, own), parts.numbers("load")[own]
            target = Target(names[row], "expedited_rate", most, False, *counted, owner="resource")
            yield replace(target, time_unit=units[row])


def fleet_targets(uses: PartUses, criticality: Floats) -> Iterator[Target]:
    """For each fleet, the tighter of its two limits on backorders, and its fill rate.

    A fleet that has neither gets a target on backorders without a level.
    """
    problem, fleets = uses.problem, uses.fleets
    stated, availability, fill_rates = (fleet_column(problem, name) for name in SCHEMA.alternatives)
    most = np.fmin(stated, fleets.assets * (1 - availability)).tolist()
    by_assets = np.less(most, np.nan_to_num(stated, nan=np.inf))
    target = partial(Target, owner="fleet", is_enforced=problem.settings["budget"] is None)
    for fleet, own in enumerate(_members(uses.fleet, len(fleets))):
        name, fill_rate = fleets.names[fleet], float(fill_rates[fleet])
        if not np.isnan(most[fleet]) or np.isnan(fill_rate):
            assets = float(fleets.assets[fleet]) if by_assets[fleet] else None
            yield target(
                name, "backorders", most[fleet], False, own, criticality[own], assets=assets
            )
        if not np.isnan(fill_rate):
            yield target(name, "fill_rate", fill_rate, True, own, np.ones(len(own)))


def group_faults(problem: Problem) -> list[Fault]:
    fleets, settings = problem.tables["fleets"], problem.settings
    faults = _ambiguous_settings(problem, "fleet", *SCHEMA.alternatives, "assets", "utilisation")
    faults += _ambiguous_settings(problem, "resource", "max_load")
    no_assets = np.isnan(fleets_of(problem).assets)
    if settings["min_availability"] is not None and no_assets.all():
        message = "needs the number of assets. Give the setting assets too."
        faults.append(problem.setting_fault("min_availability", message))
    if len(fleets):
        message = "min_availability needs the number of assets in the fleet. Fill it in."
        faults += fleets.faults(fleets.given("min_availability") & no_assets, "assets", message)
    for fleet, message in fleets_of(problem).overuse(settings["time_unit"]).items():
        faults.append(fleet_fault(problem, fleet, "utilisation", message))
    return faults


def fleet_fault(problem: Problem, fleet: int, column: str, message: str) -> Fault:
    """Place a fault in the fleet's row, or in the setting that stands for that cell."""
    table = problem.tables["fleets"]
    if len(table) and problem.settings[column] is None:
        return table.fault(fleet, column, message)
    return problem.setting_fault(column, message)


def _ambiguous_settings(problem: Problem, group: str, *names: str) -> list[Fault]:
    table = problem.tables[f"{group}s"]
    if len(table) < 2:
        return []
    return [
        problem.setting_fault(
            name,
            f"there are {len(table)} {group}s, so say which one is meant, "
            f"as in {group}s.{table.texts(group)[0]}.{name}.",
        )
        for name in names
        if problem.settings[name] is not None
    ]


def _column(problem: Problem, table: Table, name: str, is_overruled: bool = False) -> Floats:
    """The table's column, or else the setting of the same name in every row."""
    value = problem.settings[name]
    if len(table) and value is None and not is_overruled:
        return table.numbers(name)
    return np.full(max(len(table), 1), np.nan if value is None else value, float)


def _units(problem: Problem, table: Table, name: str) -> Texts:
    if len(table) and problem.settings[name] is None:
        return table.cell_units[name]
    return np.full(max(len(table), 1), problem.setting_units.get(name), object)


def _only_name(parts: Table, column: str) -> Texts:
    """The one name that the parts give, or else `all`."""
    names = set(parts.texts(column)) - {None}
    return np.array([names.pop() if len(names) == 1 else "all"], object)


def _members(group: Ints, count: int) -> list[Ints]:
    """The positions that belong to each of so many groups."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(count + 1)))[1:-1]

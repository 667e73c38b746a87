"""The fleets and repair resources, with what is asked of each."""

from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table, Texts
from optmodels.models.common.usage import overuse
from optmodels.models.fleet.schema import SCHEMA
from solvers.portfolio.problem import NO_LIMIT


@dataclass(frozen=True)
class Fleets:
    """NaN where a number is not given."""

    names: Texts
    assets: Floats
    utilisation: Floats
    usage: Texts
    """The unit of each one's utilisation."""
    max_backorders: Floats
    min_availability: Floats
    min_fill_rate: Floats

    def __len__(self) -> int:
        return len(self.names)

    @property
    def most_backorders(self) -> Floats:
        """The tighter of the two limits on them."""
        return np.fmin(self.max_backorders, self.assets * (1 - self.min_availability))


@dataclass(frozen=True)
class Resources:
    names: Texts
    limits: Floats
    units: Texts
    """Of time, in which each limit was stated."""
    of_part: Ints
    """`NO_LIMIT` for a part that belongs to none."""


def fleets_of(problem: Problem) -> Fleets:
    """Without a table there is one fleet. A setting overrules the one fleet's row."""
    table, settings = problem.tables["fleets"], problem.settings
    count = max(len(table), 1)

    def given(name: str, *rivals: str) -> Floats:
        is_set = any(settings[each] is not None for each in (name, *rivals))
        return _setting(problem, name, count) if is_set or not len(table) else table.numbers(name)

    usage = np.full(count, problem.setting_units.get("utilisation"), object)
    if len(table) and settings["utilisation"] is None:
        usage = table.cell_units["utilisation"]
    names = table.texts("fleet") if len(table) else _only_name(problem.tables["parts"], "fleet")
    limits = (given(name, *SCHEMA.alternatives) for name in SCHEMA.alternatives)
    return Fleets(names, given("assets"), given("utilisation"), usage, *limits)


def resources_of(problem: Problem) -> Resources:
    """Those that have a limit. Where no part names its resource, the only one takes them all."""
    table, parts = problem.tables["resources"], problem.tables["parts"]
    names = table.texts("resource") if len(table) else _only_name(parts, "resource")
    if len(table) and problem.settings["max_load"] is None:
        limits, units = table.numbers("max_load"), table.cell_units["max_load"]
    else:
        limits = _setting(problem, "max_load", len(names))
        units = np.full(len(names), problem.setting_units.get("max_load"), object)
    if len(table) > 1 or (len(table) and parts.given("resource").any()):
        of_part = parts.rows_in(table, "resource")
    else:
        of_part = np.zeros(len(parts), np.int64)
    limited = ~np.isnan(limits)
    renumbered = np.append(np.where(limited, np.cumsum(limited) - 1, NO_LIMIT), NO_LIMIT)
    return Resources(names[limited], limits[limited], units[limited], renumbered[of_part])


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
    known = fleets_of(problem)
    for fleet, message in overuse(problem, known.utilisation, known.usage).items():
        faults.append(fleet_fault(problem, fleet, "utilisation", message))
    return faults


def fleet_fault(problem: Problem, fleet: int, column: str, message: str) -> Fault:
    """In the fleet's row, or without one in the setting."""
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


def _setting(problem: Problem, name: str, count: int) -> Floats:
    value = problem.settings[name]
    return np.full(count, np.nan if value is None else value, float)


def _only_name(parts: Table, column: str) -> Texts:
    """The one name that the parts give, or else `all`."""
    names = set(parts.texts(column)) - {None}
    return np.array([names.pop() if len(names) == 1 else "all"], object)

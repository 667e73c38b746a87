"""The fleets and repair resources: their limits, and which parts count against them."""

from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table, Texts
from optmodels.models.common.checks import blank_faults
from solvers.portfolio.problem import NO_LIMIT, sum_by_limit


@dataclass(frozen=True)
class Groups:
    """Fleets, or resources."""

    names: Texts
    limits: Floats
    """NaN where there is none."""
    of_part: Ints
    """`NO_LIMIT` for a part that belongs to none."""

    def __len__(self) -> int:
        return len(self.names)

    def totals(self, per_part: Floats) -> Floats:
        """Of values that are not negative. NaN counts as 0."""
        return sum_by_limit(self.of_part, np.fmax(per_part, 0), len(self))

    def largest(self, per_part: Floats) -> Floats:
        """0 for a group without parts."""
        found = np.zeros(len(self) + 1)
        np.maximum.at(found, self.of_part, per_part)
        return found[:-1]

    def spread(self, per_group: Floats) -> Floats:
        """Each part's value of its group; NaN for a part in none."""
        return np.append(per_group, np.nan)[self.of_part]


def fleets_of(problem: Problem) -> Groups:
    """Without a table there is one fleet. A setting overrules the one fleet's row."""
    table, parts, settings = problem.tables["fleets"], problem.tables["parts"], problem.settings
    by_setting = any(settings[name] is not None for name in ("max_backorders", "min_availability"))
    backorders, availability = (
        _setting(problem, name, max(len(table), 1))
        if by_setting or not len(table)
        else table.numbers(name)
        for name in ("max_backorders", "min_availability")
    )
    limits = np.fmin(backorders, assets_of(problem) * (1 - availability))
    if len(table) > 1:
        return Groups(table.texts("fleet"), limits, table.find("fleet", parts.texts("fleet")))
    names = table.texts("fleet") if len(table) else _only_name(parts, "fleet")
    return Groups(names, limits, np.zeros(len(parts), np.int64))


def assets_of(problem: Problem) -> Floats:
    """Per fleet; NaN where it is not given."""
    table = problem.tables["fleets"]
    if len(table) and problem.settings["assets"] is None:
        return table.numbers("assets")
    return _setting(problem, "assets", max(len(table), 1))


def resources_of(problem: Problem) -> Groups:
    """Those that have a limit. Where no part names its resource, the only one takes them all."""
    table, parts = problem.tables["resources"], problem.tables["parts"]
    names = table.texts("resource") if len(table) else _only_name(parts, "resource")
    if len(table) and problem.settings["max_load"] is None:
        limits = table.numbers("max_load")
    else:
        limits = _setting(problem, "max_load", len(names))
    if len(table) > 1 or (len(table) and parts.given("resource").any()):
        of_part = table.find("resource", parts.texts("resource"))
    else:
        of_part = np.zeros(len(parts), np.int64)
    limited = ~np.isnan(limits)
    renumbered = np.append(np.where(limited, np.cumsum(limited) - 1, NO_LIMIT), NO_LIMIT)
    return Groups(names[limited], limits[limited], renumbered[of_part])


def limit_faults(problem: Problem) -> list[Fault]:
    fleets, parts, settings = problem.tables["fleets"], problem.tables["parts"], problem.settings
    faults = _ambiguous_settings(problem, "fleet", "max_backorders", "min_availability", "assets")
    faults += _ambiguous_settings(problem, "resource", "max_load")
    no_assets = np.isnan(assets_of(problem))
    if settings["min_availability"] is not None and no_assets.all():
        message = "needs the number of assets. Give the setting assets too."
        faults.append(problem.setting_fault("min_availability", message))
    if len(fleets):
        message = "min_availability needs the number of assets in the fleet. Fill it in."
        faults += fleets.faults(fleets.given("min_availability") & no_assets, "assets", message)
    if len(fleets) > 1:
        message = "there are several fleets, so say which one uses this part."
        faults += blank_faults(parts, ~parts.given("fleet"), "fleet", message)
    return faults


def missing_limit_faults(problem: Problem, fleets: Groups) -> list[Fault]:
    """A search needs a limit for every fleet; an evaluation does not."""
    table, missing = problem.tables["fleets"], np.isnan(fleets.limits)
    if len(table):
        message = "give this fleet's max_backorders, or its min_availability, or set a budget."
        return table.faults(missing, "max_backorders", message)
    message = "say what service you need, as in --set max_backorders=10, or set a budget."
    return [problem.setting_fault("max_backorders", message)] if missing.any() else []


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

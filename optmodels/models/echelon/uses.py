"""Which systems stand where and what is installed in them: from `fleets` and `uses`, or `sites`."""

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem
from optmodels.core.text import number, quoted
from optmodels.models.common.uses import Fleets, PartUses


def uses_of(problem: Problem, is_sub_part: Flags) -> PartUses:
    """A part that the table `uses` does not list is in every fleet, unless it is a sub-part."""
    parts, table, (fleets, _) = problem.tables["parts"], problem.tables["uses"], _fleets_of(problem)
    own = np.where(is_sub_part, 0.0, np.nan_to_num(parts.numbers("quantity")))
    quantity, part = np.outer(own, np.ones(len(fleets))), table.rows_in(parts, "part")
    quantity[part[part >= 0]] = 0.0
    given = np.where(table.given("quantity"), table.numbers("quantity"), own[part])
    for fleet, name in enumerate(fleets.names if len(table) else ()):
        listed = (table.texts("fleet") == name) & (part >= 0)
        quantity[part[listed], fleet] = given[listed]
    used, user = np.nonzero(quantity)
    return PartUses(problem, fleets, used, user, quantity[used, user])


def _fleets_of(problem: Problem) -> tuple[Fleets, Ints]:
    """The fleets that have assets, and their rows. Without the table, each site has an unnamed
    fleet of its `systems`."""
    sites, table = problem.tables["sites"], problem.tables["fleets"]
    if len(table):
        names, site = table.texts("fleet"), table.rows_in(sites, "site")
        assets, utilisation = table.numbers("assets"), table.numbers("utilisation")
        usage = table.cell_units["utilisation"]
    else:
        names = usage = np.full(len(sites), None)
        site, assets = np.arange(len(sites)), sites.numbers("systems")
        utilisation = np.full(len(sites), np.nan)
    rows = np.flatnonzero((site >= 0) & (assets > 0))
    return Fleets(names[rows], site[rows], assets[rows], utilisation[rows], usage[rows]), rows


def assets_by_site(uses: PartUses) -> Floats:
    sites = len(uses.problem.tables["sites"])
    return np.bincount(uses.fleets.site, uses.fleets.assets, sites).astype(float)


def by_part_and_site(uses: PartUses, values: Floats) -> Floats:
    """Sum the uses' values for each part at each site. NaN counts as 0."""
    total = np.zeros((len(uses.parts), len(uses.problem.tables["sites"])))
    np.add.at(total, (uses.part, uses.fleets.site[uses.fleet]), np.nan_to_num(values))
    return total


def site_shares(uses: PartUses) -> Floats:
    """Each use's share of its part's demand at its site.

    It follows the `mtbf`; without one, the units installed, times their utilisation if all fleets
    have one in the same unit.
    """
    fleets, failures = uses.fleets, np.nan_to_num(uses.failure_rate)
    is_comparable = len(set(fleets.usage)) == 1 and (fleets.utilisation > 0).all()
    size = uses.installed * (uses.of_fleet(fleets.utilisation) if is_comparable else 1.0)
    weight = np.where(uses.by_part(failures)[uses.part] > 0, failures, size)
    total = by_part_and_site(uses, weight)[uses.part, fleets.site[uses.fleet]]
    return np.divide(weight, total, out=np.zeros(len(uses)), where=total > 0)


def use_faults(uses: PartUses, is_sub_part: Flags) -> list[Fault]:
    problem, fleets, parts, listed = uses.problem, uses.fleets, uses.parts, assets_by_site(uses)
    sites, table, listing = (problem.tables[name] for name in ("sites", "fleets", "uses"))
    differs = sites.given("systems") & (sites.numbers("systems") != listed)
    faults = [
        sites.fault(
            row,
            "systems",
            f"the table fleets has {number(listed[row])} assets here. List all systems there, "
            "and leave this empty.",
        )
        for row in np.flatnonzero(differs & (len(table) > 0)).tolist()
    ]
    lists_sub_part = np.append(is_sub_part, False)[listing.rows_in(parts, "part")]
    message = "this is a sub-part, which systems use through its assembly. Remove this row."
    faults += listing.faults(lists_sub_part, "part", message)
    for fleet, message in fleets.overuse(problem.settings["time_unit"]).items():
        faults.append(table.fault(_fleets_of(problem)[1][fleet], "utilisation", message))
    lacking = np.flatnonzero(uses.lacks_utilisation)
    for use in lacking[np.unique(uses.part[lacking], return_index=True)[1]].tolist():
        part, fleet = uses.part[use], uses.fleet[use]
        if len(table):
            site = sites.texts("site")[fleets.site[fleet]]
            owner = f"fleet {quoted(fleets.names[fleet])} at {quoted(site)}"
            faults.append(uses.utilisation_fault(use, owner, "fleets.utilisation"))
        else:
            unit = parts.cell_units["mtbf"][part]
            message = f"this is in {unit}. Give a table fleets with a utilisation."
            faults.append(parts.fault(part, "mtbf", message))
    return faults
